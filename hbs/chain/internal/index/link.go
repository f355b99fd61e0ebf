package index

import (
	"fmt"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/shard"
)

// Link finds the blocks that a header builds on and checks how they are
// related, or says which are missing. The index does not yet lead to the node.
func (x *Index) Link(h *hbs.Header, hash chainhash.Hash) (*Node, []Ref, error) {
	if (h.Merged != nil) != (x.params.Structure == hbs.Merged) {
		return nil, nil, fmt.Errorf("%w: this network is a %v one", hbs.ErrFormat, x.params.Structure)
	}
	if err := x.CheckHorizon(h); err != nil {
		return nil, nil, err
	}
	var missing []Ref
	lookUp := func(hash chainhash.Hash, p shard.Position) *Node {
		n := x.Get(hash)
		if want := (Ref{hash, p}); n == nil && hash != (chainhash.Hash{}) && !slices.Contains(missing, want) {
			missing = append(missing, want)
		}
		return n
	}
	n := &Node{Hash: hash, Header: h, number: len(x.nodes), Serial: x.serial, Work: h.Work()}
	var prev *Node
	if h.Position.Level <= 0 {
		prev = lookUp(h.Base.PrevBlock, x.anchorPosition(h.Position))
		n.Anchor = prev
	} else {
		prev, n.Anchor = lookUp(h.Base.PrevBlock, h.Position), lookUp(h.Anchor, x.anchorPosition(h.Position))
	}
	if children := x.FollowedChildren(h.Position); children != nil {
		if err := x.CheckChildCount(h); err != nil {
			return nil, nil, err
		}
		n.named = make([]*Node, len(children))
		for i, child := range children {
			n.named[i] = lookUp(h.Children[i].Tip, child)
		}
	}
	if len(missing) > 0 {
		return nil, missing, nil
	}
	n.Track = x.Track(h.Position)
	if err := x.Wake(n.Anchor); err != nil {
		return nil, nil, err
	}
	if err := n.checkRelations(prev); err != nil {
		return nil, nil, err
	}
	if err := n.checkContinues(prev); err != nil {
		return nil, nil, err
	}
	n.follow(prev)
	return n, nil, nil
}

// CheckChildCount wants a link for each child of a header's shard.
func (x *Index) CheckChildCount(h *hbs.Header) error {
	if want := len(x.params.Tree.Children(h.Position)); len(h.Children) != want {
		return fmt.Errorf("%w: %d children, want %d", hbs.ErrLink, len(h.Children), want)
	}
	return nil
}

// checkRelations holds the rules that need ancestry, which headers do not show.
func (n *Node) checkRelations(prev *Node) error {
	onTrunk := n.Track.Parent == nil
	switch {
	case prev != nil && prev.Track.Position != n.Track.Position, prev == nil && onTrunk:
		return fmt.Errorf("%w: %v is not in shard %v", hbs.ErrPrevious, n.Header.Base.PrevBlock, n.Header.Position)
	case n.Anchor == nil || n.Anchor.trunkState == nil:
		return fmt.Errorf("%w: %v is no root block", hbs.ErrAnchor, n.Header.Anchor)
	}
	own := n.Anchor.lastRoot
	if !onTrunk {
		if own = prev; prev != nil && !n.Anchor.Extends(prev.Anchor) {
			return fmt.Errorf("%w: %v does not follow the previous block's anchor", hbs.ErrAnchor, n.Anchor.Hash)
		}
	}
	children := n.Anchor.Round.Rules().Tree().Children(n.Track.Position)
	for i, tip := range n.named {
		switch {
		case tip != nil && tip.Track.Position != children[i]:
			return fmt.Errorf("%w: %v is not in child shard %d", hbs.ErrLink, tip.Hash, i)
		case !tip.Extends(own.Child(i)):
			return fmt.Errorf("%w: child shard %d does not continue from the block named before", hbs.ErrLink, i)
		case tip != nil && !n.Anchor.Extends(tip.Anchor):
			return fmt.Errorf("%w: that of child %v is ahead of this block's, or on another fork", hbs.ErrAnchor, tip.Hash)
		}
	}
	return nil
}

// checkContinues wants a lower block to follow what its anchor covers of its shard.
// One that does not can be under no valid root block, so a dossier needs no such rule.
func (n *Node) checkContinues(prev *Node) error {
	if n.Track.Parent == nil {
		return nil
	}
	covered, paced := n.Anchor.Covered(n.Track), n.Anchor.Round.Rules().Params().Structure.Paced()
	if !prev.Extends(covered) || (!paced && prev != covered) {
		return fmt.Errorf("%w: the block does not continue shard %v from where its anchor left it", hbs.ErrPrevious, n.Header.Position)
	}
	return nil
}

// OwnLineage returns what a linked node builds on in its own shard.
func (x *Index) OwnLineage(n *Node) hbs.Lineage {
	l := hbs.Lineage{Previous: n.Own().HeaderOrNil()}
	if n.Track.Parent == nil && x.scope.Holds(root) {
		l.Plain = &n.Prev.plain
	}
	return l
}

// Lineage returns the headers that a linked node builds on.
func (x *Index) Lineage(n *Node) hbs.Lineage {
	l, own := x.OwnLineage(n), n.Own()
	l.Children = slices.Grow(l.Children, len(n.named))
	for i, tip := range n.named {
		run := hbs.Run{Last: own.Child(i).HeaderOrNil()}
		for _, block := range tip.Since(own.Child(i)) {
			run.New = append(run.New, block.Header)
		}
		l.Children = append(l.Children, run)
	}
	return l
}

// anchorPosition returns where the anchors of the blocks at p are.
func (x *Index) anchorPosition(p shard.Position) shard.Position {
	if x.params.Structure == hbs.Hybrid && p != plain {
		return plain
	}
	return root
}

// FollowedChildren returns those of a shard, or nil if their headers are not kept.
func (x *Index) FollowedChildren(p shard.Position) []shard.Position {
	if children := x.params.Tree.Children(p); len(children) > 0 && x.scope.Follows(children[0]) {
		return children
	}
	return nil
}

// PastOf returns which stored blocks a linked node sees. Under the any-level
// rule that is all that it builds on. Otherwise it is its own chain alone, so the answer
// is the same whichever other shards are held.
func (x *Index) PastOf(n *Node) func(*Node) bool {
	return func(other *Node) bool {
		switch {
		case other.Track == n.Track:
			return n.Prev.Extends(other)
		case x.params.Spend != hbs.AnyLevel:
			return false
		case n.named != nil && x.params.Tree.Contains(n.Track.Position, other.Track.Position):
			return n.Covers(other)
		}
		return n.Anchor.Covers(other)
	}
}

// Next returns the node that a block on the best chains at p would have. It names nothing yet.
func (x *Index) Next(p shard.Position) *Node {
	n := &Node{Track: x.Track(p), Anchor: x.Tip()}
	x.attach(n.Track) // so that blocks which arrive meanwhile share it
	n.follow(n.Track.Tip())
	return n
}

// Name sets the tips of the children of a node from [Index.Next].
func (n *Node) Name(tips []*Node) { n.named = tips }

// Names reports whether those are the tips that n has.
func (n *Node) Names(tips []*Node) bool { return slices.Equal(n.named, tips) }

// CheckProof returns the trunk block, at or below anchor, to which a proof
// leads, and the shard in which it starts.
func (x *Index) CheckProof(proof *hbs.Proof, anchor *Node) (*Node, shard.Position, error) {
	if _, cited := proof.Citation(); cited || proof == nil {
		return nil, root, fmt.Errorf("%w: there is none", hbs.ErrProof)
	}
	covering := x.Get(proof.Root())
	if covering == nil || !anchor.Extends(covering) {
		return nil, root, fmt.Errorf("%w: %v is not at or below %v", hbs.ErrProofRoot, proof.Root(), anchor.Hash)
	}
	position, err := x.verify(proof, covering)
	if err == nil && x.params.Spend == hbs.HomeShard && !covering.Anchor.LikeRound().Mines(position) {
		err = fmt.Errorf("%w: level %d was not open at its root block", hbs.ErrProof, position.Level)
	}
	return covering, position, err
}

// verify reads no old header, or a failure of the storage could pass for a fault in the proof.
func (x *Index) verify(proof *hbs.Proof, covering *Node) (shard.Position, error) {
	if covering.Header == nil && !covering.IsGenesis() {
		return x.rules.ProofSource(proof)
	}
	return proof.Verify(x.params.Tree, covering.Header)
}
