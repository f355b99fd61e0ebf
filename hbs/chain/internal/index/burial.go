package index

import (
	"cmp"
	"slices"
	"sort"
	"time"

	"github.com/hbslib/go-hbs/hbs"
)

// Nobody can give a pruned block, so holders may prune only what no stranger would still
// ask for. A lead cannot promise that: a stranger may know of a rival that the holder has
// refused, or has not been shown yet. So both count a block's age.

// BurialAge is the age at which a block is buried whatever its rivals. No node prunes a
// younger one, and one that prunes by its own choice waits half a dispute depth more.
func BurialAge(p *hbs.Params) int { return p.DisputeDepth + p.DisputeDepth/2 }

// age counts the blocks by which the best root chain has grown since a root block joined it.
// That is the block's depth below the tip, unless it has displaced a longer chain: a private
// fork has any depth at once, and nobody has had the time to object to it.
func (x *Index) age(n *Node) int { return x.Tip().Depth - max(n.Depth, n.displaced) }

// SetClock tells the time at which blocks come. Until it is called, as after a restart, every
// block is as old as it is deep.
func (x *Index) SetClock(now time.Time) { x.clock = max(x.clock, now.Unix()) }

// startAges is told of the root blocks that are about to end the best chain. What they
// displace counts only as far as it has been best for an interval: a node that syncs gets
// all forks at once, and their order must not set its ages apart from its peers'.
func (x *Index) startAges(run []*Node) {
	best, before := x.trunk.best, x.clock-int64(x.params.Policy.Interval/time.Second)
	displaced := sort.Search(len(best)-1, func(depth int) bool { return best[depth+1].bestSince > before })
	for _, n := range run {
		n.displaced, n.bestSince = max(n.displaced, n.Prev.displaced, displaced), cmp.Or(n.bestSince, x.clock)
	}
}

// isFinal reports whether no dispute, nor the end of one, could take the chain off a best
// root block.
func (x *Index) isFinal(n *Node) bool {
	return !slices.ContainsFunc(x.contenders(x.disputes.heaviest), func(contender *Node) bool { return !contender.Extends(n) })
}

// contenders returns the first block of each root chain, a tip's own too, that the tip
// does not lead by the dispute depth. A lead is counted in the tip's own blocks, so that
// it is as long across a retarget.
func (x *Index) contenders(tip *Node) (firsts []*Node) {
	if tip.Depth < x.params.DisputeDepth {
		return x.nodes[:1]
	}
	limit := tip.Ancestor(tip.Depth - x.params.DisputeDepth).Work
	for end := range x.disputes.ends {
		if end.Work.Cmp(limit) <= 0 {
			continue
		}
		first := end.Ancestor(sort.Search(end.Depth, func(depth int) bool { return end.Ancestor(depth).Work.Cmp(limit) > 0 }))
		if !slices.Contains(firsts, first) {
			firsts = append(firsts, first)
		}
	}
	return firsts
}

// Confirmations counts the best root blocks that cover a block, which may be nil.
func (x *Index) Confirmations(n *Node) int {
	tip := x.Tip()
	if n == nil || !tip.Covers(n) {
		return 0
	}
	return tip.Length() - tip.FirstCovering(n).Depth
}

// Buried reports whether a block, which may be nil, is past doubt.
func (x *Index) Buried(n *Node) bool {
	if x.Confirmations(n) <= x.params.DisputeDepth {
		return false
	}
	isRival := func(contender *Node) bool { return !contender.disputed && !contender.Covers(n) }
	return n.IsPruned() || x.age(x.Tip().FirstCovering(n)) >= BurialAge(&x.params) || !slices.ContainsFunc(x.contenders(x.Tip()), isRival)
}
