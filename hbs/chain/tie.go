package chain

import "bytes"

// BreakTie moves to the root chain with the lowest hash among those with the
// most work, so that all nodes that know the same blocks choose the same one.
//
// A tie normally ends with the next block. In a lockstep tree of branch nodes
// there may be none: each side lacks the shards that mine for the other. Call
// BreakTie once a round has lasted several intervals, and no sooner, or a
// latecomer with a lucky hash could replace a root block that everyone has seen.
//
// It looks at every known block. The choice is not stored.
func (c *Chain) BreakTie() Update {
	tip := c.trunk.tip()
	lowest := tip
	for _, n := range c.nodes {
		if n.track == c.trunk && n.work == tip.work && bytes.Compare(n.hash[:], lowest.hash[:]) < 0 {
			lowest = n
		}
	}
	var update Update
	if lowest != tip {
		c.changed = make(map[*node]bool)
		c.moveTip(c.trunk, lowest)
		c.chooseBelow(c.trunk, true)
		c.report(&update)
		c.changed = nil
	}
	return update
}
