package chain

import (
	"slices"
	"sort"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
)

// Nobody can give a pruned block, so holders may prune only what no stranger would still
// ask for. A lead cannot promise that: a stranger may know of a rival that the holder has
// refused, or has not been shown yet. So both count a block's age, which no rival changes.

// burialAge is the age at which a block is buried whatever its rivals. No node prunes a
// younger one, and one that prunes by its own choice waits half a dispute depth more.
func burialAge(p *hbs.Params) int { return p.DisputeDepth + p.DisputeDepth/2 }

// age counts the blocks by which the best root chain has grown since it had a root block
// to choose from. That is the block's depth below the tip, unless it came late: a private
// fork has any depth at once, and nobody has had the time to object to it.
func (c *Chain) age(n *node) int { return c.trunk.tip().depth - max(n.depth, n.came) }

// noteAge starts that of a root block. A restart forgets which came late, and a join,
// whose peers answer in any order, takes none for late.
func (c *Chain) noteAge(n *node) {
	if n.track == c.trunk && !c.joining {
		n.came = max(n.prev.came, c.trunk.tip().depth)
	}
}

// Buried reports whether a followed block is past doubt. More best root blocks than the
// dispute depth must cover it. They must also lead every undisputed chain without it by
// that depth, or have grown by one and a half times that depth since they came: depth
// alone is not enough, since a private fork can have it and lead by one block.
func (c *Chain) Buried(hash chainhash.Hash) bool {
	if c.Confirmations(hash) <= c.params.DisputeDepth {
		return false
	}
	n, tip := c.index[hash], c.trunk.tip()
	isRival := func(contender *node) bool { return !contender.disputed && !contender.covers(n) }
	return n.isPruned() || c.age(tip.firstCovering(n)) >= burialAge(&c.params) || !slices.ContainsFunc(c.contenders(tip), isRival)
}

// isFinal reports whether no dispute, nor the end of one, could take the chain off a best
// root block.
func (c *Chain) isFinal(n *node) bool {
	return !slices.ContainsFunc(c.contenders(c.disputes.heaviest), func(contender *node) bool { return !contender.extends(n) })
}

// contenders returns the first block of each root chain, a tip's own too, that the tip
// does not lead by the dispute depth. A lead is counted in the tip's own blocks, so that
// it is as long across a retarget.
func (c *Chain) contenders(tip *node) (firsts []*node) {
	if tip.depth < c.params.DisputeDepth {
		return c.nodes[:1]
	}
	limit := tip.ancestor(tip.depth - c.params.DisputeDepth).work
	for end := range c.disputes.ends {
		if end.work.Cmp(limit) <= 0 {
			continue
		}
		first := end.ancestor(sort.Search(end.depth, func(depth int) bool { return end.ancestor(depth).work.Cmp(limit) > 0 }))
		if !slices.Contains(firsts, first) {
			firsts = append(firsts, first)
		}
	}
	return firsts
}

// Confirmations counts the best root blocks that cover a followed block.
func (c *Chain) Confirmations(hash chainhash.Hash) int {
	n, tip := c.index[hash], c.trunk.tip()
	if n == nil || !tip.covers(n) {
		return 0
	}
	return tip.length() - tip.firstCovering(n).depth
}
