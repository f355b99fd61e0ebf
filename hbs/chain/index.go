package chain

import (
	"fmt"
	"slices"
	"sort"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/shard"
)

// A node is a valid block in the index. A nil node is the start of a lower
// shard's chain, before its first block.
//
// Genesis, root blocks and a hybrid's plain blocks form one chain, the trunk.
type node struct {
	hash     chainhash.Hash
	header   *hbs.Header // nil for genesis
	number   int         // in order of acceptance, so after all that it builds on; 0 once pruned
	serial   int         // the number of its records, which pruning does not change
	track    *track
	seen     int  // orders equals: by arrival, or by the end of a dispute
	disputed bool // it is, or builds on, a block in a dispute that is not overruled
	late     bool // its fork has not been ahead, nor the best; see [Chain.HoldBack]
	held     bool // it names a late block, and cannot be its shard's tip for now

	depth int // blocks before it in its chain
	work  pow.Work
	prev  *node
	jump  *node // an ancestor further back, for logarithmic look-ups
	next  []*node

	anchor *node   // on the trunk; prev for a trunk block
	named  []*node // each child's tip, or nil if the children are not followed

	*trunkState // nil off the trunk
}

type trunkState struct {
	round    *hbs.Round        // that builds on this block
	lastRoot *node             // this block or the root before it; nil for genesis
	plain    difficulty.Totals // of all plain blocks up to this one
	came     int               // the best chain's depth when this block came; see [Chain.age]
}

func byNumber(a, b *node) int { return a.number - b.number }

func (n *node) isPlain() bool { return n.header != nil && n.header.Position == plain }

func (n *node) headerOrNil() *hbs.Header {
	if n == nil {
		return nil
	}
	return n.header
}

// length returns the number of blocks in the chain that ends with n.
func (n *node) length() int {
	if n == nil {
		return 0
	}
	return n.depth + 1
}

// ancestor returns the block at a depth in the chain that ends with n, or the
// floor if that block is pruned.
func (n *node) ancestor(depth int) *node {
	for n.depth > depth && n.prev != nil {
		if n.jump.depth >= depth {
			n = n.jump
		} else {
			n = n.prev
		}
	}
	return n
}

// extends reports whether n is base or comes after it in one chain.
func (n *node) extends(base *node) bool {
	return base == nil || (n != nil && n.ancestor(base.depth) == base)
}

// since returns the blocks after base up to n, which must extend it, oldest first.
func (n *node) since(base *node) []*node {
	run := make([]*node, n.length()-base.length())
	for i := len(run) - 1; i >= 0; i-- {
		run[i], n = n, n.prev
	}
	return run
}

// own returns the last block at n's position before n.
func (n *node) own() *node {
	if n.track.parent == nil {
		return n.prev.lastRoot
	}
	return n.prev
}

// child returns the tip that n names of a child shard.
func (n *node) child(index int) *node {
	if n == nil || n.named == nil {
		return nil
	}
	return n.named[index]
}

// covered returns the last block of t, at or below n's shard, that n covers.
func (n *node) covered(t *track) *node {
	switch {
	case n == nil:
		return nil
	case n.track != t:
		return n.covered(t.parent).child(t.index)
	case t.parent == nil && n.trunkState != nil:
		return n.lastRoot
	}
	return n
}

// covers reports whether x, at or below n's shard, is n or in its past.
func (n *node) covers(x *node) bool {
	if x.track == n.track {
		return n.extends(x)
	}
	return n.covered(x.track).extends(x)
}

// firstCovering returns the first block in the chain that ends with n that
// covers x, or nil.
func (n *node) firstCovering(x *node) *node {
	if n == nil || !n.covers(x) {
		return nil
	}
	return n.ancestor(sort.Search(n.depth, func(depth int) bool { return n.ancestor(depth).covers(x) }))
}

// follow puts n after prev.
func (n *node) follow(prev *node) {
	n.prev, n.depth = prev, prev.length()
	if prev == nil {
		n.jump = n
		return
	}
	n.work = n.work.Add(prev.work)
	n.leap()
}

// leap sets n's skew-binary jump pointer from those before it.
func (n *node) leap() {
	prev := n.prev
	n.jump = prev
	if far := prev.jump; prev.depth-far.depth == far.depth-far.jump.depth {
		n.jump = far.jump
	}
}

// open derives the round that follows a trunk block, given its totals if it is
// a plain one.
func (n *node) open(plain difficulty.Totals) error {
	if n.track.parent != nil {
		return nil
	}
	round, err := n.prev.round.Next(n.header)
	state := &trunkState{round: round, lastRoot: n, plain: n.prev.plain.Add(plain)}
	if n.isPlain() {
		state.lastRoot = n.prev
	}
	n.trunkState = state
	return err
}

// link finds the blocks that a header builds on and checks how they are
// related, or says which are missing. The index does not yet lead to the node.
func (c *Chain) link(h *hbs.Header, hash chainhash.Hash) (*node, []Ref, error) {
	if (h.Merged != nil) != (c.params.Structure == hbs.Merged) {
		return nil, nil, fmt.Errorf("%w: this network is a %v one", hbs.ErrFormat, c.params.Structure)
	}
	if err := c.checkHorizon(h); err != nil {
		return nil, nil, err
	}
	var missing []Ref
	lookUp := func(hash chainhash.Hash, p shard.Position) *node {
		n := c.index[hash]
		if want := (Ref{hash, p}); n == nil && hash != (chainhash.Hash{}) && !slices.Contains(missing, want) {
			missing = append(missing, want)
		}
		return n
	}
	n := &node{hash: hash, header: h, number: len(c.nodes), serial: c.serial, work: h.Work()}
	var prev *node
	if h.Position.Level <= 0 {
		prev = lookUp(h.Base.PrevBlock, c.anchorPosition(h.Position))
		n.anchor = prev
	} else {
		prev, n.anchor = lookUp(h.Base.PrevBlock, h.Position), lookUp(h.Anchor, c.anchorPosition(h.Position))
	}
	if children := c.followedChildren(h.Position); children != nil {
		if err := c.checkChildCount(h); err != nil {
			return nil, nil, err
		}
		n.named = make([]*node, len(children))
		for i, child := range children {
			n.named[i] = lookUp(h.Children[i].Tip, child)
		}
	}
	if len(missing) > 0 {
		return nil, missing, nil
	}
	n.track = c.track(h.Position)
	if err := n.checkRelations(prev); err != nil {
		return nil, nil, err
	}
	if err := n.checkContinues(prev); err != nil {
		return nil, nil, err
	}
	n.follow(prev)
	return n, nil, nil
}

func (c *Chain) checkChildCount(h *hbs.Header) error {
	if want := len(c.params.Tree.Children(h.Position)); len(h.Children) != want {
		return fmt.Errorf("%w: %d children, want %d", hbs.ErrLink, len(h.Children), want)
	}
	return nil
}

// checkRelations holds the rules that need ancestry, which headers do not show.
func (n *node) checkRelations(prev *node) error {
	onTrunk := n.track.parent == nil
	switch {
	case prev != nil && prev.track.position != n.track.position, prev == nil && onTrunk:
		return fmt.Errorf("%w: %v is not in shard %v", hbs.ErrPrevious, n.header.Base.PrevBlock, n.header.Position)
	case n.anchor == nil || n.anchor.trunkState == nil:
		return fmt.Errorf("%w: %v is no root block", hbs.ErrAnchor, n.header.Anchor)
	}
	own := n.anchor.lastRoot
	if !onTrunk {
		if own = prev; prev != nil && !n.anchor.extends(prev.anchor) {
			return fmt.Errorf("%w: %v does not follow the previous block's anchor", hbs.ErrAnchor, n.anchor.hash)
		}
	}
	children := n.anchor.round.Rules().Tree().Children(n.track.position)
	for i, tip := range n.named {
		switch {
		case tip != nil && tip.track.position != children[i]:
			return fmt.Errorf("%w: %v is not in child shard %d", hbs.ErrLink, tip.hash, i)
		case !tip.extends(own.child(i)):
			return fmt.Errorf("%w: child shard %d does not continue from the block named before", hbs.ErrLink, i)
		case tip != nil && !n.anchor.extends(tip.anchor):
			return fmt.Errorf("%w: that of child %v is ahead of this block's, or on another fork", hbs.ErrAnchor, tip.hash)
		}
	}
	return nil
}

// checkContinues wants a lower block to follow what its anchor covers of its shard.
// One that does not can be under no valid root block, so a dossier needs no such rule.
func (n *node) checkContinues(prev *node) error {
	if n.track.parent == nil {
		return nil
	}
	covered, paced := n.anchor.covered(n.track), n.anchor.round.Rules().Params().Structure.Paced()
	if !prev.extends(covered) || (!paced && prev != covered) {
		return fmt.Errorf("%w: the block does not continue shard %v from where its anchor left it", hbs.ErrPrevious, n.header.Position)
	}
	return nil
}

// ownLineage returns what a linked node builds on in its own shard.
func (c *Chain) ownLineage(n *node) hbs.Lineage {
	l := hbs.Lineage{Previous: n.own().headerOrNil()}
	if n.track.parent == nil && c.config.Mode != Light {
		l.Plain = &n.prev.plain
	}
	return l
}

// lineage returns the headers that a linked node builds on.
func (c *Chain) lineage(n *node) hbs.Lineage {
	l, own := c.ownLineage(n), n.own()
	l.Children = slices.Grow(l.Children, len(n.named))
	for i, tip := range n.named {
		run := hbs.Run{Last: own.child(i).headerOrNil()}
		for _, block := range tip.since(own.child(i)) {
			run.New = append(run.New, block.header)
		}
		l.Children = append(l.Children, run)
	}
	return l
}

// anchorPosition returns where the anchors of the blocks at p are.
func (c *Chain) anchorPosition(p shard.Position) shard.Position {
	if c.params.Structure == hbs.Hybrid && p != plain {
		return plain
	}
	return root
}

func (c *Chain) followedChildren(p shard.Position) []shard.Position {
	if children := c.params.Tree.Children(p); len(children) > 0 && c.Follows(children[0]) {
		return children
	}
	return nil
}
