package chain

import (
	"errors"
	"fmt"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/coins"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
)

// Accuse looks for a fault in the last block of a path, as a [hbs.Dossier] has it,
// and returns the smallest dossier that shows it, or [ErrUnrefuted]. Its body may be
// nil, and counts only in a held shard whose previous block has been accepted.
// Headers that the chain lacks come from others, which may be nil too.
func (c *Chain) Accuse(path []*hbs.Header, body []*hbs.Tx, others func(chainhash.Hash) *hbs.Header) (*hbs.Dossier, error) {
	anchor, err := c.checkPath(&hbs.Dossier{Path: path})
	if err != nil {
		return nil, err
	}
	file := newFile(path, func(hash chainhash.Hash) *hbs.Header {
		h := c.Header(hash)
		if h == nil && others != nil {
			if h = others(hash); checkEvidence(h) != nil || h.Hash() != hash {
				return nil
			}
		}
		return h
	})
	if err := file.checkFirstCover(c.rules); err != nil {
		return nil, err
	}
	b := &hbs.Block{Header: *path[len(path)-1], Txs: body}
	file.header(b.Base.PrevBlock)
	d := &hbs.Dossier{Path: file.Path, Context: slices.Clip(file.Context)} // without the runs

	n, lineage, fault := c.try(&b.Header, anchor, file.header)
	switch {
	case errors.Is(fault, ErrUnusable):
		return nil, fault
	case fault != nil:
		if j, _ := c.judge(d, anchor); ruleOf(j.Reason) != ruleOf(fault) {
			d = file.Dossier
		}
		return bare(d), nil
	}
	if err := c.accuseBody(d, b, n.Anchor, lineage); err != nil {
		return nil, err
	}
	return bare(d), nil
}

// accuseBody adds to a dossier what shows a fault in the body, if it has one.
func (c *Chain) accuseBody(d *hbs.Dossier, b *hbs.Block, anchor *index.Node, lineage hbs.Lineage) (err error) {
	n := &index.Node{Track: c.index.Track(b.Position), Anchor: anchor, Prev: c.index.Get(b.Base.PrevBlock)}
	if err := c.index.CheckHorizon(&b.Header); err != nil && len(b.Txs) > 0 {
		return err
	}
	if len(b.Txs) == 0 || !c.Holds(b.Position) || (n.Prev == nil && lineage.Previous != nil) {
		return ErrUnrefuted
	}
	if lineage.Peaks, err = c.scheme.peaks(n.Prev); err != nil {
		return err
	}
	holder := c.blocks.Past(c.index.PastOf(n)).Holder(n.Prev)
	switch fault := checkWhole(c.validator.NewLedger(b.Position, anchor, coins.Logged(n.Prev.Logs(), holder)), b, lineage); {
	case fault == nil:
		return ErrUnrefuted
	case ruleOf(fault) == "":
		return fault
	}
	d.Txs, d.Peaks = slices.Clone(b.Txs), lineage.Peaks
	d.Opening, err = holder.Refutation()
	return err
}

func ruleOf(err error) (rule hbs.RuleError) {
	errors.As(err, &rule)
	return rule
}

// A file is a dossier in the making, whose context is the headers that have been read.
type file struct {
	*hbs.Dossier
	source func(chainhash.Hash) *hbs.Header
	read   map[chainhash.Hash]bool
}

func newFile(path []*hbs.Header, source func(chainhash.Hash) *hbs.Header) file {
	return file{&hbs.Dossier{Path: path}, source, make(map[chainhash.Hash]bool)}
}

// bare returns a copy of d in which only the first header has its carrier.
func bare(d *hbs.Dossier) *hbs.Dossier {
	b := *d
	b.Path, b.Context = d.Path[:1:1], nil
	for _, h := range d.Path[1:] {
		b.Path = append(b.Path, h.Bare())
	}
	for _, h := range d.Context {
		b.Context = append(b.Context, h.Bare())
	}
	return &b
}

func (f file) header(hash chainhash.Hash) *hbs.Header {
	h := f.source(hash)
	if h != nil && !f.read[hash] {
		f.read[hash], f.Context = true, append(f.Context, h)
	}
	return h
}

// checkFirstCover wants each step down the tree to stay among the blocks that are named
// there for the first time, and among no more than a run may have. A fault is then laid on the
// block that first covered it, and one that is buried cannot be brought up against each new block.
func (f file) checkFirstCover(rules *hbs.Rules) error {
	var namedBefore chainhash.Hash
	run := 1
	for i, h := range f.Path[1:] {
		above, hash := f.Path[i], h.Hash()
		if previous := above.Base.PrevBlock; previous != hash {
			before := f.header(previous)
			if before == nil && previous != (chainhash.Hash{}) && previous != rules.Genesis() {
				return fmt.Errorf("%w: it lacks the header before %v", ErrUnusable, above.Hash())
			}
			namedBefore, run = before.Tip(h.Position.Index%rules.Tree().Arity()), 0
		}
		if hash == namedBefore {
			return fmt.Errorf("%w: an earlier block has named %v", ErrUnusable, hash)
		}
		if run++; run > rules.MaxRun(h.Position.Level) {
			return fmt.Errorf("%w: its path is longer than a run in shard %v", ErrUnusable, h.Position)
		}
	}
	return nil
}
