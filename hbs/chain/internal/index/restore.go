package index

import (
	"fmt"
	"math"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/shard"
)

// A chain is restored in this order: its old root blocks, its floors, its other blocks
// with [Index.Enter], and last its disputes. Forks are chosen once, at the end, so that
// the time is linear whatever forks there are.

// RestoreOldRoot takes the next root header up to the horizon.
func (x *Index) RestoreOldRoot(h *hbs.Header) error {
	prev := x.Tip()
	n := &Node{Hash: h.Hash(), Header: h, Track: x.trunk, Work: h.Work(), Anchor: prev}
	n.follow(prev)
	if err := n.Open(h.Plain); err != nil {
		return err
	}
	x.byHash[n.Hash], prev.next, x.trunk.best = n, []*Node{n}, append(x.trunk.best, n)
	x.disputes.noteRoot(n)
	x.shedBefore(n)
	return nil
}

// RestoreFloors makes the last old root block the horizon, and reads the floors that it
// names, directly or not. Each must have passed [Index.CheckFloor].
func (x *Index) RestoreFloors(read func(Ref) (*hbs.Header, error)) error {
	return x.restoreFloor(x.Tip(), read)
}

func (x *Index) restoreFloor(n *Node, read func(Ref) (*hbs.Header, error)) error {
	n.Track.floor, n.Track.base = n, n
	for i, p := range x.FollowedChildren(n.Track.Position) {
		if n.named = append(n.named, nil); n.Header.Tip(i) == (chainhash.Hash{}) {
			continue
		}
		h, err := read(Ref{n.Header.Tip(i), p})
		if err != nil {
			return err
		}
		floor := &Node{Hash: h.Hash(), Header: h, Track: x.Track(p), Anchor: x.Get(h.Anchor)}
		floor.Depth, floor.jump = int(h.Height-x.params.Genesis.Height-1), floor
		x.attach(floor.Track)
		x.byHash[floor.Hash], floor.Track.best, n.named[i] = floor, []*Node{floor}, floor
		if err := x.restoreFloor(floor, read); err != nil {
			return err
		}
	}
	return nil
}

// CheckFloor reports whether h is the header with a hash, and can be a floor at p.
func (x *Index) CheckFloor(h *hbs.Header, p shard.Position, hash chainhash.Hash) error {
	if h == nil || h.Merged == nil || h.Hash() != hash || h.Position != p {
		return fmt.Errorf("want block %v at %v", hash, p)
	}
	anchor, length := x.Get(h.Anchor), h.Height-x.params.Genesis.Height
	if anchor == nil || anchor.Track != x.trunk || !anchor.IsPruned() || length < 1 || length > math.MaxInt/2 {
		return fmt.Errorf("block %v has an impossible anchor or height", hash)
	}
	return x.CheckChildCount(h)
}

// SkipTo sets the serial of the next block, past those that are pruned.
func (x *Index) SkipTo(serial int) { x.serial = serial }

// Resume takes the stored disputes, and chooses the best chains. Of the trunks with the
// most work it takes the preferred one, which may be nil.
func (x *Index) Resume(marks []Mark, preferred *Node) {
	x.disputes.replaceMarks(marks)
	x.overrule()
	x.retaint(0)
	x.chooseAll(preferred)
	x.clock = x.interval() // so what is best now has been followed for long
	x.disputes.news, x.changed = nil, make(map[*Node]bool)
}
