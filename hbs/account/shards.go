package account

import "github.com/hbslib/go-hbs/shard"

// Shards returns those in which the account has coins that are worth moving, unpaid rewards or
// waiting payments, as of the last [Account.Sync]. A node that dropped one would lose sight of them.
func (a *Account) Shards() shard.Set {
	var shards []shard.Position
	listed := make(map[shard.Position]bool)
	list := func(p shard.Position) {
		if !listed[p] {
			shards, listed[p] = append(shards, p), true
		}
	}
	a.look(func(p shard.Position, _ *held) { list(p) })
	for p, h := range a.holdings {
		if len(h.Rewards) > 0 {
			list(p)
		}
	}
	for _, r := range a.waiting(func(r *record) bool { return r.Kind == Sent && a.holdings[r.Shard] != nil }) {
		list(r.Shard)
	}
	return shard.NewSet(shards...)
}
