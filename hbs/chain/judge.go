package chain

import (
	"errors"
	"fmt"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/judge"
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
	ErrUnusable  = judge.ErrUnusable
	ErrUnrefuted = judge.ErrUnrefuted
)

// Judge runs the chain's validator on the block that a dossier accuses, with the
// dossier in place of the shard's past. It needs only root headers, and changes nothing.
func (c *Chain) Judge(d *hbs.Dossier) Judgment {
	anchor, err := c.court.CheckPath(d)
	if err != nil {
		return Judgment{Unusable, err}
	}
	switch read, reason := c.court.Judge(d, anchor); {
	case read != nil:
		return Judgment{Invalid, reason}
	case errors.Is(reason, ErrUnrefuted):
		return Judgment{Unrefuted, reason}
	default:
		return Judgment{Unusable, reason}
	}
}

// Accuse looks for a fault in the last block of a path, as a [hbs.Dossier] has it,
// and returns the smallest dossier that shows it, or [ErrUnrefuted]. Its body may be
// nil, and counts only in a held shard whose previous block has been accepted.
// Headers that the chain lacks come from others, which may be nil too.
//
// It serves the engine: a program that runs a ledger's Node need not call it.
func (c *Chain) Accuse(path []*hbs.Header, body []*hbs.Tx, others func(chainhash.Hash) *hbs.Header) (*hbs.Dossier, error) {
	return c.court.Accuse(path, body, others)
}

// Worked reports whether a merged header's hash has the work of a block at its level,
// for this network and on an anchor that the chain has. It does not check the carrier.
// A dossier counts only if its first header has that much.
//
// It serves the engine: a program that runs a ledger's Node need not call it.
func (c *Chain) Worked(h *hbs.Header) bool {
	if h == nil || h.Merged == nil || c.rules.CheckChainID(h) != nil {
		return false
	}
	anchor := c.index.Get(h.Anchor)
	if anchor == nil || !anchor.Track.IsTrunk() || !c.wake(anchor) {
		return false
	}
	target, ok := anchor.Round.Target(h.Position.Level)
	return ok && (c.config.AssumeWork || pow.Check(h.Merged.Work, target) == nil)
}
