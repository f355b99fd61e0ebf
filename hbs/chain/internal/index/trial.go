package index

import (
	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
)

// A trial lets the validator run on headers that are not in the index, by making
// nodes that stand in for them.
type trial struct {
	*Index
	// Under a valid header every anchor is its own or an earlier one. So any other
	// is a fault, and no other fork need be fetched.
	latest  *Node
	headers func(chainhash.Hash) *hbs.Header
}

// StandIn is [Index.Link] for a header below the root whose past is among some headers.
// It leaves out its links unless it has every header that they need, and returns no node
// if it lacks the previous one. The header's anchor must be awake.
func (x *Index) StandIn(h *hbs.Header, latest *Node, headers func(chainhash.Hash) *hbs.Header) (*Node, error) {
	t := trial{x, latest, headers}
	n := t.standIn(h, nil)
	prev, ok := t.lookUp(h.Base.PrevBlock)
	if !ok {
		return nil, nil
	}
	if err := t.CheckChildCount(h); err != nil {
		return nil, err
	}
	t.nameChildren(n, prev)
	if err := n.checkRelations(prev); err != nil {
		return nil, err
	}
	n.follow(prev)
	return n, nil
}

func (t trial) standIn(h *hbs.Header, prev *Node) *Node {
	n := &Node{Hash: h.Hash(), Header: h, Track: &Track{Position: h.Position, Parent: t.trunk}}
	if n.Anchor = t.Get(h.Anchor); n.Anchor == nil || !t.latest.Extends(n.Anchor) {
		n.Anchor = new(Node)
	}
	n.follow(prev)
	return n
}

// lookUp gives nil for the zero hash, which names no block.
func (t trial) lookUp(hash chainhash.Hash) (n *Node, ok bool) {
	if hash == (chainhash.Hash{}) {
		return nil, true
	}
	if h := t.headers(hash); h != nil {
		return t.standIn(h, nil), true
	}
	return nil, false
}

// nameChildren gives n and the block before it their tips, if all are at hand.
func (t trial) nameChildren(n, prev *Node) {
	var before, after []*Node
	for i, child := range t.params.Tree.Children(n.Header.Position) {
		last, ok := t.lookUp(prev.HeaderOrNil().Tip(i))
		if !ok {
			return
		}
		run, missing := t.rules.RunOf(child, n.Header.Tip(i), last.HeaderOrNil(), t.headers)
		if missing != (chainhash.Hash{}) {
			return
		}
		var tip *Node
		if last != nil && (n.Header.Tip(i) == last.Hash || (len(run) > 0 && run[0].Base.PrevBlock == last.Hash)) {
			tip = last
		}
		for _, h := range run {
			tip = t.standIn(h, tip)
		}
		before, after = append(before, last), append(after, tip)
	}
	if n.named = after; prev != nil {
		prev.named = before
	}
}
