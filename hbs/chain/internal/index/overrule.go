package index

import (
	"math"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
)

// reconsider chooses the best chains again after a block's dispute has begun or ended.
func (x *Index) reconsider(hash chainhash.Hash) {
	n := x.Get(hash)
	if n == nil {
		x.overrule() // it may be pruned
		return
	}
	// The order matters: a dispute that is overruled at once must taint nothing.
	if overruled, moved := x.overrule(), x.retaint(n.number); overruled || moved {
		x.chooseAll(x.trunk.Tip())
	}
}

// retaint works out again which blocks from a number on are disputed, and reports
// whether that could change the best chains.
func (x *Index) retaint(from int) (matters bool) {
	for _, n := range x.nodes[from:] {
		disputed := x.disputes.taints(n)
		if disputed == n.disputed {
			continue
		}
		if n.disputed = disputed; !disputed {
			x.seen++
			n.seen = x.seen
			x.arrive(n)
		}
		matters = matters || !disputed || n.IsBest()
	}
	return matters
}

// overrule decides which disputes are buried too deep to count, and reports whether
// that has changed. While the heaviest root chain leads every undisputed one by the
// dispute depth, its own disputes are overruled, the earliest first. So all disputes
// together keep the best chain less than that depth behind it.
func (x *Index) overrule() (changed bool) {
	d, from := &x.disputes, len(x.nodes)
	open := x.openDisputes()
	upTo := x.overruledDepth(open)
	var news []*Mark
	for _, o := range open {
		if overruled := o.depth <= upTo; overruled != o.Overruled {
			if o.Overruled, from = overruled, min(from, o.block.number); overruled {
				news = append(news, o.Mark)
			}
		}
	}
	slices.SortFunc(news, func(a, b *Mark) int { return a.Number - b.Number })
	for _, m := range news {
		d.news = append(d.news, m.Ref)
	}
	x.retaint(from)
	return from < len(x.nodes)
}

// An openDispute is one about a block in the index.
type openDispute struct {
	*Mark
	block *Node
	depth int // of the first block of the heaviest chain that covers it
}

// The depths of a disputed block that is pruned, and of one that the heaviest chain lacks.
const behindHorizon, elsewhere = 0, math.MaxInt

// openDisputes also notes where the heaviest chain is first in dispute.
func (x *Index) openDisputes() (open []openDispute) {
	d := &x.disputes
	d.covering = nil
	for hash, m := range d.marks {
		n := x.Get(hash)
		var covering *Node
		switch {
		case m.Pardoned:
			continue
		case m.Buried > 0:
			covering = x.trunk.best[m.Buried]
		case n != nil:
			covering = d.heaviest.FirstCovering(n)
		}
		if covering != nil && (d.covering == nil || covering.Depth < d.covering.Depth) {
			d.covering = covering
		}
		switch {
		case n == nil:
		case covering == nil:
			open = append(open, openDispute{m, n, elsewhere})
		case n.IsPruned():
			open = append(open, openDispute{m, n, behindHorizon})
		default:
			open = append(open, openDispute{m, n, covering.Depth})
		}
	}
	return open
}

// overruledDepth returns how far up the heaviest chain its disputes must be overruled for
// some contender to be free of all. A fork with a dispute of its own never is, so it
// makes no difference whether a node has seen that fork.
func (x *Index) overruledDepth(open []openDispute) int {
	if !slices.ContainsFunc(open, func(o openDispute) bool { return o.depth != behindHorizon && o.depth != elsewhere }) {
		return behindHorizon
	}
	least := elsewhere
	for _, contender := range x.contenders(x.disputes.heaviest, x.params.DisputeDepth) {
		needed := behindHorizon
		for _, o := range open {
			if o.depth > needed && contender.Covers(o.block) {
				needed = o.depth
			}
		}
		least = min(least, needed)
	}
	return least
}

// InDispute reports whether a best block's fate hangs on a dispute about the
// heaviest root chain: whether the part of that chain before it fails to cover the block.
func (x *Index) InDispute(n *Node) bool {
	return x.disputes.covering != nil && !x.disputes.covering.Prev.Covers(n)
}
