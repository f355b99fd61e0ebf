package shard

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
)

// Limits of a [Tree]. They keep every count within an int on 32-bit machines.
const (
	MaxArity  = 256
	MaxLevels = 31
	MaxLeaves = 1 << 30
)

// ErrShape reports an arity or a number of levels outside the limits.
var ErrShape = errors.New("shard: unsupported tree shape")

// A Position names one shard: the paper's (l, s). The zero value is the root.
type Position struct {
	Level int `json:"level"` // 0 at the root
	Index int `json:"index"` // from 0 to arity^Level - 1
}

// String returns "level/index".
func (p Position) String() string { return fmt.Sprintf("%d/%d", p.Level, p.Index) }

// Compare orders positions from the root down, then from left to right.
func (p Position) Compare(q Position) int {
	return cmp.Or(cmp.Compare(p.Level, q.Level), cmp.Compare(p.Index, q.Index))
}

// A Tree is the shape of a hierarchy of shards. The zero Tree has no shards.
//
// Its methods accept any position and level; those outside the tree give the
// zero result.
type Tree struct {
	arity, levels int
}

// NewTree returns a tree in which every shard above the last level has arity
// children. Arity 1 is a plain stack of levels.
func NewTree(arity, levels int) (Tree, error) {
	if arity < 1 || arity > MaxArity {
		return Tree{}, fmt.Errorf("%w: arity %d, want 1 to %d", ErrShape, arity, MaxArity)
	}
	if levels < 1 || levels > MaxLevels {
		return Tree{}, fmt.Errorf("%w: %d levels, want 1 to %d", ErrShape, levels, MaxLevels)
	}
	leaves := int64(1)
	for range levels - 1 {
		if leaves *= int64(arity); leaves > MaxLeaves {
			return Tree{}, fmt.Errorf("%w: arity %d and %d levels make more than %d leaves", ErrShape, arity, levels, MaxLeaves)
		}
	}
	return Tree{arity, levels}, nil
}

// Arity returns the number of children of an inner shard, the paper's c.
func (t Tree) Arity() int { return t.arity }

// Levels returns the number of levels, the paper's L.
func (t Tree) Levels() int { return t.levels }

// Width returns the number of shards at a level: c^level.
func (t Tree) Width(level int) int {
	if level < 0 || level >= t.levels {
		return 0
	}
	if t.arity == 2 {
		return 1 << level
	}
	width := 1
	for range level {
		width *= t.arity
	}
	return width
}

// Size returns the number of shards: 2^L - 1 in a binary tree.
func (t Tree) Size() int {
	size := 0
	for level := range t.levels {
		size += t.Width(level)
	}
	return size
}

// MinerFraction returns the part of all miners that works on one shard of a
// level: the paper's lambda, c^-level.
func (t Tree) MinerFraction(level int) float64 {
	if width := t.Width(level); width > 0 {
		return 1 / float64(width)
	}
	return 0
}

// Has reports whether p is a shard of t.
func (t Tree) Has(p Position) bool { return p.Index >= 0 && p.Index < t.Width(p.Level) }

// Parent returns the shard above p. The root has none.
func (t Tree) Parent(p Position) (Position, bool) { return t.Ancestor(p, p.Level-1) }

// Ancestor returns the shard at a level on the way from the root to p, which
// is p itself at its own level.
func (t Tree) Ancestor(p Position, level int) (Position, bool) {
	if !t.Has(p) || level < 0 || level > p.Level {
		return Position{}, false
	}
	return Position{level, p.Index / t.Width(p.Level-level)}, true
}

// Children returns the shards below p from left to right. A leaf has none.
func (t Tree) Children(p Position) []Position {
	if !t.Has(p) || p.Level == t.levels-1 {
		return nil
	}
	children := make([]Position, t.arity)
	for i := range children {
		children[i] = Position{p.Level + 1, p.Index*t.arity + i}
	}
	return children
}

// Branch returns the shards from the root down to p, indexed by level.
func (t Tree) Branch(p Position) []Position {
	if !t.Has(p) {
		return nil
	}
	branch := make([]Position, p.Level+1)
	for ; p.Level >= 0; p = (Position{p.Level - 1, p.Index / t.arity}) {
		branch[p.Level] = p
	}
	return branch
}

// Contains reports whether p is top or lies below it.
func (t Tree) Contains(top, p Position) bool {
	ancestor, ok := t.Ancestor(p, top.Level)
	return ok && ancestor == top
}

// OnBranch reports whether one branch passes through both p and q.
func (t Tree) OnBranch(p, q Position) bool { return t.Contains(p, q) || t.Contains(q, p) }

// LeavesFirst yields every shard, level by level from the last up to the root:
// the order in which a lockstep tree is mined.
func (t Tree) LeavesFirst() iter.Seq[Position] {
	return func(yield func(Position) bool) {
		for level := t.levels - 1; level >= 0; level-- {
			for index := range t.Width(level) {
				if !yield(Position{level, index}) {
					return
				}
			}
		}
	}
}
