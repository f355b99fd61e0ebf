package chain

import (
	"iter"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
)

// Locator returns hashes of the best root chain, from its tip back to genesis in
// growing steps, by which a peer's [Chain.After] finds where the two part.
func (c *Chain) Locator() []chainhash.Hash {
	const dense = 10
	var locator []chainhash.Hash
	for depth, step := len(c.trunk.best)-1, 1; depth > 0; depth -= step {
		if locator = append(locator, c.trunk.best[depth].hash); len(locator) >= dense {
			step *= 2
		}
	}
	return append(locator, c.rules.Genesis())
}

// After yields the best blocks that a peer with this locator may lack, each
// after all that it builds on: round by round, and last those that no root block
// covers yet. Send the peer those that its [Scope] holds or follows.
//
// To answer in parts, stop after a block at level 0 or above; the peer puts its
// hash first in the next locator. Do not add blocks while iterating.
func (c *Chain) After(locator []chainhash.Hash) iter.Seq[Ref] {
	return func(yield func(Ref) bool) {
		common := c.nodes[0]
		for _, hash := range locator {
			if n := c.index[hash]; n != nil && n.track == c.trunk && n.isBest() {
				common = n
				break
			}
		}
		for _, n := range c.trunk.best[common.length():] {
			end := func(t *track) *node { return n.covered(t) }
			if (!n.isPlain() && !c.trunk.yieldBelow(n.prev, end, yield)) || !yield(n.ref()) {
				return
			}
		}
		c.trunk.yieldBelow(c.trunk.tip(), (*track).tip, yield)
	}
}

// yieldBelow yields, children first, the blocks of the shards below t from what
// a trunk block covers up to an end on their best chains.
func (t *track) yieldBelow(from *node, end func(*track) *node, yield func(Ref) bool) bool {
	for _, child := range t.children {
		if child == nil {
			continue
		}
		if !child.yieldBelow(from, end, yield) {
			return false
		}
		for _, n := range child.best[from.covered(child).length():end(child).length()] {
			if !yield(n.ref()) {
				return false
			}
		}
	}
	return true
}
