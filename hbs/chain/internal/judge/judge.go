// Package judge makes dossiers and judges them. A stranger runs the same checks as a
// holder, with the dossier in place of the shard's past.
package judge

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/blockdb"
	"github.com/hbslib/go-hbs/hbs/chain/internal/coins"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/pow"
)

// Reasons why a dossier condemns nothing.
var (
	ErrUnusable  = errors.New("chain: unusable dossier")
	ErrUnrefuted = errors.New("chain: the dossier shows no fault")
)

// A Court judges dossiers with a chain's validator, and makes them from its blocks.
type Court struct {
	Index      *index.Index
	Blocks     *blockdb.DB
	Validator  *coins.Validator
	Scope      index.Scope
	AssumeWork bool
}

// try runs the checks of a header below the root. It leaves out those of
// its links unless it has every header that they need.
func (c *Court) try(h *hbs.Header, latest *index.Node, headers func(chainhash.Hash) *hbs.Header) (*index.Node, hbs.Lineage, error) {
	var none hbs.Lineage
	if err := pow.Check(h.Merged.Work, pow.Compact(h.Base.Bits)); err != nil && !c.AssumeWork {
		return nil, none, fmt.Errorf("%w: %w", hbs.ErrWork, err)
	}
	// Genesis is known to all, but is in no shard and has no header to show.
	if genesis := c.Index.Rules().Genesis(); h.Base.PrevBlock == genesis {
		return nil, none, fmt.Errorf("%w: genesis is not in shard %v", hbs.ErrPrevious, h.Position)
	} else if buildsOn(h, genesis) {
		return nil, none, fmt.Errorf("%w: genesis is in no child shard", hbs.ErrLink)
	}
	if err := c.Index.Wake(c.Index.Get(h.Anchor)); err != nil {
		return nil, none, fmt.Errorf("%w: %w", ErrUnusable, err)
	}
	n, err := c.Index.StandIn(h, latest, headers)
	if n == nil {
		return nil, none, cmp.Or(err, fmt.Errorf("%w: it lacks the previous header", ErrUnusable))
	}
	lineage := c.Index.Lineage(n)
	return n, lineage, n.Anchor.Round.CheckHeader(h, lineage, time.Time{}) // no clock counts below the root
}

// Judge takes a dossier whose path is sound, and the anchor of its first header. If that shows
// a fault it returns the part that it has read, since anyone can pad a dossier, and a holder's
// error. Otherwise the reason wraps [ErrUnusable] or [ErrUnrefuted].
func (c *Court) Judge(d *hbs.Dossier, anchor *index.Node) (read *hbs.Dossier, reason error) {
	context := make(map[chainhash.Hash]*hbs.Header, len(d.Context))
	for _, h := range d.Context {
		if err := c.checkEvidence(h); err != nil {
			return nil, err
		}
		context[h.Hash()] = h
	}
	// A path counts only down to a fault in an anchor. The header that shows it may be good
	// and named long ago, which must not keep the dossier from being extended.
	sound, anchor := c.Anchored(d.Path, anchor)
	file := newFile(d.Path[:sound], func(hash chainhash.Hash) *hbs.Header { return context[hash] })
	if err := file.checkFirstCover(c.Index.Rules()); err != nil {
		return nil, err
	}
	if sound < len(d.Path) {
		h := d.Path[sound]
		file.Path = d.Path[:sound+1]
		return bare(file.Dossier), fmt.Errorf("block %v at %v: %w: it is ahead of that of a block that builds on it, or on another fork",
			h.Hash(), h.Position, hbs.ErrAnchor)
	}
	b := &hbs.Block{Header: *d.Path[len(d.Path)-1], Txs: d.Txs}
	n, lineage, err := c.try(&b.Header, anchor, file.header)
	if err == nil && len(b.Txs) > 0 {
		logs := n.Prev.Logs()
		if lineage.Peaks = d.Peaks; !d.Peaks.Fit(logs) || !(testimony{d}).isOf(c.Index.Rules(), logs) {
			return nil, fmt.Errorf("%w: its peaks, opening or rewards are not of the previous block's logs", ErrUnusable)
		}
		file.Txs, file.Peaks, file.Opening, file.Rewards = d.Txs, d.Peaks, d.Opening, d.Rewards
		err = checkWhole(c.Validator.NewLedger(b.Position, n.Anchor, coins.Logged(logs, testimony{d})), b, lineage)
	}
	switch {
	case err == nil:
		return nil, ErrUnrefuted
	case errors.Is(err, ErrUnusable):
		return nil, err
	}
	return bare(file.Dossier), fmt.Errorf("block %v at %v: %w", b.Hash(), b.Position, err)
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
