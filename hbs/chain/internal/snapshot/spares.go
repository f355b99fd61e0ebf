package snapshot

import (
	"math"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/shard"
)

// CountSpares returns a bound on the numbers of the blocks that joins have set aside.
func (c *Source) CountSpares() (count int, err error) {
	_, err = c.Store.ReadIfAny(store.KeySpare.Alone(), func(r *codec.Reader) { count = int(r.Uvarint(math.MaxInt32)) })
	return count, err
}

// Spare reads one of them, or returns nil if it is gone.
func (c *Source) Spare(number int) (b *hbs.Block, err error) {
	_, err = c.Store.ReadIfAny(store.KeySpare.Number(number), func(r *codec.Reader) {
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
func (j *Snapshot) planSpares(s *store.Swap) error {
	before, err := j.old.CountSpares()
	if err != nil {
		return err
	}
	count := before
	for _, n := range j.old.Index.Recent() {
		if !j.isSpare(n) {
			continue
		}
		whole, encode := j.scope.Holds(n.Track.Position), n.Header.Encode
		if whole {
			b, err := j.old.Blocks.Block(n)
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
func (j *Snapshot) isSpare(n *index.Node) bool {
	p := n.Track.Position
	if !j.scope.Follows(p) || (j.scope.Holds(p) && !j.old.Scope.Holds(p)) {
		return false
	}
	follows := func(n *index.Node, p shard.Position) bool {
		own := j.ownFloor(p)
		return j.floor(p) == nil || (own != nil && n != own && n.Extends(own))
	}
	anchor := j.roots.Index.Get(n.Anchor.Hash)
	return follows(n, p) && ((anchor != nil && anchor.IsPruned()) || follows(n.Anchor, root))
}
