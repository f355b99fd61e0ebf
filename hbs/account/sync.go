package account

import (
	"fmt"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/shard"
)

// Sync brings the account up to a chain that holds the open part of its branch. It also
// follows whatever other shards the chain holds, where a miner may have rewards.
//
// Call it after each update, or now and then: it reads the blocks since the last call, and takes
// back those that a reorganisation has undone. Where they are pruned, or the first time, it reads
// the coins from the shards' logs. So any chain will do, also one that has joined from a snapshot.
func (a *Account) Sync(c *chain.Chain) error {
	return a.SyncShared(func(read func(*chain.Chain) error) error { return read(c) })
}

// SyncShared is [Account.Sync] for a chain under a lock, which view takes around a call of read.
// It may call view several times, and derives keys in between, so that they hold no node up.
func (a *Account) SyncShared(view func(read func(*chain.Chain) error) error) error {
	if view == nil {
		return errNetwork
	}
	return a.keys.discover(func() error { return view(a.follow) })
}

// follow applies nothing if the chain pays so many addresses that more must be watched first.
func (a *Account) follow(c *chain.Chain) (err error) {
	if c == nil {
		return errNetwork
	}
	round := c.Round()
	if err := a.checkRound(round); err != nil {
		return err
	}
	if last := a.onBranch(round.Levels() - 1); !c.Holds(last) {
		return fmt.Errorf("%w: the account's branch has %v, so hold %v", chain.ErrNotHeld, last, a.branch)
	}
	var moved []shard.Position
	for level := range round.Levels() {
		for p := range c.Scope().Held(a.rules.Tree(), level) {
			if h := a.holdings[p]; h == nil || a.round == nil || h.tip != c.Tip(p) {
				moved = append(moved, p)
			}
		}
	}
	readings := make([]*reading, len(moved))
	for i, p := range moved {
		if readings[i], err = a.read(c, p); err != nil {
			return err
		}
	}
	if !a.keys.covered() {
		return nil
	}
	a.enter(round, c.Holds)
	for _, r := range readings {
		a.apply(r)
	}
	return a.age(a.judge(c))
}

var errNetwork = fmt.Errorf("%w: an account follows a chain of its own network", hbs.ErrParams)

func (a *Account) checkRound(round *hbs.Round) error {
	switch {
	case round == nil || round.Rules().Genesis() != a.rules.Genesis():
		return errNetwork
	case round.Height()+int64(a.memory()) < a.height:
		return fmt.Errorf("%w: it is in round %d, and the account has seen round %d", ErrBehind, round.Height(), a.height)
	}
	return nil
}

// memory is the number of root blocks for which the account watches a record that does not change.
func (a *Account) memory() int {
	return max(2*a.rules.Params().DisputeDepth, a.config.Confirmations)
}

// enter starts a round, and forgets the shards that the account can no longer follow.
func (a *Account) enter(round *hbs.Round, follows func(shard.Position) bool) {
	a.round, a.height = round, round.Height()
	a.bands[round.Levels()] = round.Bands()
	for p := range a.holdings {
		if !round.Mines(p) { // a reorganisation has undone its opening
			a.undo(p, -1, a.height)
		}
		if !round.Mines(p) || !follows(p) {
			delete(a.holdings, p)
			a.journal.void = true
		}
	}
}

func (a *Account) apply(r *reading) {
	h := a.holdings[r.shard]
	if h == nil {
		h = newHolding(a.keys)
		a.holdings[r.shard] = h
	}
	if r.scan != nil {
		a.applyScan(h, r)
	} else if r.after < h.Height {
		a.undo(r.shard, r.after, a.height)
	}
	for _, tx := range r.txs {
		a.applyTx(h, r.shard, tx)
	}
	h.cursor, h.tip, h.contested = r.next, r.tip, r.contested
}

func (a *Account) applyTx(h *holding, p shard.Position, tx minedTx) {
	var spends []hbs.Coin
	for _, in := range tx.Spends() {
		if coin, ok := h.coins[in.PreviousOutPoint]; ok {
			spends = append(spends, coin.Coin)
		}
	}
	if r := a.enrol(tx.Tx, p, spends); r != nil {
		a.set(r, Mined, a.height)
		r.Block, r.Height, r.Time = tx.header.Hash(), tx.header.Height, tx.header.Base.Timestamp.UTC()
		a.drop(a.height, a.spenders(spends)...)
		h.take(r.Spends)
		h.put(r.Makes)
	}
}
