package index

import (
	"bytes"
	"slices"
)

// beats is the order of forks: most work, then first seen.
func (n *Node) beats(rival *Node) bool {
	if rival == nil {
		return true
	}
	order := n.Work.Cmp(rival.Work)
	return order > 0 || (order == 0 && n.seen < rival.seen)
}

// Enter adds a valid block to the index.
func (x *Index) Enter(n *Node) {
	x.byHash[n.Hash] = n
	x.nodes, x.serial = append(x.nodes, n), n.Serial+1
	x.seen++
	n.seen, n.disputed = x.seen, x.disputes.taints(n)
	if n.Track == x.trunk {
		x.disputes.noteRoot(n)
	}
	if n.Prev == nil {
		x.attach(n.Track)
		n.Track.first = append(n.Track.first, n)
	} else {
		n.Prev.next = append(n.Prev.next, n)
	}
}

// chooseAll chooses every best chain from scratch. Of the trunks with the most
// work it takes the preferred one, if that is among them.
func (x *Index) chooseAll(preferred *Node) {
	tip := x.search(x.trunk)
	if preferred != nil && preferred.Track == x.trunk && preferred.Work == tip.Work && !preferred.disputed {
		tip = preferred
	}
	x.moveTip(x.trunk, tip)
	x.chooseBelow(x.trunk, true)
}

// Insert adds a valid block to the index, and chooses the best chains again.
//
// The trunk with the most work wins. A lower chain must extend what its
// parent's best block names, and be anchored on the best trunk; among those,
// most work wins. Blocks that are disputed or held back are left out.
func (x *Index) Insert(n *Node) {
	x.Enter(n)
	x.arrive(n)
	if n.Track == x.trunk && x.overrule() {
		x.chooseAll(x.trunk.Tip())
	} else {
		x.consider(n)
	}
	x.release()
}

// consider makes n its shard's tip, if it wins.
func (x *Index) consider(n *Node) {
	t := n.Track
	eligible := t == x.trunk || (n.Extends(t.base) && n.Anchor.IsBest())
	if !eligible || n.disputed || n.held || !n.beats(t.Tip()) {
		return
	}
	trunkForked := t == x.trunk && n.Prev != t.Tip()
	x.moveTip(t, n)
	x.chooseBelow(t, trunkForked)
}

// chooseBelow brings the shards below t in line with its tip.
func (x *Index) chooseBelow(t *Track, trunkForked bool) {
	for _, child := range t.children {
		if child == nil {
			continue
		}
		base, old := t.Tip().Covered(child), child.Tip()
		// If the candidates only became fewer and the winner is among them, it stays.
		stays := !trunkForked && base.Extends(child.base) && old.Extends(base)
		if child.base = base; stays {
			continue
		}
		x.moveTip(child, x.search(child))
		x.chooseBelow(child, trunkForked)
	}
}

// search returns the best block that extends the base and is anchored on the
// best trunk. A block anchored elsewhere has no descendant that is not.
func (x *Index) search(t *Track) *Node {
	best, stack := t.base, t.first
	if t.base != nil {
		stack = t.base.next
	}
	for stack = slices.Clone(stack); len(stack) > 0; {
		n := stack[len(stack)-1]
		if stack = stack[:len(stack)-1]; n.disputed || (t.Parent != nil && !n.Anchor.IsBest()) {
			continue
		}
		if n.beats(best) && !x.hold(n) {
			best = n
		}
		stack = append(stack, n.next...)
	}
	return best
}

// moveTip makes tip the end of the best chain, and notes the changes.
func (x *Index) moveTip(t *Track, tip *Node) {
	fork := tip
	for fork != nil && !fork.IsBest() {
		fork = fork.Prev
	}
	run, common := tip.Since(fork), fork.Length()-t.skipped()
	if t == x.trunk {
		x.startAges(t.best[common:], run)
	}
	if x.changed != nil {
		for _, n := range slices.Concat(t.best[common:], run) {
			x.changed[n] = !x.changed[n]
		}
	}
	for _, n := range run {
		n.late = false
	}
	t.best = append(t.best[:common], run...)
}

// LowestTie returns the trunk block with the lowest hash among those that the tip ties with.
func (x *Index) LowestTie() *Node {
	lowest := x.Tip()
	for _, n := range x.nodes {
		if n.Track == x.trunk && n.Work == lowest.Work && !n.disputed && bytes.Compare(n.Hash[:], lowest.Hash[:]) < 0 {
			lowest = n
		}
	}
	return lowest
}

// Prefer makes a trunk block the tip, if it ties with that.
func (x *Index) Prefer(tip *Node) {
	x.chooseAll(tip)
	x.release()
}
