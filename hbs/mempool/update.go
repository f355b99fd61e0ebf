package mempool

import (
	"maps"
	"slices"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/shard"
)

// Update follows a change of the chain. Transactions of connected blocks leave
// the pool, and those of disconnected ones return to it. It reports those that
// it had to drop. An error means that the chain's storage failed.
func (p *Pool) Update(u chain.Update) ([]Dropped, error) {
	p.updates++
	mined, beaten, err := p.decidedBy(u.Connected)
	if err != nil {
		return nil, err
	}
	// All that is in doubt goes through admission again, parents first.
	var retry []parked
	until := p.chain.Round().Height() + patience
	for _, ref := range slices.Backward(u.Disconnected) {
		txs, err := p.txsOf(ref)
		if err != nil {
			return nil, err
		}
		for _, tx := range txs {
			if _, _, payout := tx.Payout(); !payout { // which the next draft makes again
				retry = append(retry, parked{store(tx), until})
			}
		}
	}

	dropped := p.report(p.removeFamilies(beaten...), ErrConflict)
	mined = slices.DeleteFunc(mined, func(e *entry) bool { return p.entries[e.tx.ID()] != e })
	mined = p.lines(unlimited, mined...) // ancestors are in blocks too, even if the pool was not told
	p.release(mined)
	p.revise(mined...)
	if slices.ContainsFunc(u.Connected, onTrunk) {
		retry, p.parked, p.parkedCost = append(retry, p.parked...), nil, 0
	}
	doubtful := p.doubtful(u.Disconnected)
	p.release(doubtful)
	p.revise(doubtful...)
	for _, e := range doubtful {
		retry = append(retry, parked{e.stored, until})
	}
	p.levels = p.chain.Round().Levels()
	more, err := p.readmit(retry)
	if slices.ContainsFunc(u.Connected, onTrunk) {
		more = append(more, p.dropLapsed()...)
	}
	return append(dropped, more...), err
}

func onTrunk(ref chain.Ref) bool { return ref.Position.Level <= 0 }

// decidedBy returns the entries that these blocks have, and those whose coins
// they spend otherwise. It holds one block at a time.
func (p *Pool) decidedBy(connected []chain.Ref) (mined, beaten []*entry, err error) {
	for _, ref := range connected {
		// But for the any-level rule, a block can only touch its own shard's queue.
		if len(p.entries) == 0 || (!p.anyLevel && p.queues[ref.Position] == nil) {
			continue
		}
		txs, err := p.txsOf(ref)
		if err != nil {
			return nil, nil, err
		}
		for _, tx := range txs {
			if e := p.entries[tx.ID()]; e != nil {
				mined = append(mined, e)
				continue
			}
			for _, in := range tx.Spends() {
				if rival := p.spenders[in.PreviousOutPoint]; rival != nil {
					beaten = append(beaten, rival)
				}
			}
		}
	}
	return mined, beaten, nil
}

// txsOf returns the transactions, the coinbase aside, of a block that is held.
func (p *Pool) txsOf(ref chain.Ref) ([]*hbs.Tx, error) {
	if !p.chain.Holds(ref.Position) {
		return nil, nil
	}
	b, err := p.chain.Block(ref.Hash)
	if err != nil {
		return nil, err
	}
	return b.Txs[1:], nil
}

// doubtful returns the entries that the loss of these blocks, or a change in
// the number of levels, may have made invalid.
func (p *Pool) doubtful(lost []chain.Ref) []*entry {
	if (p.anyLevel && len(lost) > 0) || slices.ContainsFunc(lost, onTrunk) || p.levels != p.chain.Round().Levels() {
		return slices.Collect(maps.Values(p.entries))
	}
	var entries []*entry
	seen := make(map[shard.Position]bool)
	for _, ref := range lost {
		if q := p.queues[ref.Position]; q != nil && !seen[ref.Position] {
			seen[ref.Position] = true
			entries = append(entries, q.entries...)
		}
	}
	return entries
}
