package simnet

import (
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/internal/merklelog"
	"github.com/hbslib/go-hbs/shard"
)

// A History has every block that was mined, valid or not, and tells what a chain would of their
// past. A hash that it lacks stands for the start of a shard. The zero value is empty.
type History struct{ entries map[chainhash.Hash]*entry }

type entry struct {
	*hbs.Block
	previous *entry
	length   int        // of its chain
	peaks    *hbs.Peaks // once they were wanted
}

// Add takes a block after the one that it follows.
func (h *History) Add(b *hbs.Block) {
	if h.entries == nil {
		h.entries = make(map[chainhash.Hash]*entry)
	}
	previous := h.entries[b.Base.PrevBlock]
	h.entries[b.Hash()] = &entry{Block: b, previous: previous, length: previous.blocks() + 1}
}

func (e *entry) blocks() int {
	if e == nil {
		return 0
	}
	return e.length
}

// Header returns that of a block, or nil.
func (h *History) Header(hash chainhash.Hash) *hbs.Header {
	if e := h.entries[hash]; e != nil {
		return &e.Header
	}
	return nil
}

// Since returns the blocks of tip's chain that are past the length of last's, oldest first,
// and whether they build on last.
func (h *History) Since(tip, last chainhash.Hash) (run []*hbs.Block, extends bool) {
	e, base := h.entries[tip], h.entries[last]
	for ; e.blocks() > base.blocks(); e = e.previous {
		run = append(run, e.Block)
	}
	slices.Reverse(run)
	return run, e == base
}

// Lineage returns that of the block after previous at a position. It names a child's tip, if
// there is one, and nothing new of the other children.
func (h *History) Lineage(tree shard.Tree, at shard.Position, previous, child chainhash.Hash) hbs.Lineage {
	lineage := hbs.Lineage{Previous: h.Header(previous), Peaks: h.Peaks(previous)}
	for i, below := range tree.Children(at) {
		last := lineage.Previous.Tip(i)
		run := hbs.Run{Last: h.Header(last)}
		if named := h.Header(child); named != nil && named.Position == below {
			blocks, _ := h.Since(child, last)
			for _, b := range blocks {
				run.New = append(run.New, &b.Header)
			}
		}
		lineage.Children = append(lineage.Children, run)
	}
	return lineage
}

// Peaks returns those of a merged block's logs, as a holder would have them.
func (h *History) Peaks(tip chainhash.Hash) hbs.Peaks { return h.entries[tip].logPeaks() }

func (e *entry) logPeaks() hbs.Peaks {
	if e == nil || e.Merged == nil {
		return hbs.Peaks{}
	}
	if e.peaks == nil {
		peaks := e.previous.logPeaks()
		for log := range peaks {
			var size int64
			if e.previous != nil {
				size = e.previous.Merged.Logs[log].Size
			}
			peaks[log], _ = merklelog.Append(slices.Clone(peaks[log]), size, e.Leaves(hbs.Log(log)))
		}
		e.peaks = &peaks
	}
	return *e.peaks
}
