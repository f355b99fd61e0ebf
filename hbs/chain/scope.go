package chain

import (
	"fmt"
	"iter"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/shard"
)

// A Mode says what a chain keeps besides the shards that it holds.
type Mode int

const (
	// Minimal follows the headers of the children of held shards, and no others.
	Minimal Mode = iota
	// AllHeaders follows every shard's headers, and so can stand in for any idle
	// shard with an empty block.
	AllHeaders
	// Light holds no shard, and follows root headers alone.
	Light
)

// String returns "minimal", "all-headers" or "light".
func (m Mode) String() string {
	if m < Minimal || m > Light {
		return fmt.Sprintf("Mode(%d)", int(m))
	}
	return [...]string{"minimal", "all-headers", "light"}[m]
}

// A Scope says which shards a node keeps. The zero value is the whole tree.
type Scope struct {
	// Hold is held with all shards above and below it. A leaf gives one branch.
	Hold shard.Position
	Mode Mode
	// Without has up to 64 shards below Hold that are left out, as when nobody has their
	// data. The node follows their headers, and nothing below them. One branch must remain.
	Without shard.Set `json:",omitzero"`
}

const maxWithout = 64

var root, plain = shard.Position{}, shard.Position{Level: hbs.PlainLevel}

// Check gives [hbs.ErrParams] for a scope that no node of a tree can have.
func (s Scope) Check(tree shard.Tree) error {
	switch {
	case s.Mode < Minimal || s.Mode > Light:
		return fmt.Errorf("%w: unknown mode %d", hbs.ErrParams, int(s.Mode))
	case !tree.Has(s.Hold):
		return fmt.Errorf("%w: hold %v is not in the tree", hbs.ErrParams, s.Hold)
	case s.Without.Len() > maxWithout:
		return fmt.Errorf("%w: %d shards are left out, want at most %d", hbs.ErrParams, s.Without.Len(), maxWithout)
	case s.Without.Len() == 0:
		return nil
	}
	for p := range s.Without.All() {
		if !tree.Contains(s.Hold, p) {
			return fmt.Errorf("%w: shard %v is left out, and is not below %v", hbs.ErrParams, p, s.Hold)
		}
	}
	for range s.Held(tree, tree.Levels()-1) {
		return nil
	}
	return fmt.Errorf("%w: without %v, no branch through %v is left", hbs.ErrParams, s.Without, s.Hold)
}

// Holds reports whether a node of this scope validates and stores the blocks at p.
func (s Scope) Holds(tree shard.Tree, p shard.Position) bool {
	return s.Mode != Light && (p == plain || (tree.OnBranch(s.Hold, p) && !s.omits(tree, p)))
}

// Follows reports whether it needs at least the headers of the blocks at p.
func (s Scope) Follows(tree shard.Tree, p shard.Position) bool {
	parent, ok := tree.Parent(p)
	if !ok {
		return p == root || p == plain
	}
	return (s.Mode == AllHeaders && !s.omits(tree, parent)) || s.Holds(tree, parent)
}

func (s Scope) omits(tree shard.Tree, p shard.Position) bool {
	for top := range s.Without.All() {
		if tree.Contains(top, p) {
			return true
		}
	}
	return false
}

// Held yields the shards that it holds at a level of the tree, from left to right.
func (s Scope) Held(tree shard.Tree, level int) iter.Seq[shard.Position] {
	return func(yield func(shard.Position) bool) {
		if top, ok := tree.Ancestor(s.Hold, min(level, s.Hold.Level)); ok && level < tree.Levels() {
			s.descend(tree, top, level, yield)
		}
	}
}

func (s Scope) descend(tree shard.Tree, p shard.Position, level int, yield func(shard.Position) bool) (more bool) {
	if held := s.Holds(tree, p); !held || p.Level == level {
		return !held || yield(p)
	}
	for i := range tree.Arity() {
		if !s.descend(tree, shard.Position{Level: p.Level + 1, Index: p.Index*tree.Arity() + i}, level, yield) {
			return false
		}
	}
	return true
}

func (s Scope) describe() string {
	if s.Without.Len() > 0 {
		return fmt.Sprintf("%v without %v in mode %v", s.Hold, s.Without, s.Mode)
	}
	return fmt.Sprintf("%v in mode %v", s.Hold, s.Mode)
}

// appendTo writes the end of a record.
func (s Scope) appendTo(data []byte) []byte {
	data = store.AppendPosition(codec.AppendUvarints(data, uint64(s.Mode)), s.Hold)
	for p := range s.Without.All() {
		data = store.AppendPosition(data, p)
	}
	return data
}

func readScope(r *codec.Reader) (s Scope) {
	s.Mode, s.Hold = Mode(r.Uvarint(uint64(Light))), store.ReadPosition(r)
	var without []shard.Position
	for len(r.Rest()) > 0 && len(without) < maxWithout {
		without = append(without, store.ReadPosition(r))
	}
	s.Without = shard.NewSet(without...)
	return s
}
