package mempool

import (
	"errors"
	"maps"
	"slices"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/shard"
)

// Dropped is a transaction that left the pool without a block, and why.
type Dropped struct {
	Tx  *hbs.Tx
	Err error
}

// patience is the number of rounds for which a transaction that a
// reorganisation has made premature is tried again.
const patience = 4

// A parked transaction was valid before a reorganisation and may be so again,
// for instance once the new root chain covers the coin that it spends.
type parked struct {
	tx    *hbs.Tx
	until int64 // round height
}

// Update follows a change of the chain. Transactions of connected blocks leave
// the pool, and those of disconnected ones return to it. It reports those that
// it had to drop. An error means that the chain's storage failed.
func (p *Pool) Update(u chain.Update) ([]Dropped, error) {
	// Under the home-level rule a block can only touch its own shard's queue.
	touching := slices.DeleteFunc(slices.Clone(u.Connected), func(ref chain.Ref) bool {
		return len(p.entries) == 0 || (!p.anyLevel && p.queues[ref.Position] == nil)
	})
	connected, err := p.txsOf(touching)
	if err != nil {
		return nil, err
	}
	oldestFirst := slices.Clone(u.Disconnected)
	slices.Reverse(oldestFirst)
	returned, err := p.txsOf(oldestFirst)
	if err != nil {
		return nil, err
	}

	var dropped []Dropped
	for _, tx := range connected {
		if e := p.entries[tx.ID()]; e != nil {
			p.remove(e)
		}
		for _, in := range tx.Msg().TxIn {
			if rival := p.spenders[in.PreviousOutPoint]; rival != nil {
				dropped = append(dropped, p.drop(rival, ErrConflict)...)
			}
		}
	}

	// All that is in doubt goes through admission again, parents first.
	var retry []parked
	until := p.chain.Round().Height() + patience
	for _, tx := range returned {
		retry = append(retry, parked{tx, until})
	}
	if slices.ContainsFunc(u.Connected, onTrunk) {
		retry, p.parked = append(retry, p.parked...), nil
	}
	for _, e := range p.doubtful(u.Disconnected) {
		p.remove(e)
		retry = append(retry, parked{e.tx, until})
	}
	p.levels = p.chain.Round().Levels()
	return p.readmit(retry, dropped)
}

func onTrunk(ref chain.Ref) bool { return ref.Position.Level <= 0 }

// txsOf returns the transactions, coinbases aside, of the held blocks among refs.
func (p *Pool) txsOf(refs []chain.Ref) ([]*hbs.Tx, error) {
	var txs []*hbs.Tx
	for _, ref := range refs {
		if !p.chain.Holds(ref.Position) {
			continue
		}
		b, err := p.chain.Block(ref.Hash)
		if err != nil {
			return nil, err
		}
		txs = append(txs, b.Txs[1:]...)
	}
	return txs, nil
}

// doubtful returns the entries that the loss of these blocks, or a change in
// the number of levels, may have made invalid.
func (p *Pool) doubtful(lost []chain.Ref) []*entry {
	if (p.anyLevel && len(lost) > 0) || slices.ContainsFunc(lost, onTrunk) || p.levels != p.chain.Round().Levels() {
		return slices.SortedFunc(maps.Values(p.entries), byArrival)
	}
	var entries []*entry
	seen := make(map[shard.Position]bool)
	for _, ref := range lost {
		if !seen[ref.Position] {
			seen[ref.Position] = true
			entries = append(entries, p.queued(ref.Position)...)
		}
	}
	return entries
}

// readmit queues each transaction that is valid now, whatever its fee.
func (p *Pool) readmit(retry []parked, dropped []Dropped) ([]Dropped, error) {
	weight := 0
	for _, waiting := range p.parked {
		weight += waiting.tx.Weight()
	}
	var failure error
	for _, waiting := range retry {
		e, err := p.examine(waiting.tx)
		if err == nil {
			var evicted []Dropped
			evicted, err = p.admit(e)
			dropped = append(dropped, evicted...)
		}
		switch {
		case err == nil, errors.Is(err, ErrKnown), p.chain.Includes(waiting.tx.ID()):
		case errors.Is(err, chain.ErrStorage):
			p.parked, failure = append(p.parked, waiting), err
		case premature(err) && p.chain.Round().Height() < waiting.until && weight < p.config.MaxWeight:
			p.parked = append(p.parked, waiting)
			weight += waiting.tx.Weight()
		default:
			dropped = append(dropped, Dropped{waiting.tx, err})
		}
	}
	return dropped, failure
}

// premature reports whether more blocks could cure the error.
func premature(err error) bool {
	return slices.ContainsFunc([]error{
		chain.ErrNotCovered, hbs.ErrProofRoot, hbs.ErrMissingCoin,
		hbs.ErrImmature, hbs.ErrLockTime, hbs.ErrSequenceLock, ErrAncestors,
	}, func(target error) bool { return errors.Is(err, target) })
}
