package index

import "github.com/btcsuite/btcd/chaincfg/chainhash"

// Locator returns hashes of the best trunk, from its tip back to genesis in growing steps.
func (x *Index) Locator() []chainhash.Hash {
	const dense = 10
	var locator []chainhash.Hash
	for depth, step := len(x.trunk.best)-1, 1; depth > 0; depth -= step {
		if locator = append(locator, x.trunk.best[depth].Hash); len(locator) >= dense {
			step *= 2
		}
	}
	return append(locator, x.rules.Genesis())
}

// Common returns the first best root block that a locator has.
func (x *Index) Common(locator []chainhash.Hash) *Node {
	for _, hash := range locator {
		if n := x.Get(hash); n != nil && n.Track == x.trunk && n.IsBest() {
			return n
		}
	}
	return x.nodes[0]
}

// After yields the best blocks after a best trunk block, each after all that it builds on. Of
// each shard below the trunk it leaves out the first so many that needless says.
func (x *Index) After(common *Node, needless func(*Track) int, yield func(*Node) bool) {
	for _, n := range x.trunk.best[common.Length():] {
		end := func(t *Track) *Node { return n.Covered(t) }
		if (!n.IsPlain() && !n.IsPruned() && !x.trunk.yieldBelow(n.Prev, end, needless, yield)) || !yield(n) {
			return
		}
	}
	x.trunk.yieldBelow(x.Tip(), (*Track).Tip, needless, yield)
}

// yieldBelow yields, children first, the blocks of the shards below t from what
// a trunk block covers up to an end on their best chains.
func (t *Track) yieldBelow(from *Node, end func(*Track) *Node, needless func(*Track) int, yield func(*Node) bool) bool {
	for _, child := range t.children {
		if child == nil {
			continue
		}
		if !child.yieldBelow(from, end, needless, yield) {
			return false
		}
		first, last := needless(child), end(child).Length()
		if first >= last {
			continue
		}
		for _, n := range child.best[max(first, from.Covered(child).Length())-child.skipped() : last-child.skipped()] {
			if !yield(n) {
				return false
			}
		}
	}
	return true
}
