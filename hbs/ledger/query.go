package ledger

import (
	"errors"
	"fmt"
	"iter"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/shard"
)

// Rules returns the rules of the network.
func (l *Ledger) Rules() *hbs.Rules { return l.rules }

// Holds reports whether the ledger validates and stores the blocks at p.
func (l *Ledger) Holds(p shard.Position) bool {
	return l.rules.Has(p) && l.Scope().Holds(l.rules.Tree(), p)
}

// Follows reports whether it keeps at least their headers.
func (l *Ledger) Follows(p shard.Position) bool {
	return l.rules.Has(p) && l.Scope().Follows(l.rules.Tree(), p)
}

// Round returns the terms for the blocks that build on the best root chain.
func (l *Ledger) Round() *hbs.Round {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.chain.Round()
}

// Block returns a stored block, on whichever fork. Of a shard that is followed
// but not held it has no transactions.
func (l *Ledger) Block(hash chainhash.Hash) (*hbs.Block, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.block(hash)
}

// BlockAt is [Ledger.Block] for the best block of a shard at a height.
func (l *Ledger) BlockAt(p shard.Position, height int64) (*hbs.Block, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.chain.Follows(p) {
		return nil, fmt.Errorf("%w: %v", chain.ErrNotHeld, p)
	}
	h := l.chain.BestAt(p, height)
	if h == nil {
		return nil, fmt.Errorf("%w: height %d in shard %v", chain.ErrNotFound, height, p)
	}
	return l.block(h.Hash())
}

func (l *Ledger) block(hash chainhash.Hash) (*hbs.Block, error) {
	if h := l.chain.Header(hash); h != nil && !l.chain.Holds(h.Position) {
		return &hbs.Block{Header: *h}, nil
	}
	return l.chain.Block(hash)
}

// Settlement reports on a transaction on the best chain of a held shard. Once its block
// is pruned the answer comes from a proof, and has the value of its first coin alone.
func (l *Ledger) Settlement(id chainhash.Hash) (chain.Settlement, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	s, err := l.chain.Settlement(id)
	if errors.Is(err, chain.ErrPruned) && !errors.Is(err, chain.ErrNotFound) {
		proof, err := l.chain.Prove(id)
		if err != nil {
			return s, err
		}
		return l.chain.VerifyProof(proof)
	}
	return s, err
}

// QueuedTx returns a transaction in the mempool, or nil.
func (l *Ledger) QueuedTx(id chainhash.Hash) *hbs.Tx {
	l.mu.Lock()
	defer l.mu.Unlock()
	tx, _ := l.pool.Tx(id)
	return tx
}

// Queued yields the transactions that wait in a shard, parents first. It reads one
// at a time and holds no lock in between, so a slow peer can be served from it. One
// that leaves the mempool meanwhile is passed over.
func (l *Ledger) Queued(p shard.Position) iter.Seq[*hbs.Tx] {
	return func(yield func(*hbs.Tx) bool) {
		l.mu.Lock()
		ids := l.pool.IDs(p)
		l.mu.Unlock()
		for _, id := range ids {
			if tx := l.QueuedTx(id); tx != nil && !yield(tx) {
				return
			}
		}
	}
}
