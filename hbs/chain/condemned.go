package chain

import (
	"iter"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/shard"
)

// Obstacles yields the condemned blocks for which a header would wait. It sees through
// the orphans, and no further.
//
// It serves the engine: a program that runs a ledger's Node need not call it.
func (c *Chain) Obstacles(h *hbs.Header) iter.Seq[chainhash.Hash] {
	return func(yield func(chainhash.Hash) bool) {
		if h == nil || !slices.ContainsFunc(c.index.Marks(), func(m index.Mark) bool { return m.Invalid && !c.Has(m.Hash) }) {
			return
		}
		visited := make(map[chainhash.Hash]bool)
		for stack := buildsOn(nil, h); len(stack) > 0; {
			hash := stack[len(stack)-1]
			if stack = stack[:len(stack)-1]; visited[hash] || c.Has(hash) {
				continue
			}
			visited[hash] = true
			if d, _ := c.Dispute(hash); d.Invalid && !yield(hash) {
				return
			}
			if orphan := c.Orphan(hash); orphan != nil {
				stack = buildsOn(stack, orphan)
			}
		}
	}
}

func buildsOn(hashes []chainhash.Hash, h *hbs.Header) []chainhash.Hash {
	for _, link := range h.Children {
		hashes = append(hashes, link.Tip)
	}
	return append(hashes, h.Base.PrevBlock)
}

// Refutes reports whether a block is condemned for a fault in a held shard. The chain can
// then never accept it, while it may come to overrule any other dispute.
//
// It serves the engine: a program that runs a ledger's Node need not call it.
func (c *Chain) Refutes(hash chainhash.Hash) bool { return c.refutesFor(c.config.Scope, hash) }

func (c *Chain) refutesFor(s Scope, hash chainhash.Hash) bool {
	const remembered = 4096
	if d, _ := c.Dispute(hash); !d.Invalid || c.Has(hash) {
		return false
	}
	p, known := c.faults[hash]
	if !known {
		d, err := c.Dossier(hash)
		if err != nil {
			return false // the block is then checked as any other
		}
		if c.faults == nil || len(c.faults) == remembered {
			c.faults = make(map[chainhash.Hash]shard.Position)
		}
		p = d.Path[len(d.Path)-1].Position
		c.faults[hash] = p
	}
	return s.Holds(c.params.Tree, p)
}
