// Package snapshot serves what a pruned chain keeps up to a buried root block, and fills
// storage with it: from peers' pieces, and from the chain that it is to replace.
package snapshot

import (
	"errors"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/archive"
	"github.com/hbslib/go-hbs/hbs/chain/internal/blockdb"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/shard"
)

// Errors about a piece.
var (
	ErrPiece    = errors.New("chain: wrong piece of a snapshot")
	ErrUnwanted = errors.New("chain: piece not wanted")
)

// A Source is a stored chain.
type Source struct {
	Store  *store.Store
	Index  *index.Index
	Blocks *blockdb.DB
	Scope  index.Scope
}

// A Snapshot is one that is coming in.
type Snapshot struct {
	roots    *Source                  // a light chain, whose horizon is the buried block
	old      *Source                  // the chain to be replaced, or nil
	spares   map[chainhash.Hash]spare // of that chain
	tree     shard.Tree
	scope    index.Scope
	remnants map[shard.Position]archive.Remnant
}

var root shard.Position

// Open starts or resumes the snapshot of a scope, in the storage of a chain of root headers.
// The old chain may be nil.
func Open(roots, old *Source, scope index.Scope) (j *Snapshot, err error) {
	j = &Snapshot{roots: roots, old: old, tree: roots.Index.Rules().Tree(), scope: scope, remnants: make(map[shard.Position]archive.Remnant)}
	if old != nil {
		if j.spares, err = old.indexSpares(); err != nil {
			return nil, err
		}
	}
	return j, j.review(root)
}

// review loads the remnants from a shard down, and deletes what the scope has no use
// for. Children go first, since only their parent's remnant leads to them.
func (j *Snapshot) review(p shard.Position) error {
	c, tree := j.roots, j.tree
	m, found, err := c.Blocks.Archives().Remnant(p)
	if err != nil || (!found && p != root) {
		return err
	}
	for _, child := range tree.Children(p) {
		if err := j.review(child); err != nil {
			return err
		}
	}
	for !j.scope.Holds(p) && !m.IsBare() {
		var ch store.Change
		if m, err = c.Blocks.Archives().Shed(p, m, &ch); err != nil {
			return err
		}
		if err := c.Store.Apply(&ch); err != nil {
			return err
		}
	}
	if !found || j.scope.Holds(p) || (p != root && j.scope.Follows(p)) {
		j.remnants[p] = m
		return nil
	}
	return c.Store.Apply(&store.Change{Deleted: [][]byte{store.KeyRemnant.Shard(p)}})
}

// Requests returns up to 256 pieces that are lacking and can be checked.
func (j *Snapshot) Requests() (requests []Request) {
	const most = 256
	for stack := []shard.Position{root}; len(stack) > 0 && len(requests) < most; {
		p := stack[len(stack)-1]
		stack, requests = stack[:len(stack)-1], append(requests, j.wanted(p)...)
		if j.floor(p) != nil {
			stack = append(stack, j.followedChildren(p)...)
		}
	}
	return requests[:min(len(requests), most)]
}

func (j *Snapshot) followedChildren(p shard.Position) []shard.Position {
	tree := j.tree
	if children := tree.Children(p); len(children) > 0 && j.scope.Follows(children[0]) {
		return children
	}
	return nil
}

// named returns the hash of a lower shard's floor, or zero if it has none or its
// parent's has not come.
func (j *Snapshot) named(p shard.Position) chainhash.Hash {
	parent, _ := j.tree.Parent(p)
	return j.floor(parent).Tip(p.Index % j.tree.Arity())
}

// floor returns a shard's, if it has come.
func (j *Snapshot) floor(p shard.Position) *hbs.Header {
	if p == root {
		return j.roots.Index.Horizon().HeaderOrNil()
	}
	if h := j.remnants[p].Floor; h != nil && h.Hash() == j.named(p) {
		return h
	}
	return nil
}

// wanted returns the next piece of each part of one shard.
func (j *Snapshot) wanted(p shard.Position) (requests []Request) {
	tree, top, m := j.tree, j.roots.Index.Horizon(), j.remnants[p]
	if top == nil || !tree.Has(p) || !j.scope.Follows(p) {
		return nil
	}
	want := func(part Part, from int64) { requests = append(requests, Request{top.Hash, p, part, from}) }
	floor := j.floor(p)
	if floor == nil && j.named(p) != (chainhash.Hash{}) {
		want(partHeader, 0)
	}
	if floor == nil || !j.scope.Holds(p) {
		return requests
	}
	for _, log := range archive.Logs {
		if m.Sizes[log] < floor.Merged.Logs[log].Size {
			want(Part(log), m.Sizes[log])
		}
	}
	if !m.HasRewards(floor.Merged.Logs) {
		want(partRewards, 0)
	}
	if unpaid := archive.UnpaidAt(floor); m.Unpaid.End < unpaid.End {
		want(partUnpaid, m.Unpaid.Next(unpaid))
	}
	// An outline is checked against its parent's.
	parent, below := tree.Parent(p)
	if below && m.Outlined < top.Depth && (parent == root || j.remnants[parent].Outlined >= lastOutline(m.Outlined+1, top)) {
		want(partOutlines, int64(m.Outlined+1))
	}
	return requests
}
