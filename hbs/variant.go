package hbs

import (
	"fmt"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/shard"
)

// A variant is all in which the rules of the merged structure differ from those
// of the paper's four. Package chain has the like for coins.
type variant interface {
	version() byte
	checkParams(*Params) error
	// appendParams appends its own parameters to what the genesis hash commits to.
	appendParams([]byte, *Params) []byte

	// target is that of one block of a level that makes so many in a round.
	target(s difficulty.Schedule, level int, blocks int64) (pow.Compact, error)
	// steady adjusts a new schedule.
	steady(next, previous difficulty.Schedule) difficulty.Schedule
	// timed reports whether the blocks at a level are held against the clock.
	timed(level int) bool

	// inherit completes the fields that follow from the previous block.
	inherit(r *Round, h, previous *Header) error
	// checkInherited compares those.
	checkInherited(h, want *Header) error
	// link returns how a parent names a run of a child, given the hashes in it.
	link(p *Params, child shard.Position, tip chainhash.Hash, run []chainhash.Hash) (Link, error)
	// finish completes a block that has its transactions.
	finish(b *Block, l Lineage) error
}

func (p *Params) variant() variant {
	if p.Structure == Merged {
		return merged{carried{p.Spend == HomeShard}}
	}
	return paper{}
}

// paper is the variant of the paper's four structures.
type paper struct{ direct }

func (paper) checkParams(p *Params) error {
	if p.ChainID != 0 || p.DisputeDepth != 0 {
		return fmt.Errorf("a chain id and a dispute depth are for the merged structure, not for a %v", p.Structure)
	}
	return nil
}

func (paper) appendParams(b []byte, _ *Params) []byte { return b }

func (paper) target(s difficulty.Schedule, level int, blocks int64) (pow.Compact, error) {
	return s.BlockTarget(level, blocks)
}

func (paper) steady(next, _ difficulty.Schedule) difficulty.Schedule { return next }

func (paper) timed(int) bool { return true }

func (paper) inherit(*Round, *Header, *Header) error { return nil }

func (paper) checkInherited(h, _ *Header) error {
	if h.Merged != nil {
		return ErrFormat.with("it is of the merged structure")
	}
	return nil
}

func (paper) link(_ *Params, _ shard.Position, tip chainhash.Hash, run []chainhash.Hash) (Link, error) {
	root, _ := pow.MerkleRoot(run)
	return Link{Tip: tip, Run: root}, nil
}

func (paper) finish(b *Block, _ Lineage) error {
	b.Base.Version = blockVersion
	return nil
}
