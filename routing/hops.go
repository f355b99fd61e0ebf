package routing

import (
	"math/rand/v2"
	"slices"

	"github.com/hbslib/go-hbs/shard"
)

// A branch lists the leaves below each shard from the root to some target, so
// that comparing a peer with the target takes no division.
type branch []struct{ first, end int }

func branchOf(tree shard.Tree, target shard.Position) branch {
	b := make(branch, target.Level+1)
	leaves := tree.Width(tree.Levels() - 1 - target.Level)
	for level, index := target.Level, target.Index; level >= 0; level-- {
		b[level].first, b[level].end = index*leaves, (index+1)*leaves
		if level > 0 {
			index, leaves = index/tree.Arity(), leaves*tree.Arity()
		}
	}
	return b
}

func firstLeaf(tree shard.Tree, p shard.Position) int {
	return p.Index * tree.Width(tree.Levels()-1-p.Level)
}

// meet returns the level of the lowest common ancestor of the target and a
// hold, given by its level and first leaf, and whether the target is held.
func (b branch) meet(level, firstLeaf int) (depth int, holds bool) {
	last := min(level, len(b)-1)
	for depth < last && b[depth+1].first <= firstLeaf && firstLeaf < b[depth+1].end {
		depth++
	}
	return depth, depth == last
}

// A reach says which peers may take a copy of a message.
type reach uint8

const (
	anyPeer     reach = iota // for the origin, which may know no better
	closerPeers              // for a relay, so that a path cannot loop
	holderPeers              // for the end of a path
)

// A query asks the table for the best peers on the way to a target.
type query[ID comparable] struct {
	target shard.Position
	reach  reach
	never  []ID
	stale  []ID // taken last
}

// NextHops returns up to n peers to which the owner would first send a message
// for target, best first: those closer to it than the owner, then others that
// hold it, then the rest. Within each group, peers that answer go before those
// that have not, and closer before farther. Ties are broken by random, or by
// the table's order if that is nil.
//
// Closeness is the level down to which a hold follows the target's branch. So
// a node that holds the whole tree is a last resort, not everybody's hub.
func (t *Table[ID]) NextHops(target shard.Position, n int, random rand.Source) []Peer[ID] {
	var peers []Peer[ID]
	for _, c := range t.choose(query[ID]{target: target}, n, random) {
		peers = append(peers, c.Peer)
	}
	return peers
}

type candidate[ID comparable] struct {
	*entry[ID]
	score uint64
}

// Bits of a candidate's score, from the least weight to the most. The 32 bits
// below them break ties.
const (
	scoreDepth  = 1 << 32
	scoreAlive  = 1 << 40
	scoreHolder = 1 << 44
	scoreCloser = 1 << 45
	scoreFresh  = 1 << 46
)

// choose returns the n best answers to q. They are valid until the table changes.
func (t *Table[ID]) choose(q query[ID], n int, random rand.Source) []candidate[ID] {
	if n = min(n, t.Len()); n <= 0 || !t.config.Tree.Has(q.target) {
		return nil
	}
	branch := branchOf(t.config.Tree, q.target)
	own, _ := branch.meet(t.self.Hold.Level, t.branch[t.self.Hold.Level].first)
	best := make([]candidate[ID], 0, n)
	for _, b := range t.buckets {
		if _, onBranch := branch.meet(b.shard.Level, b.firstLeaf); !onBranch && q.reach != anyPeer {
			continue // nobody there is closer or a holder
		}
		for i := range b.entries {
			e := &b.entries[i]
			depth, holds := branch.meet(e.Hold.Level, e.firstLeaf)
			if (q.reach == closerPeers && depth <= own) || (q.reach == holderPeers && !holds) || slices.Contains(q.never, e.ID) {
				continue
			}
			score := uint64(depth)*scoreDepth + uint64(deadAfter-e.misses)*scoreAlive
			if depth > own {
				score += scoreCloser
			} else if holds {
				score += scoreHolder
			}
			if !slices.Contains(q.stale, e.ID) {
				score += scoreFresh
			}
			if len(best) == n && score+scoreDepth <= best[n-1].score {
				continue // no draw could make up for it
			}
			if random != nil {
				score += random.Uint64() % scoreDepth
			}
			best = insert(best, n, candidate[ID]{e, score})
		}
	}
	return best
}

// insert adds c to a list of at most n candidates, sorted by falling score.
func insert[ID comparable](best []candidate[ID], n int, c candidate[ID]) []candidate[ID] {
	at := len(best)
	for at > 0 && best[at-1].score < c.score {
		at--
	}
	if at == n {
		return best
	}
	return slices.Insert(best[:min(len(best), n-1)], at, c)
}
