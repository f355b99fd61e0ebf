package judge

import (
	"fmt"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/blockdb"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
)

// CheckPath reports whether each header of the path builds on the next, and
// returns the anchor of the first.
func (c *Court) CheckPath(d *hbs.Dossier) (*index.Node, error) {
	if d == nil || len(d.Path) == 0 || c.Index.Rules().Params().Structure != hbs.Merged {
		return nil, fmt.Errorf("%w: want a path of merged headers", ErrUnusable)
	}
	for i, h := range d.Path {
		if err := c.checkEvidence(h); err != nil {
			return nil, err
		}
		if i > 0 && !c.stepsTo(d.Path[i-1], h) {
			return nil, fmt.Errorf("%w: its path breaks after %d headers", ErrUnusable, i)
		}
	}
	if p := d.Path[len(d.Path)-1].Position; p.Level < 1 || !c.Index.Rules().Tree().Has(p) {
		return nil, fmt.Errorf("%w: %v is no shard below the root", ErrUnusable, p)
	}
	anchor := c.Index.Get(d.Path[0].Anchor)
	if anchor == nil || !anchor.Track.IsTrunk() {
		return nil, fmt.Errorf("%w: %w: root block %v", ErrUnusable, blockdb.ErrNotFound, d.Path[0].Anchor)
	}
	return anchor, nil
}

// Anchored counts the headers of a path before the first whose anchor is at fault, and
// returns the anchor of the last of them. Each is held against that of the header right
// above, so that a verdict stands wherever the path is extended, or cut above the fault.
func (c *Court) Anchored(path []*hbs.Header, anchor *index.Node) (int, *index.Node) {
	for i, h := range path[1:] {
		next := c.Index.Get(h.Anchor)
		if next == nil || !anchor.Extends(next) {
			return i + 1, anchor
		}
		anchor = next
	}
	return len(path), anchor
}

// checkEvidence reports whether h is the merged header with its hash.
func (c *Court) checkEvidence(h *hbs.Header) error {
	if !c.Index.Rules().CanRead(h) || h.Merged == nil || h.CheckCommitment() != nil {
		return fmt.Errorf("%w: a header is not what its hash commits to", ErrUnusable)
	}
	return nil
}

// stepsTo reports whether above follows h in its own shard, or names it as the tip of
// the child that h is in. A stranger never looks at the tips of a header whose children it
// does not follow, so a path that left the branch could end where it learns nothing from it.
func (c *Court) stepsTo(above, h *hbs.Header) bool {
	if above.Base.PrevBlock == h.Hash() {
		return above.Position == h.Position
	}
	child := slices.Index(c.Index.Rules().Tree().Children(above.Position), h.Position)
	return child >= 0 && above.Tip(child) == h.Hash()
}

func buildsOn(h *hbs.Header, hash chainhash.Hash) bool {
	return h.Base.PrevBlock == hash || slices.ContainsFunc(h.Children, func(link hbs.Link) bool { return link.Tip == hash })
}
