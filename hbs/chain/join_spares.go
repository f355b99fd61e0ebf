package chain

import (
	"iter"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
)

// Spares yields the blocks that a join has set aside, oldest first: those of the chain
// before it that build on the snapshot, and that the chain has not accepted again. Nobody
// else may have them, so add them after [Open]. One without transactions is a header.
//
// A spare stays in storage until a call finds it accepted, or behind the horizon. Blocks
// may be added while iterating.
//
// It serves the engine: a program that runs a ledger's Node need not call it.
func (c *Chain) Spares() iter.Seq2[*hbs.Block, error] {
	return func(yield func(*hbs.Block, error) bool) {
		if c.params.Structure != hbs.Merged {
			return
		}
		count, err := c.source().CountSpares()
		var spent store.Change
		left := false
		for number := 0; number < count && err == nil; number++ {
			var b *hbs.Block
			if b, err = c.source().Spare(number); b == nil {
				continue
			}
			if c.wantsSpare(b) && !yield(b, nil) {
				return
			}
			if c.wantsSpare(b) {
				left = true
			} else {
				spent.Remove(store.KeySpare.Number(number))
			}
		}
		if !left && count > 0 {
			spent.Remove(store.KeySpare.Alone())
		}
		if err == nil && len(spent.Deleted) > 0 {
			err = c.store.Apply(&spent)
		}
		if err != nil {
			yield(nil, err)
		}
	}
}

func (c *Chain) wantsSpare(b *hbs.Block) bool {
	usable := c.Follows(b.Position) && (len(b.Txs) > 0 || !c.Holds(b.Position))
	return usable && !c.Has(b.Hash()) && c.index.CheckHorizon(&b.Header) == nil
}
