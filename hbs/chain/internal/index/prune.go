package index

import (
	"fmt"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
)

// The horizon is the last root block that is pruned, and a shard's floor is the last
// of its blocks that the horizon covers. Floors and old root blocks stay in the
// index. Every other block there builds on its shard's floor, and has no
// anchor on a fork that the horizon has left behind.

// Horizon returns the last root block that is pruned, or nil.
func (x *Index) Horizon() *Node { return x.trunk.floor }

// CheckHorizon refuses a followed header that does not build on its shard's floor,
// as far as that can be told without the blocks between.
func (x *Index) CheckHorizon(h *hbs.Header) error {
	if x.trunk.floor == nil {
		return nil
	}
	floor, prev := x.Track(h.Position).floor, x.Get(h.Base.PrevBlock)
	switch {
	case floor == nil:
		return nil
	case prev != nil && (prev.Track != floor.Track || prev.Depth >= floor.Depth):
		return nil
	case prev == nil && h.Base.PrevBlock != (chainhash.Hash{}) && h.Height > floor.Header.Height+1:
		return nil
	}
	return fmt.Errorf("%w: shard %v is final up to height %d", ErrPruned, h.Position, floor.Header.Height)
}

// IsShutOut reports whether a header that the chain lacks can never build on its shard's
// floor. An invalid one may claim any height, but its anchor falls behind in the end.
func (x *Index) IsShutOut(h *hbs.Header) bool {
	anchor, floor := x.Get(h.Anchor), x.Track(h.Position).floor
	return anchor == nil || x.CheckHorizon(h) != nil || (floor != nil && !anchor.Extends(floor.Anchor))
}

// maxStep bounds the root blocks that one write prunes, and so its size.
const maxStep = 16

// A Cut is one move of the horizon, planned.
type Cut struct {
	Horizon *Node
	Roots   []*Node // from after the old horizon up to the new one
	Floors  map[*Track]*Node
	Kept    []*Node // in order of number
	Gone    map[*Node]bool
}

// NextCut plans a step towards the last root block of an age, as far as is safe. It
// returns nil if there is none to take.
func (x *Index) NextCut(age int) *Cut {
	roots := x.trunk.best[max(1, x.trunk.floor.Length()):]
	count := 0
	for count < min(maxStep, len(roots)) && x.isFinal(roots[count], age) {
		count++
	}
	if count == 0 {
		return nil
	}
	cut := &Cut{Horizon: roots[count-1], Roots: roots[:count], Floors: make(map[*Track]*Node), Gone: make(map[*Node]bool)}
	for t := range x.trunk.all() {
		if floor := cut.Horizon.Covered(t); floor != nil {
			cut.Floors[t] = floor
		}
	}
	for _, n := range x.Recent() {
		if cut.keeps(n) {
			cut.Kept = append(cut.Kept, n)
		} else {
			cut.Gone[n] = true
		}
	}
	return cut
}

// keeps reports whether a block can still be on a best chain after the horizon.
func (cut *Cut) keeps(n *Node) bool {
	floor := cut.Floors[n.Track]
	if n.IsBest() {
		return n.Depth >= floor.Length()
	}
	return n.Extends(floor) && (n.Anchor.Extends(cut.Horizon) || cut.Horizon.Extends(n.Anchor))
}

// Prune takes what a cut drops out of the index, and leaves no pointer to it. The marks
// are those that outlast it.
func (x *Index) Prune(cut *Cut, marks []Mark) {
	x.disputes.replaceMarks(marks)
	isOldRoot := func(n *Node) bool { return n.Track == x.trunk && n.IsBest() }
	for t, floor := range cut.Floors {
		if old := t.floor; old != nil && old != floor {
			cut.Gone[old] = true
		}
	}
	for n := range cut.Gone {
		if isOldRoot(n) {
			continue
		}
		siblings := &n.Track.first
		if n.Prev != nil {
			siblings = &n.Prev.next
		}
		*siblings = slices.DeleteFunc(*siblings, func(other *Node) bool { return other == n })
	}
	for n := range cut.Gone {
		n.number = 0
		if !isOldRoot(n) {
			n.Prev, n.jump = nil, n
		}
		if n == cut.Floors[n.Track] {
			continue
		}
		if n.named = nil; !isOldRoot(n) {
			n.next = nil
			delete(x.byHash, n.Hash)
			delete(x.disputes.ends, n)
		}
	}
	for t, floor := range cut.Floors {
		if t.floor = floor; t == x.trunk {
			t.base = floor
		} else {
			t.best = slices.Clone(t.best[floor.Depth-t.best[0].Depth:])
		}
	}
	x.nodes = append([]*Node{x.nodes[0]}, cut.Kept...)
	for i, n := range cut.Kept {
		if n.number = i + 1; n.Prev != nil && n.Track != x.trunk {
			n.leap()
		}
	}
	x.shedBefore(cut.Horizon)
}
