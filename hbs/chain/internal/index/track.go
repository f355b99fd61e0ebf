package index

import (
	"iter"

	"github.com/hbslib/go-hbs/shard"
)

// A Track is one shard's blocks, on all forks.
type Track struct {
	Position shard.Position
	Parent   *Track   // nil for the trunk
	Index    int      // among its parent's children
	children []*Track // nil where nothing is known
	first    []*Node  // blocks with no previous one
	best     []*Node  // the best chain; below the root it starts at the floor
	base     *Node    // what the parent's best block names; for the trunk, the horizon
	floor    *Node    // the last block that is pruned, or nil
}

// Track returns the track of a position that exists. If no block has needed it
// yet it is a new one, which the chain forgets unless it is attached: refused
// blocks in a billion shards must take no memory.
func (x *Index) Track(p shard.Position) *Track {
	if p.Level <= 0 || !x.params.Tree.Has(p) {
		return x.trunk
	}
	arity := x.params.Tree.Arity()
	parent, index := x.Track(shard.Position{Level: p.Level - 1, Index: p.Index / arity}), p.Index%arity
	if parent.children != nil && parent.children[index] != nil {
		return parent.children[index]
	}
	return &Track{Position: p, Parent: parent, Index: index}
}

// attach makes t, and the tracks above it, part of the chain.
func (x *Index) attach(t *Track) {
	for ; t.Parent != nil; t = t.Parent {
		if t.Parent.children == nil {
			t.Parent.children = make([]*Track, x.params.Tree.Arity())
		}
		t.Parent.children[t.Index] = t
	}
}

// IsTrunk reports whether t is that of the root, and of a hybrid's plain blocks.
func (t *Track) IsTrunk() bool { return t.Parent == nil }

// Floor returns the last block that is pruned, or nil.
func (t *Track) Floor() *Node { return t.floor }

// Tip returns the last best block, or nil.
func (t *Track) Tip() *Node {
	if len(t.best) == 0 {
		return nil
	}
	return t.best[len(t.best)-1]
}

// all yields t and the tracks below it, parents first.
func (t *Track) all() iter.Seq[*Track] {
	return func(yield func(*Track) bool) {
		for stack := []*Track{t}; len(stack) > 0; {
			t := stack[len(stack)-1]
			if stack = stack[:len(stack)-1]; t == nil {
				continue
			}
			if stack = append(stack, t.children...); !yield(t) {
				return
			}
		}
	}
}

// skipped returns how many blocks of the best chain come before best[0].
func (t *Track) skipped() int {
	if len(t.best) == 0 {
		return 0
	}
	return t.best[0].Depth
}

// BestAt returns the best block at a depth, or nil.
func (t *Track) BestAt(depth int) *Node {
	if i := depth - t.skipped(); i >= 0 && i < len(t.best) {
		return t.best[i]
	}
	return nil
}
