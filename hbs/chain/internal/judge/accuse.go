package judge

import (
	"errors"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/coins"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
)

// Accuse returns the smallest dossier that shows a fault in the last block of a path.
func (c *Court) Accuse(path []*hbs.Header, body []*hbs.Tx, others func(chainhash.Hash) *hbs.Header) (*hbs.Dossier, error) {
	anchor, err := c.CheckPath(&hbs.Dossier{Path: path})
	if err != nil {
		return nil, err
	}
	file := newFile(path, func(hash chainhash.Hash) *hbs.Header {
		h, _ := c.Index.HeaderOf(c.Index.Get(hash)) // without it the dossier may be unusable, but never false
		if h == nil && others != nil {
			if h = others(hash); c.checkEvidence(h) != nil || h.Hash() != hash {
				return nil
			}
		}
		return h
	})
	if err := file.checkFirstCover(c.Index.Rules()); err != nil {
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
		if _, reason := c.Judge(d, anchor); ruleOf(reason) != ruleOf(fault) {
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
func (c *Court) accuseBody(d *hbs.Dossier, b *hbs.Block, anchor *index.Node, lineage hbs.Lineage) (err error) {
	n := &index.Node{Track: c.Index.Track(b.Position), Anchor: anchor, Prev: c.Index.Get(b.Base.PrevBlock)}
	if err := c.Index.CheckHorizon(&b.Header); err != nil && len(b.Txs) > 0 {
		return err
	}
	if len(b.Txs) == 0 || !c.Scope.Holds(b.Position) || (n.Prev == nil && lineage.Previous != nil) {
		return ErrUnrefuted
	}
	if lineage.Peaks, err = c.Blocks.Peaks(n.Prev); err != nil {
		return err
	}
	holder := c.Blocks.Past(c.Index.PastOf(n)).Holder(n.Prev)
	switch fault := checkWhole(c.Validator.NewLedger(b.Position, anchor, coins.Logged(n.Prev.Logs(), holder)), b, lineage); {
	case fault == nil:
		return ErrUnrefuted
	case ruleOf(fault) == "":
		return fault
	}
	d.Txs, d.Peaks = slices.Clone(b.Txs), lineage.Peaks
	return holder.Refute(d)
}

func ruleOf(err error) (rule hbs.RuleError) {
	errors.As(err, &rule)
	return rule
}
