package report

import (
	"errors"
	"slices"
	"sync"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/examples/node/internal/ledger"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

const keptRecent = 20

// Recent is a payment in a best block of a held shard.
type Recent struct {
	ID    chainhash.Hash  `json:"id"`
	Shard shard.Position  `json:"shard"`
	Value segment.Satoshi `json:"value"`
	peer.Amounts
	Time int64 `json:"time"` // of its block, in Unix seconds
	// Kind is "arrival" or "payout" for a transaction that nobody has signed.
	Kind string `json:"kind,omitempty"`

	block chainhash.Hash
}

// A Feed lists one ledger's latest payments. It reads only the rounds since it was
// last asked. The zero value is ready, and safe for concurrent use.
type Feed struct {
	mu      sync.Mutex
	locator []chainhash.Hash
	latest  []Recent
}

// Latest returns up to 20 payments, newest first.
func (f *Feed) Latest(l *ledger.Ledger) ([]Recent, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	var refs []chain.Ref
	var locator []chainhash.Hash
	l.Read(func(c *chain.Chain, _ *mempool.Pool) {
		refs, locator = slices.Collect(c.After(f.locator)), c.Locator()
		f.latest = slices.DeleteFunc(f.latest, func(r Recent) bool { return !c.IsBest(r.block) })
	})
	latest := []Recent{}
	for i := len(refs) - 1; i >= 0 && len(latest) < keptRecent; i-- {
		b, err := l.Block(refs[i].Hash)
		if errors.Is(err, chain.ErrStorage) {
			return nil, err
		}
		if err == nil { // or else it has been pruned
			latest = appendPayments(latest, l, b)
		}
	}
	for _, old := range f.latest {
		if len(latest) < keptRecent && !slices.ContainsFunc(latest, func(r Recent) bool { return r.ID == old.ID }) {
			latest = append(latest, old)
		}
	}
	f.locator, f.latest = locator, latest
	return slices.Clone(latest), nil
}

func kindOf(tx *hbs.Tx) string {
	if _, ok := tx.Arrival(); ok {
		return "arrival"
	}
	if _, _, ok := tx.Payout(); ok {
		return "payout"
	}
	return ""
}

func appendPayments(latest []Recent, l *ledger.Ledger, b *hbs.Block) []Recent {
	l.Read(func(c *chain.Chain, pool *mempool.Pool) {
		for _, tx := range slices.Backward(b.Txs) {
			if !tx.IsCoinbase() && len(latest) < keptRecent {
				traced, _ := peer.Trace(c, pool, tx.ID()) // it has no amounts if its block has just been undone
				latest = append(latest, Recent{tx.ID(), b.Position, tx.Sample().Value, traced.Amounts, b.Base.Timestamp.Unix(), kindOf(tx), b.Hash()})
			}
		}
	})
	return latest
}
