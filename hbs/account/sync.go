package account

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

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
	if err := a.checkChain(c); err != nil {
		return err
	}
	round := c.Round()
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
	if err := a.keys.discover(func() (err error) {
		for i := 0; i < len(moved) && err == nil; i++ {
			readings[i], err = a.read(c, moved[i])
		}
		return err
	}); err != nil {
		return err
	}
	maps.DeleteFunc(a.holdings, func(p shard.Position, _ *holding) bool { return !c.Holds(p) || !round.Mines(p) })
	a.enter(round)
	for _, r := range readings {
		a.apply(r)
	}
	return a.age(c)
}

func (a *Account) checkChain(c *chain.Chain) error {
	switch {
	case c == nil || c.Rules().Genesis() != a.rules.Genesis():
		return fmt.Errorf("%w: an account follows a chain of its own network", hbs.ErrParams)
	case c.Round().Height()+int64(a.memory()) < a.height:
		return fmt.Errorf("%w: it is in round %d, and the account has seen round %d", ErrBehind, c.Round().Height(), a.height)
	}
	return nil
}

// memory is the number of root blocks for which the account watches a record that does not change.
func (a *Account) memory() int {
	return max(2*a.rules.Params().DisputeDepth, a.config.Confirmations)
}

func (a *Account) enter(round *hbs.Round) {
	a.round, a.height = round, round.Height()
	a.bands[round.Levels()] = round.Bands()
}

func (a *Account) apply(r *reading) {
	h := a.holdings[r.shard]
	if h == nil {
		h = &holding{coins: make(map[wire.OutPoint]hbs.Coin)}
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
	h.cursor, h.tip = r.next, r.tip
}

func (a *Account) applyTx(h *holding, p shard.Position, tx minedTx) {
	var spends []hbs.Coin
	for _, in := range tx.Spends() {
		if coin, ok := h.coins[in.PreviousOutPoint]; ok {
			spends = append(spends, coin)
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

// applyScan takes the scan's coins, and mends the records to fit them.
func (a *Account) applyScan(h *holding, r *reading) {
	found := func(known *record, confirmations int) {
		if confirmations == 0 { // as for a coin that is spent
			confirmations = a.confirmations(known)
		}
		a.set(known, Mined, a.height)
		known.Found, known.Block, known.Height, known.Confirmations = true, r.next.Block, r.next.Height, confirmations
	}
	gone := h.coins
	for _, known := range slices.Clone(a.live) {
		switch confirmations, mined := r.scan.mined[known.ID]; {
		case known.Shard != r.shard:
		case mined:
			found(known, confirmations)
		case known.State == Mined:
			a.set(known, Waiting, a.height)
			h.take(known.Makes)
		}
	}
	for _, known := range a.live {
		if known.Shard == r.shard && known.Found {
			h.put(known.Makes)
		}
	}
	for _, known := range slices.Clone(a.live) {
		if known.Shard == r.shard && known.Found {
			h.take(known.Spends)
			a.drop(a.height, a.spenders(known.Spends)...)
		}
	}
	h.take(r.scan.unspent)
	if len(gone) > 0 {
		spent := a.add(&record{Shard: r.shard, Kind: Sent, Time: r.scan.time, State: Mined, Since: a.height, Closed: true})
		spent.Spends = slices.SortedFunc(maps.Values(gone), largestFirst)
		a.drop(a.height, a.spenders(spent.Spends)...)
	}

	h.coins = make(map[wire.OutPoint]hbs.Coin, len(r.scan.unspent))
	h.put(r.scan.unspent)
	for _, coin := range r.scan.unspent {
		id := coin.OutPoint.Hash
		known := a.byID[id]
		if known == nil {
			known = a.add(&record{ID: id, Shard: r.shard, Time: r.scan.time})
		}
		if known.Shard != r.shard {
			continue // only a bad shard's snapshot can have another's transaction
		}
		if known.State != Mined {
			found(known, r.scan.mined[id])
		}
		if !slices.ContainsFunc(known.Makes, func(made hbs.Coin) bool { return made.OutPoint == coin.OutPoint }) {
			known.Makes = append(known.Makes, coin)
			a.index(known)
		}
	}
}

// age counts confirmations, looks for disputes, gives up what has not come, and closes old records.
func (a *Account) age(c *chain.Chain) error {
	inDispute := disputes(c)
	for _, r := range slices.Clone(a.live) {
		disputed, err := inDispute(r)
		if err != nil {
			return err
		}
		if disputed != r.Disputed {
			r.Disputed = disputed
			a.touch(r)
		}
		old := a.height-r.Since > int64(a.memory())
		switch r.State {
		case Mined:
			if count := a.count(c, r); count != r.Confirmations {
				a.touch(r)
				r.Confirmations = count
			}
			r.Since, r.Closed = a.height, r.Confirmations > a.memory() && !disputed
		case Waiting:
			if old && r.Tx == nil && r.Parent == noID {
				a.drop(a.height, r)
			}
		case Dropped:
			r.Closed = old
		}
		if r.Closed {
			r.Tx = nil
		}
	}
	a.live = slices.DeleteFunc(a.live, func(r *record) bool { return r.Closed })
	return nil
}

// count returns the root blocks that cover a mined record, or no more than do.
func (a *Account) count(c *chain.Chain, r *record) int {
	var known int
	if r.Found {
		known = a.confirmations(r)
	}
	switch {
	case !c.Holds(r.Shard):
		return a.confirmations(r)
	case !c.Has(r.Block): // genesis, or pruned
		return max(known, a.memory()+1)
	}
	return max(known, c.Confirmations(r.Block))
}

// confirmations goes by the last count, and the root blocks since.
func (a *Account) confirmations(r *record) int {
	if r.Confirmations == 0 {
		return 0
	}
	return max(0, r.Confirmations+int(a.height-r.Since))
}

// disputes returns a test for a record whose block is in dispute, or under a root chain that is.
func disputes(c *chain.Chain) func(*record) (bool, error) {
	none, verdicts := len(c.Disputes()) == 0, make(map[chainhash.Hash]bool)
	return func(r *record) (bool, error) {
		if none {
			return false, nil
		}
		h := c.Header(r.Block)
		if disputed := h != nil && (c.Disputed(r.Block) || c.Disputed(h.Anchor)); disputed || r.State != Mined {
			return disputed, nil
		}
		if disputed, ok := verdicts[r.Block]; ok && !r.Found {
			return disputed, nil
		}
		s, err := c.Settlement(r.ID)
		if errors.Is(err, chain.ErrStorage) {
			return false, err
		}
		if !r.Found {
			verdicts[r.Block] = s.Disputed
		}
		return s.Disputed, nil
	}
}
