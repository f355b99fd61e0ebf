package hbs

import (
	"fmt"
	"math"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/shard"
)

// merged is the variant of the merged structure.
type merged struct{ carried }

const maxDisputeDepth = 1 << 16

func (merged) checkParams(p *Params) error {
	if p.DisputeDepth < 1 || p.DisputeDepth > maxDisputeDepth {
		return fmt.Errorf("dispute depth %d, want 1 to %d root blocks", p.DisputeDepth, maxDisputeDepth)
	}
	if size := p.largestDossier(); size > MaxDossierBytes {
		return fmt.Errorf("with arity %d and pace %v a dossier could take %d bytes, want at most %d; "+
			"use fewer children, or smaller steps of pace", p.Tree.Arity(), p.Pace, size, MaxDossierBytes)
	}
	return nil
}

func (m merged) appendParams(b []byte, p *Params) []byte {
	if b = codec.AppendUvarints(b, uint64(p.ChainID), uint64(p.DisputeDepth)); m.homeShard {
		b = codec.AppendSized(codec.AppendUvarints(b, uint64(p.payoutInterval()), uint64(p.mintLevels())), []byte(p.Name))
	}
	return b
}

func (merged) target(s difficulty.Schedule, _ int, blocks int64) (pow.Compact, error) {
	return s.MergedTarget(blocks)
}

func (merged) steady(next, previous difficulty.Schedule) difficulty.Schedule {
	return next.Steadied(previous)
}

// timed leaves out the lower blocks. Nothing follows from their timestamps, and a
// verdict that depended on the clock could not be proved to a stranger.
func (merged) timed(level int) bool { return level == 0 }

func (m merged) inherit(r *Round, h, previous *Header) error {
	h.Merged, h.Base.Version = &MergedHeader{HomeShard: m.homeShard}, int32(r.rules.params.ChainID)
	if previous.Merged != nil && previous.Anchor == r.anchor {
		h.Merged.Turn = previous.Merged.Turn + 1
	}
	target, err := difficulty.Crowded(pow.Compact(h.Base.Bits), int64(r.Pace(h.Position.Level)), h.Merged.Turn)
	if h.Base.Bits = uint32(target); err != nil {
		return ErrTurn.with("%w", err)
	}
	return nil
}

func (merged) checkInherited(h, want *Header) error {
	switch {
	case h.Merged == nil:
		return ErrFormat.with("it is not of the merged structure")
	case h.Merged.Turn != want.Merged.Turn:
		return ErrTurn.with("%d, want %d", h.Merged.Turn, want.Merged.Turn)
	}
	return nil
}

func (merged) link(p *Params, child shard.Position, tip chainhash.Hash, run []chainhash.Hash) (Link, error) {
	if limit := p.maxRun(child.Level); len(run) > limit {
		return Link{}, ErrLink.with("it names more than %d new blocks of shard %v", limit, child)
	}
	return Link{Tip: tip}, nil
}

func (merged) finish(b *Block, l Lineage) (err error) {
	b.Merged.Logs, err = b.logsAfter(l)
	b.Merged.Paid = b.paidAfter(l.Previous)
	return err
}

// CheckChainID refuses a merged header of a merged network with another id or spend rule. One hash can
// carry a header for every id, and [Header.CheckWork] goes by the one that the header
// claims, so work counts for this network only after both checks.
func (r *Rules) CheckChainID(h *Header) error {
	switch want := int32(r.params.ChainID); {
	case r.params.Structure != Merged || h == nil || h.Merged == nil:
	case h.Base.Version != want:
		return ErrFormat.with("chain id %d, want %d", h.Base.Version, want)
	case h.format().version() != r.variant.version():
		return ErrFormat.with("version %d, want %d", h.format().version(), r.variant.version())
	}
	return nil
}

// CanRead reports whether h is not of a later version than the network's. Released nodes
// cannot decode such a header, so it is no evidence, and counts as one that never came.
func (r *Rules) CanRead(h *Header) bool {
	return h != nil && h.format().version() <= max(mergedVersion, r.params.variant().version())
}

// CanLog is [Rules.CanRead] for the entry of a coin.
func (r *Rules) CanLog(coin Coin) bool { return coin.version() <= r.params.variant().version() }

// MaxRun returns how many new blocks of a shard at a level one link may name. Only
// the merged structure has a limit, which bounds a dossier: 32 times the mean.
func (r *Rules) MaxRun(level int) int { return r.params.maxRun(level) }

func (p *Params) maxRun(level int) int {
	const slack = 32
	if p.Structure != Merged || level < 1 || level >= len(p.Pace) {
		return math.MaxInt
	}
	pace := p.Pace[level]
	if level >= p.Schedule.Levels()-1 { // it is the last open one at some time
		pace = max(pace, p.Pace[len(p.Pace)-1])
	}
	return slack * ((pace + p.Pace[level-1] - 1) / p.Pace[level-1])
}
