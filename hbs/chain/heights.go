package chain

import (
	"errors"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/archive"
	"github.com/hbslib/go-hbs/shard"
)

// BestAt returns the best block of a shard at a height, or nil if there is none or
// it is pruned. A hybrid's plain block has the height of the root block before it.
func (c *Chain) BestAt(p shard.Position, height int64) *hbs.Header {
	if !c.rules.Has(p) || height <= c.params.Genesis.Height {
		return nil
	}
	t := c.index.Track(p)
	length := int64(t.Tip().Length())
	depth := min(height-c.params.Genesis.Height-1, length)
	if p.Level <= 0 {
		if c.params.Structure == hbs.Hybrid {
			depth *= 2
		}
		if depth++; p == plain { // genesis comes first
			depth++
		}
	}
	if depth >= length {
		return nil
	}
	return c.headerOf(t.BestAt(int(depth)))
}

// Covered returns the last block of a shard that the best root chain covers, or nil.
func (c *Chain) Covered(p shard.Position) *hbs.Header {
	if p.Level <= 0 || !c.rules.Has(p) {
		return c.Tip(p)
	}
	return c.index.Tip().Covered(c.index.Track(p)).HeaderOrNil()
}

// Path returns the best block of a held shard that has a transaction, then the
// first best block to cover it on each level above, as far as there are any. Of
// pruned blocks below the root it has only the positions.
func (c *Chain) Path(id chainhash.Hash) ([]Ref, error) {
	n, _, err := c.bestBlockWith(id)
	if errors.Is(err, ErrPruned) {
		switch old, err := c.blocks.FirstOldCoin(id); {
		case err != nil:
			return nil, err
		case old != nil:
			return c.oldPath(old)
		}
	}
	var path []Ref
	for ; n != nil; n = n.Track.Parent.Tip().FirstCovering(n) {
		if path = append(path, refOf(n)); n.Track.IsTrunk() {
			break
		}
	}
	return path, err
}

// oldPath is [Chain.Path] for the transaction of an old coin.
func (c *Chain) oldPath(old *archive.Coin) (path []Ref, err error) {
	top, err := c.blocks.RootOf(old)
	if err != nil {
		return nil, err
	}
	for t := c.index.Track(old.Position); !t.IsTrunk(); t = t.Parent {
		path = append(path, Ref{Position: t.Position})
	}
	return append(path, refOf(top)), nil
}
