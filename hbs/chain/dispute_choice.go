package chain

import (
	"math"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
)

// reconsider chooses the best chains again after a block's dispute has begun or ended.
func (c *Chain) reconsider(hash chainhash.Hash) {
	n := c.index[hash]
	if n == nil {
		c.overrule() // it may be pruned
		return
	}
	// The order matters: a dispute that is overruled at once must taint nothing.
	if overruled, moved := c.overrule(), c.retaint(n.number); overruled || moved {
		c.chooseAll(c.trunk.tip())
	}
}

// retaint works out again which blocks from a number on are disputed, and reports
// whether that could change the best chains.
func (c *Chain) retaint(from int) (matters bool) {
	for _, n := range c.nodes[from:] {
		disputed := c.disputes.taints(n)
		if disputed == n.disputed {
			continue
		}
		if n.disputed = disputed; !disputed {
			c.seen++
			n.seen = c.seen
			c.arrive(n)
		}
		matters = matters || !disputed || n.isBest()
	}
	return matters
}

// overrule decides which disputes are buried too deep to count, and reports whether
// that has changed. While the heaviest root chain leads every undisputed one by the
// dispute depth, its own disputes are overruled, the earliest first. So all disputes
// together keep the best chain less than that depth behind it.
func (c *Chain) overrule() (changed bool) {
	d, from := &c.disputes, len(c.nodes)
	open := c.openDisputes()
	upTo := c.overruledDepth(open)
	var news []*mark
	for _, o := range open {
		if overruled := o.depth <= upTo; overruled != o.Overruled {
			if o.Overruled, from = overruled, min(from, o.block.number); overruled {
				news = append(news, o.mark)
			}
		}
	}
	slices.SortFunc(news, func(a, b *mark) int { return a.number - b.number })
	for _, m := range news {
		d.news = append(d.news, m.Ref)
	}
	c.retaint(from)
	return from < len(c.nodes)
}

// An openDispute is one about a block in the index.
type openDispute struct {
	*mark
	block *node
	depth int // of the first block of the heaviest chain that covers it
}

// The depths of a disputed block that is pruned, and of one that the heaviest chain lacks.
const behindHorizon, elsewhere = 0, math.MaxInt

// openDisputes also notes where the heaviest chain is first in dispute.
func (c *Chain) openDisputes() (open []openDispute) {
	d := &c.disputes
	d.covering = nil
	for hash, m := range d.marks {
		n := c.index[hash]
		var covering *node
		switch {
		case m.pardoned:
			continue
		case m.buried > 0:
			covering = c.trunk.best[m.buried]
		case n != nil:
			covering = d.heaviest.firstCovering(n)
		}
		if covering != nil && (d.covering == nil || covering.depth < d.covering.depth) {
			d.covering = covering
		}
		switch {
		case n == nil:
		case covering == nil:
			open = append(open, openDispute{m, n, elsewhere})
		case n.isPruned():
			open = append(open, openDispute{m, n, behindHorizon})
		default:
			open = append(open, openDispute{m, n, covering.depth})
		}
	}
	return open
}

// overruledDepth returns how far up the heaviest chain its disputes must be overruled for
// some contender to be free of all. A fork with a dispute of its own never is, so it
// makes no difference whether a node has seen that fork.
func (c *Chain) overruledDepth(open []openDispute) int {
	if !slices.ContainsFunc(open, func(o openDispute) bool { return o.depth != behindHorizon && o.depth != elsewhere }) {
		return behindHorizon
	}
	least := elsewhere
	for _, contender := range c.contenders(c.disputes.heaviest) {
		needed := behindHorizon
		for _, o := range open {
			if o.depth > needed && contender.covers(o.block) {
				needed = o.depth
			}
		}
		least = min(least, needed)
	}
	return least
}

// inDispute reports whether a best block's fate hangs on a dispute about the
// heaviest root chain: whether the part of that chain before it fails to cover the block.
func (c *Chain) inDispute(n *node) bool {
	return c.disputes.covering != nil && !c.disputes.covering.prev.covers(n)
}
