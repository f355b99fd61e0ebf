package hbs

import (
	"github.com/hbslib/go-hbs/shard"
)

// Network returns what a [ShardMarker] of this network names it by.
func (r *Rules) Network() NetworkID { return NetworkID(r.genesis[:]) }

func (r *Rules) marker(p shard.Position) ShardMarker {
	return ShardMarker{Network: r.Network(), Position: p}
}

// Home returns the shard in which a coin is spent: the one that it names under
// [HomeShard], and otherwise that of its key at its home level.
func (r *Rules) Home(coin Coin) shard.Position {
	if r.params.Spend == HomeShard {
		return shard.Position{Level: coin.Home, Index: coin.Shard}
	}
	p, _ := r.params.Tree.Locate(CoinKey(coin.OutPoint), coin.Home)
	return p
}

// Shard returns the position in the [ShardMarker] of tx, if it has one.
func (tx *Tx) Shard() (p shard.Position, marked bool) {
	if tx == nil || tx.stamp == nil {
		return shard.Position{}, false
	}
	return tx.stamp.Position, true
}

// homePlace returns the shard of tx under the home-shard rule.
func (r *Round) homePlace(tx *Tx) (shard.Position, error) {
	s := tx.stamp
	switch {
	case s == nil:
		return shard.Position{}, ErrMarker.with("%v has none that names its shard and network", tx.id)
	case s.Network != r.rules.Network():
		return shard.Position{}, ErrNetwork.with("%v is for %x, not %x (%w)", tx.id, s.Network, r.rules.Network(), ErrMarker)
	}
	for i := range len(s.Homes) + 1 {
		home := Home{Position: s.Position} // which comes last
		if i < len(s.Homes) {
			home = s.Homes[i]
		}
		switch {
		case !r.rules.Has(home.Position):
			return shard.Position{}, ErrMarker.with("%v names shard %v, which is not in the tree", tx.id, home.Position)
		case !r.Mines(home.Position):
			return shard.Position{}, ErrLevel.with("%v names level %d, which is not open", tx.id, home.Level)
		}
	}
	return s.Position, r.rules.checkProofForms(tx)
}

func (r *Round) checkHomePlace(p shard.Position, txs ...*Tx) error {
	for _, tx := range txs {
		switch place, err := r.homePlace(tx); {
		case err != nil:
			return err
		case place != p:
			return ErrShard.with("%v is at %v, want %v", tx.id, p, place)
		}
	}
	return nil
}
