package chain

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/coins"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/pow"
)

// A Verdict is what a dossier shows.
type Verdict int

const (
	// Unusable is a dossier that shows nothing, since it lacks something or does not
	// add up. Anyone could have spoiled it, so it says nothing against the block.
	Unusable Verdict = iota
	// Unrefuted is one in which the validator finds no fault. The block need not be
	// valid: another dossier may bring the body or the opening that this one lacks.
	Unrefuted
	// Invalid is one that proves its first header to be, or to build on, an invalid block.
	Invalid
)

// String returns "unusable", "unrefuted" or "invalid".
func (v Verdict) String() string {
	if v < Unusable || v > Invalid {
		return fmt.Sprintf("Verdict(%d)", int(v))
	}
	return [...]string{"unusable", "unrefuted", "invalid"}[v]
}

// A Judgment is a verdict with its reason.
type Judgment struct {
	Verdict Verdict
	// Reason is a holder's error for an invalid block, and wraps [ErrUnusable] or
	// [ErrUnrefuted] otherwise. It also wraps [ErrNotFound] if all that is wrong
	// may be that this chain lacks a root block.
	Reason error
}

// Reasons why a dossier condemns nothing.
var (
	ErrUnusable  = errors.New("chain: unusable dossier")
	ErrUnrefuted = errors.New("chain: the dossier shows no fault")
)

// Judge runs the chain's validator on the block that a dossier accuses, with the
// dossier in place of the shard's past. It needs only root headers, and changes nothing.
func (c *Chain) Judge(d *hbs.Dossier) Judgment {
	anchor, err := c.checkPath(d)
	if err != nil {
		return Judgment{Unusable, err}
	}
	j, _ := c.judge(d, anchor)
	return j
}

// judge takes a dossier whose path is sound, and the anchor of its first header. It also
// returns the part that it has read, since anyone can pad a dossier.
func (c *Chain) judge(d *hbs.Dossier, anchor *index.Node) (Judgment, *hbs.Dossier) {
	context := make(map[chainhash.Hash]*hbs.Header, len(d.Context))
	for _, h := range d.Context {
		if err := checkEvidence(h); err != nil {
			return Judgment{Unusable, err}, nil
		}
		context[h.Hash()] = h
	}
	// A path counts only down to a fault in an anchor. The header that shows it may be good
	// and named long ago, which must not keep the dossier from being extended.
	sound, anchor := c.anchored(d.Path, anchor)
	file := newFile(d.Path[:sound], func(hash chainhash.Hash) *hbs.Header { return context[hash] })
	if err := file.checkFirstCover(c.rules); err != nil {
		return Judgment{Unusable, err}, nil
	}
	if sound < len(d.Path) {
		h := d.Path[sound]
		file.Path = d.Path[:sound+1]
		return Judgment{Invalid, fmt.Errorf("block %v at %v: %w: it is ahead of that of a block that builds on it, or on another fork",
			h.Hash(), h.Position, hbs.ErrAnchor)}, bare(file.Dossier)
	}
	b := &hbs.Block{Header: *d.Path[len(d.Path)-1], Txs: d.Txs}
	n, lineage, err := c.try(&b.Header, anchor, file.header)
	if err == nil && len(b.Txs) > 0 {
		logs := n.Prev.Logs()
		if lineage.Peaks = d.Peaks; !d.Peaks.Fit(logs) || (d.Opening != nil && !d.Opening.Opens(logs)) {
			return Judgment{Unusable, fmt.Errorf("%w: its peaks or its opening are not of the previous block's logs", ErrUnusable)}, nil
		}
		file.Txs, file.Peaks, file.Opening = d.Txs, d.Peaks, d.Opening
		err = checkWhole(c.validator.NewLedger(b.Position, n.Anchor, coins.Logged(logs, testimony{d.Opening})), b, lineage)
	}
	switch {
	case err == nil:
		return Judgment{Unrefuted, ErrUnrefuted}, nil
	case errors.Is(err, ErrUnusable):
		return Judgment{Unusable, err}, nil
	}
	return Judgment{Invalid, fmt.Errorf("block %v at %v: %w", b.Hash(), b.Position, err)}, bare(file.Dossier)
}

// anchored counts the headers of a path before the first whose anchor is at fault, and
// returns the anchor of the last of them. Each is held against that of the header right
// above, so that a verdict stands wherever the path is extended, or cut above the fault.
func (c *Chain) anchored(path []*hbs.Header, anchor *index.Node) (int, *index.Node) {
	for i, h := range path[1:] {
		next := c.index.Get(h.Anchor)
		if next == nil || !anchor.Extends(next) {
			return i + 1, anchor
		}
		anchor = next
	}
	return len(path), anchor
}

// checkWhole is checkBody for a body that may not be the block's.
func checkWhole(l *coins.Ledger, b *hbs.Block, lineage hbs.Lineage) error {
	err := b.CheckBody()
	switch {
	case err == nil:
		return l.CheckBody(b, lineage)
	case errors.Is(err, hbs.ErrCoinbase): // the only one that comes after the transactions have matched their root
		return err
	}
	return fmt.Errorf("%w: %s", ErrUnusable, err.Error())
}

// checkPath reports whether each header of the path builds on the next, and
// returns the anchor of the first.
func (c *Chain) checkPath(d *hbs.Dossier) (*index.Node, error) {
	if d == nil || len(d.Path) == 0 || c.params.Structure != hbs.Merged {
		return nil, fmt.Errorf("%w: want a path of merged headers", ErrUnusable)
	}
	for i, h := range d.Path {
		if err := checkEvidence(h); err != nil {
			return nil, err
		}
		if i > 0 && !c.stepsTo(d.Path[i-1], h) {
			return nil, fmt.Errorf("%w: its path breaks after %d headers", ErrUnusable, i)
		}
	}
	if p := d.Path[len(d.Path)-1].Position; p.Level < 1 || !c.exists(p) {
		return nil, fmt.Errorf("%w: %v is no shard below the root", ErrUnusable, p)
	}
	anchor := c.index.Get(d.Path[0].Anchor)
	if anchor == nil || !anchor.Track.IsTrunk() {
		return nil, fmt.Errorf("%w: %w: root block %v", ErrUnusable, ErrNotFound, d.Path[0].Anchor)
	}
	return anchor, nil
}

// checkEvidence reports whether h is the merged header with its hash.
func checkEvidence(h *hbs.Header) error {
	if h == nil || h.Merged == nil || h.CheckCommitment() != nil {
		return fmt.Errorf("%w: a header is not what its hash commits to", ErrUnusable)
	}
	return nil
}

// stepsTo reports whether above follows h in its own shard, or names it as the tip of
// the child that h is in. A stranger never looks at the tips of a header whose children it
// does not follow, so a path that left the branch could end where it learns nothing from it.
func (c *Chain) stepsTo(above, h *hbs.Header) bool {
	if above.Base.PrevBlock == h.Hash() {
		return above.Position == h.Position
	}
	child := slices.Index(c.params.Tree.Children(above.Position), h.Position)
	return child >= 0 && above.Tip(child) == h.Hash()
}

func buildsOn(h *hbs.Header, hash chainhash.Hash) bool {
	return h.Base.PrevBlock == hash || slices.ContainsFunc(h.Children, func(link hbs.Link) bool { return link.Tip == hash })
}

// Worked reports whether a merged header's hash has the work of a block at its level,
// for this network and on an anchor that the chain has. It does not check the carrier.
// A dossier counts only if its first header has that much.
func (c *Chain) Worked(h *hbs.Header) bool {
	if h == nil || h.Merged == nil || c.rules.CheckChainID(h) != nil {
		return false
	}
	anchor := c.index.Get(h.Anchor)
	if anchor == nil || !anchor.Track.IsTrunk() {
		return false
	}
	target, ok := anchor.Round.Target(h.Position.Level)
	return ok && (c.config.AssumeWork || pow.Check(h.Merged.Work, target) == nil)
}

// testimony is a dossier as a witness. Its opening has been checked, or is nil.
type testimony struct{ *hbs.Opening }

func (w testimony) Spent(outpoint wire.OutPoint) (bool, error) {
	return w.Opening != nil && w.Log == hbs.SpentLog && w.Coin.OutPoint == outpoint, nil
}

func (w testimony) Denies(place int64, claimed hbs.Coin) (bool, error) {
	opened := w.Opening != nil && w.Log == hbs.CoinLog && w.Place == place
	return opened && !bytes.Equal(w.Log.Entry(w.Coin), w.Log.Entry(claimed)), nil
}
