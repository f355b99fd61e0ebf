package index

import (
	"slices"
	"sort"
	"time"

	"github.com/hbslib/go-hbs/hbs"
)

// Nobody can give a pruned block, so holders may prune only what no stranger would still
// ask for. A lead cannot promise that: a stranger may know of a rival that the holder has
// refused, or has not been shown yet. So strangers also go by a block's age.

// BurialAge is the age at which a block is buried whatever its rivals. No node prunes a
// younger one, and one that prunes by its own choice waits half a dispute depth more.
func BurialAge(p *hbs.Params) int { return p.DisputeDepth + p.DisputeDepth/2 }

// age counts the blocks by which the best root chain has grown since a root block joined it.
// That is the block's depth below the tip, unless it has displaced a longer chain: a private
// fork has any depth at once, and nobody has had the time to object to it.
func (x *Index) age(n *Node) int { return x.Tip().Depth - max(n.Depth, n.displaced) }

// SetClock tells the time at which blocks come.
func (x *Index) SetClock(now time.Time) { x.clock = max(x.clock, now.Unix()) }

// startAges is told of the root blocks that are about to leave the best chain, and of those
// that will end it. What these displace counts only as far as it has been best for an interval
// in all: a node that syncs gets all forks at once, and a bad fork leads for moments.
func (x *Index) startAges(leaving, joining []*Node) {
	best, before := x.trunk.best, x.clock-x.interval()
	displaced := sort.Search(len(best)-1, func(depth int) bool { return best[depth+1].bestSince > before })
	for _, n := range leaving {
		n.followed = x.clock - n.bestSince
	}
	for _, n := range joining {
		// A lighter chain can be the longer one.
		n.displaced = max(n.displaced, n.Prev.displaced, min(displaced, joining[len(joining)-1].Depth))
		n.bestSince = x.clock - n.followed
	}
}

func (x *Index) interval() int64 { return int64(x.params.Policy.Interval / time.Second) }

// isFinal reports whether a best root block has an age, whichever undisputed chains it may
// have displaced before a restart, and no dispute nor the end of one could take the chain off it.
func (x *Index) isFinal(n *Node, age int) bool {
	lacksIt := func(contender *Node) bool { return !contender.Extends(n) }
	isRival := func(contender *Node) bool { return !contender.disputed && lacksIt(contender) }
	return x.age(n) >= age && !slices.ContainsFunc(x.contenders(x.Tip(), age), isRival) &&
		!slices.ContainsFunc(x.contenders(x.disputes.heaviest, x.params.DisputeDepth), lacksIt)
}

// contenders returns the first block of each root chain, a tip's own too, that the tip
// does not lead by so many blocks. A lead is counted in the tip's own blocks, so that
// it is as long across a retarget.
func (x *Index) contenders(tip *Node, lead int) (firsts []*Node) {
	if tip.Depth < lead {
		return x.nodes[:1]
	}
	limit := tip.Ancestor(tip.Depth - lead).Work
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
	return n.IsPruned() || x.age(x.Tip().FirstCovering(n)) >= BurialAge(&x.params) || !slices.ContainsFunc(x.contenders(x.Tip(), x.params.DisputeDepth), isRival)
}
