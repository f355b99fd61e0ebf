package index

import (
	"sort"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/internal/merklelog"
	"github.com/hbslib/go-hbs/pow"
)

// A Node is a valid block in the index. A nil node is the start of a lower
// shard's chain, before its first block.
//
// Genesis, root blocks and a hybrid's plain blocks form one chain, the trunk.
type Node struct {
	Hash   chainhash.Hash
	Header *hbs.Header // nil for genesis; see [Index.HeaderOf] for a root block before the horizon
	Serial int         // the number of its records, which pruning does not change
	Track  *Track
	Depth  int      // blocks before it in its chain
	Work   pow.Work // of that chain with it
	Prev   *Node
	Anchor *Node // on the trunk; Prev for a trunk block

	*trunkState // nil off the trunk

	named []*Node // each child's tip, or nil if the children are not followed
	jump  *Node   // an ancestor further back, for logarithmic look-ups
	next  []*Node

	number   int  // in order of acceptance, so after all that it builds on; 0 once pruned
	seen     int  // orders equals: by arrival, or by the end of a dispute
	disputed bool // see [Node.Disputed]
	late     bool // its fork has not been ahead, nor the best; see [Index.HoldBack]
	held     bool // it names a late block, and cannot be its shard's tip for now

	median uint32 // the median time of an old root block's round
}

type trunkState struct {
	Round    *hbs.Round        // that builds on this block; before the horizon it needs [Index.Wake]
	lastRoot *Node             // this block or the root before it; nil for genesis
	plain    difficulty.Totals // of all plain blocks up to this one

	displaced int   // the depth of the best chain before this block joined it; see [Index.age]
	bestSince int64 // the clock, less all the time for which it has been best
	followed  int64 // that time in seconds, when it last left the best chain
}

func byNumber(a, b *Node) int { return a.number - b.number }

// Ref names a block other than genesis.
func (n *Node) Ref() Ref {
	if n.IsPlain() {
		return Ref{n.Hash, plain}
	}
	return Ref{n.Hash, n.Track.Position}
}

// IsGenesis reports whether n is the start of the trunk.
func (n *Node) IsGenesis() bool { return n.Depth == 0 && n.Track.IsTrunk() }

// Disputed reports whether n is, or builds on, a block in a dispute that is not overruled.
func (n *Node) Disputed() bool { return n.disputed }

// IsPlain reports whether n is a hybrid's plain block.
func (n *Node) IsPlain() bool { return n.Header != nil && n.Header.Position == plain }

// IsPruned reports whether n is a floor, a root block before the horizon, or genesis.
func (n *Node) IsPruned() bool { return n.number == 0 }

// IsBest reports whether n is on the best chain of its shard.
func (n *Node) IsBest() bool { return n.Track.BestAt(n.Depth) == n }

// HeaderOrNil is nil for no block, for genesis, and for a root block before the horizon.
func (n *Node) HeaderOrNil() *hbs.Header {
	if n == nil {
		return nil
	}
	return n.Header
}

// Length returns the number of blocks in the chain that ends with n.
func (n *Node) Length() int {
	if n == nil {
		return 0
	}
	return n.Depth + 1
}

// Ancestor returns the block at a depth in the chain that ends with n, or the
// floor if that block is pruned.
func (n *Node) Ancestor(depth int) *Node {
	for n.Depth > depth && n.Prev != nil {
		if n.jump.Depth >= depth {
			n = n.jump
		} else {
			n = n.Prev
		}
	}
	return n
}

// Extends reports whether n is base or comes after it in one chain.
func (n *Node) Extends(base *Node) bool {
	return base == nil || (n != nil && n.Ancestor(base.Depth) == base)
}

// Since returns the blocks after base up to n, which must extend it, oldest first.
func (n *Node) Since(base *Node) []*Node {
	run := make([]*Node, n.Length()-base.Length())
	for i := len(run) - 1; i >= 0; i-- {
		run[i], n = n, n.Prev
	}
	return run
}

// Own returns the last block at n's position before n.
func (n *Node) Own() *Node {
	if n.Track.Parent == nil {
		return n.Prev.lastRoot
	}
	return n.Prev
}

// Child returns the tip that n names of a child shard.
func (n *Node) Child(index int) *Node {
	if n == nil || n.named == nil {
		return nil
	}
	return n.named[index]
}

// Covered returns the last block of t, at or below n's shard, that n covers.
func (n *Node) Covered(t *Track) *Node {
	switch {
	case n == nil:
		return nil
	case n.Track != t:
		return n.Covered(t.Parent).Child(t.Index)
	case t.Parent == nil && n.trunkState != nil && n.trunkState != asleep:
		return n.lastRoot
	}
	return n
}

// Covers reports whether x, at or below n's shard, is n or in its past.
func (n *Node) Covers(x *Node) bool {
	if x.Track == n.Track {
		return n.Extends(x)
	}
	return n.Covered(x.Track).Extends(x)
}

// FirstCovering returns the first block in the chain that ends with n that
// covers x, or nil.
func (n *Node) FirstCovering(x *Node) *Node {
	if n == nil || !n.Covers(x) {
		return nil
	}
	return n.Ancestor(sort.Search(n.Depth, func(depth int) bool { return n.Ancestor(depth).Covers(x) }))
}

// Logs returns those of the chain that ends with n, which must not be before its floor.
func (n *Node) Logs() hbs.Logs {
	if n == nil || n.Header == nil {
		return hbs.Logs{}
	}
	return n.Header.Merged.Logs
}

// LoggedBy returns the first block in the chain that ends with n whose log has
// more than so many hashes.
func (n *Node) LoggedBy(log hbs.Log, index int64) *Node {
	has := func(n *Node) bool { return merklelog.Count(n.Logs()[log].Size) > index }
	for has(n.Prev) {
		if has(n.jump) {
			n = n.jump
		} else {
			n = n.Prev
		}
	}
	return n
}

// follow puts n after prev.
func (n *Node) follow(prev *Node) {
	n.Prev, n.Depth = prev, prev.Length()
	if prev == nil {
		n.jump = n
		return
	}
	n.Work = n.Work.Add(prev.Work)
	n.leap()
}

// leap sets n's skew-binary jump pointer from those before it.
func (n *Node) leap() {
	prev := n.Prev
	n.jump = prev
	if far := prev.jump; prev.Depth-far.Depth == far.Depth-far.jump.Depth {
		n.jump = far.jump
	}
}

// Open derives the round that follows a trunk block, given its totals if it is
// a plain one.
func (n *Node) Open(plain difficulty.Totals) error {
	if n.Track.Parent != nil {
		return nil
	}
	round, err := n.Prev.Round.Next(n.Header)
	state := &trunkState{Round: round, lastRoot: n, plain: n.Prev.plain.Add(plain)}
	if n.IsPlain() {
		state.lastRoot = n.Prev
	}
	n.trunkState = state
	return err
}
