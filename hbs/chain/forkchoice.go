package chain

import (
	"iter"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/shard"
)

// A track is one shard's blocks, on all forks.
type track struct {
	position shard.Position
	parent   *track   // nil for the trunk
	index    int      // among its parent's children
	children []*track // nil where nothing is known
	first    []*node  // blocks with no previous one
	best     []*node  // the best chain; below the root it starts at the floor
	base     *node    // what the parent's best block names; for the trunk, the horizon

	floor   *node            // the last block that is pruned, or nil
	rewards []chainhash.Hash // the peaks of its log of rewards

	// The peaks of the last block stored, which the next one most often needs.
	peaksOf *node
	peaks   hbs.Peaks
}

// track returns the track of a position that exists. If no block has needed it
// yet it is a new one, which the chain forgets unless it is attached: refused
// blocks in a billion shards must take no memory.
func (c *Chain) track(p shard.Position) *track {
	above, ok := c.params.Tree.Parent(p)
	if !ok {
		return c.trunk
	}
	parent, index := c.track(above), p.Index%c.params.Tree.Arity()
	if parent.children != nil && parent.children[index] != nil {
		return parent.children[index]
	}
	return &track{position: p, parent: parent, index: index}
}

// attach makes t, and the tracks above it, part of the chain.
func (c *Chain) attach(t *track) {
	for ; t.parent != nil; t = t.parent {
		if t.parent.children == nil {
			t.parent.children = make([]*track, c.params.Tree.Arity())
		}
		t.parent.children[t.index] = t
	}
}

func (t *track) tip() *node {
	if len(t.best) == 0 {
		return nil
	}
	return t.best[len(t.best)-1]
}

// all yields t and the tracks below it, parents first.
func (t *track) all() iter.Seq[*track] {
	return func(yield func(*track) bool) {
		for stack := []*track{t}; len(stack) > 0; {
			t := stack[len(stack)-1]
			if stack = stack[:len(stack)-1]; t == nil {
				continue
			}
			if stack = append(stack, t.children...); !yield(t) {
				return
			}
		}
	}
}

// skipped returns how many blocks of the best chain come before best[0].
func (t *track) skipped() int {
	if len(t.best) == 0 {
		return 0
	}
	return t.best[0].depth
}

// bestAt returns the best block at a depth, or nil.
func (t *track) bestAt(depth int) *node {
	if i := depth - t.skipped(); i >= 0 && i < len(t.best) {
		return t.best[i]
	}
	return nil
}

func (n *node) isBest() bool { return n.track.bestAt(n.depth) == n }

// beats is the order of forks: most work, then first seen.
func (n *node) beats(rival *node) bool {
	if rival == nil {
		return true
	}
	order := n.work.Cmp(rival.work)
	return order > 0 || (order == 0 && n.seen < rival.seen)
}

// enter adds a valid block to the index.
func (c *Chain) enter(n *node) {
	c.index[n.hash] = n
	c.nodes, c.serial = append(c.nodes, n), n.serial+1
	c.seen++
	n.seen, n.disputed = c.seen, c.disputes.taints(n)
	if n.track == c.trunk {
		c.disputes.noteRoot(n)
	}
	if n.prev == nil {
		c.attach(n.track)
		n.track.first = append(n.track.first, n)
	} else {
		n.prev.next = append(n.prev.next, n)
	}
}

// chooseAll chooses every best chain from scratch. Of the trunks with the most
// work it takes the preferred one, if that is among them.
func (c *Chain) chooseAll(preferred *node) {
	tip := c.search(c.trunk)
	if preferred != nil && preferred.track == c.trunk && preferred.work == tip.work && !preferred.disputed {
		tip = preferred
	}
	c.moveTip(c.trunk, tip)
	c.chooseBelow(c.trunk, true)
}

// insert adds a valid block to the index, and chooses the best chains again.
//
// The trunk with the most work wins. A lower chain must extend what its
// parent's best block names, and be anchored on the best trunk; among those,
// most work wins. Blocks that are disputed or held back are left out.
func (c *Chain) insert(n *node) {
	c.enter(n)
	c.noteAge(n)
	c.arrive(n)
	if n.track == c.trunk && c.overrule() {
		c.chooseAll(c.trunk.tip())
	} else {
		c.consider(n)
	}
	c.release()
}

// consider makes n its shard's tip, if it wins.
func (c *Chain) consider(n *node) {
	t := n.track
	eligible := t == c.trunk || (n.extends(t.base) && n.anchor.isBest())
	if !eligible || n.disputed || n.held || !n.beats(t.tip()) {
		return
	}
	trunkForked := t == c.trunk && n.prev != t.tip()
	c.moveTip(t, n)
	c.chooseBelow(t, trunkForked)
}

// chooseBelow brings the shards below t in line with its tip.
func (c *Chain) chooseBelow(t *track, trunkForked bool) {
	for _, child := range t.children {
		if child == nil {
			continue
		}
		base, old := t.tip().covered(child), child.tip()
		// If the candidates only became fewer and the winner is among them, it stays.
		stays := !trunkForked && base.extends(child.base) && old.extends(base)
		if child.base = base; stays {
			continue
		}
		c.moveTip(child, c.search(child))
		c.chooseBelow(child, trunkForked)
	}
}

// search returns the best block that extends the base and is anchored on the
// best trunk. A block anchored elsewhere has no descendant that is not.
func (c *Chain) search(t *track) *node {
	best, stack := t.base, t.first
	if t.base != nil {
		stack = t.base.next
	}
	for stack = slices.Clone(stack); len(stack) > 0; {
		n := stack[len(stack)-1]
		if stack = stack[:len(stack)-1]; n.disputed || (t.parent != nil && !n.anchor.isBest()) {
			continue
		}
		if n.beats(best) && !c.hold(n) {
			best = n
		}
		stack = append(stack, n.next...)
	}
	return best
}

// moveTip makes tip the end of the best chain, and notes the changes.
func (c *Chain) moveTip(t *track, tip *node) {
	fork := tip
	for fork != nil && !fork.isBest() {
		fork = fork.prev
	}
	run, common := tip.since(fork), fork.length()-t.skipped()
	if c.changed != nil {
		for _, n := range slices.Concat(t.best[common:], run) {
			c.changed[n] = !c.changed[n]
		}
	}
	for _, n := range run {
		n.late = false
	}
	t.best = append(t.best[:common], run...)
}
