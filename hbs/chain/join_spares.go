package chain

import (
	"iter"
	"math"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/shard"
)

// Spares yields the blocks that a join has set aside, oldest first: those of the chain
// before it that build on the snapshot, and that the chain has not accepted again. Nobody
// else may have them, so add them after [Open]. One without transactions is a header.
//
// A spare stays in storage until a call finds it accepted, or behind the horizon. Blocks
// may be added while iterating.
func (c *Chain) Spares() iter.Seq2[*hbs.Block, error] {
	return func(yield func(*hbs.Block, error) bool) {
		if c.params.Structure != hbs.Merged {
			return
		}
		count, err := c.countSpares()
		var spent store.Change
		left := false
		for number := 0; number < count && err == nil; number++ {
			var b *hbs.Block
			if b, err = c.loadSpare(number); b == nil {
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

func (c *Chain) countSpares() (count int, err error) {
	_, err = c.store.ReadIfAny(store.KeySpare.Alone(), func(r *codec.Reader) { count = int(r.Uvarint(math.MaxInt32)) })
	return count, err
}

func (c *Chain) loadSpare(number int) (b *hbs.Block, err error) {
	_, err = c.store.ReadIfAny(store.KeySpare.Number(number), func(r *codec.Reader) {
		whole, data := r.Bool(), r.Bytes(len(r.Rest()))
		var err error
		var h *hbs.Header
		if whole {
			b, err = hbs.DecodeBlock(data)
		} else if h, err = hbs.DecodeHeader(data); err == nil {
			b = &hbs.Block{Header: *h}
		}
		if err != nil {
			r.Failf("%w", err)
		}
	})
	if err != nil {
		return nil, err
	}
	return b, nil
}

// planSpares adds to those of earlier joins.
func (j *Joiner) planSpares(s *store.Swap) error {
	before, err := j.old.countSpares()
	if err != nil {
		return err
	}
	count := before
	for _, n := range j.old.index.Recent() {
		if !j.isSpare(n) {
			continue
		}
		whole, encode := j.scope.Holds(j.old.params.Tree, n.Track.Position), n.Header.Encode
		if whole {
			b, err := j.old.blocks.Block(n)
			if err != nil {
				return err
			}
			encode = b.Encode
		}
		data, err := encode()
		if err != nil {
			return err
		}
		s.Put(store.Sealed(store.KeySpare.Number(count), append(codec.AppendBool(nil, whole), data...)))
		count++
	}
	if count > before {
		s.Put(store.Sealed(store.KeySpare.Alone(), codec.AppendUvarints(nil, uint64(count))))
	}
	return nil
}

// isSpare reports whether a block of the old chain can follow the snapshot.
func (j *Joiner) isSpare(n *index.Node) bool {
	tree, p := j.old.params.Tree, n.Track.Position
	if !j.scope.Follows(tree, p) || (j.scope.Holds(tree, p) && !j.old.Holds(p)) {
		return false
	}
	follows := func(n *index.Node, p shard.Position) bool {
		own := j.ownFloor(p)
		return j.floor(p) == nil || (own != nil && n != own && n.Extends(own))
	}
	anchor := j.roots.index.Get(n.Anchor.Hash)
	return follows(n, p) && ((anchor != nil && anchor.IsPruned()) || follows(n.Anchor, root))
}
