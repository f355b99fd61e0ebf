package index

import (
	"slices"

	"github.com/hbslib/go-hbs/hbs"
)

// A hash that makes a block of a shard now and then makes the block above it too. If
// that one counted at once, a miner who has lost the race in the shard would win it all
// the same by naming its own fork. So a block that names a late fork is held back.
//
// This orders forks by their arrival, as the rule for ties does, and makes no block invalid.
type holdback struct {
	on   bool
	held []*Node // each has more work than its shard's tip, or came before it
}

// outweighs is how many blocks on a held one end its wait.
const outweighs = 3

// HoldBack switches that on.
func (x *Index) HoldBack() { x.holdback.on = x.params.Structure == hbs.Merged }

// arrive holds a block back if need be, and notes whether it is late.
func (x *Index) arrive(n *Node) {
	if !x.holdback.on {
		return
	}
	if n.late = true; !n.beats(n.Track.Tip()) || !x.hold(n) {
		n.creditLead()
	}
}

// creditLead makes n's fork late no more, if it is ahead.
func (n *Node) creditLead() {
	for ahead := n.beats(n.Track.Tip()); ahead && n != nil && n.late; n = n.Prev {
		n.late = false
	}
}

// hold is asked about a block that would take its shard's lead, and reports whether it must wait.
func (x *Index) hold(n *Node) bool {
	if !n.held && n.overturns() {
		n.held, x.holdback.held = true, append(x.holdback.held, n)
	}
	return n.held
}

// overturns reports whether n is one of the first blocks of its chain to name a late fork.
func (n *Node) overturns() bool {
	return n.Track.Parent != nil && n.namesLate() && (n.Depth < outweighs || !n.Ancestor(n.Depth-outweighs).namesLate())
}

func (n *Node) namesLate() bool {
	return slices.ContainsFunc(n.named, func(tip *Node) bool { return tip != nil && tip.late })
}

// release ends the waits that have lost their cause. Those blocks count as first seen now,
// or they would win the ties that they were held back from.
func (x *Index) release() {
	pruned := func(n *Node) bool { return x.byHash[n.Hash] != n }
	over := func(n *Node) bool { return !n.overturns() || !n.beats(n.Track.Tip()) }
	for x.holdback.held = slices.DeleteFunc(x.holdback.held, pruned); ; {
		i := slices.IndexFunc(x.holdback.held, over)
		if i < 0 {
			return
		}
		n := x.holdback.held[i]
		x.holdback.held = slices.Delete(x.holdback.held, i, i+1)
		x.seen++
		n.held, n.seen = false, x.seen
		n.creditLead()
		x.consider(n)
	}
}
