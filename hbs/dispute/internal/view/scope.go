package view

import (
	"sort"

	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
	"github.com/hbslib/go-hbs/shard"
)

// IsHolder reports whether this node holds a shard and all below it.
func (v *View) IsHolder(p shard.Position) bool {
	scope, tree := v.chain.Scope(), v.params.Tree
	for omitted := range scope.Without.All() {
		if tree.OnBranch(omitted, p) {
			return false
		}
	}
	return tree.Contains(scope.Hold, p)
}

// Hears reports whether a scope takes part in the disputes about p, as a holder or as a stranger.
func (v *View) Hears(scope chain.Scope, p shard.Position) bool {
	return scope.Follows(v.params.Tree, p) && scope.Mode != chain.Light
}

// Nearness returns how many shards a scope holds on the way down to p.
func (v *View) Nearness(scope chain.Scope, p shard.Position) int {
	return sort.Search(p.Level+1, func(level int) bool {
		above, _ := v.params.Tree.Ancestor(p, level)
		return !scope.Holds(v.params.Tree, above)
	})
}

// ShardsOf returns the followed shards on the way to a list's entries, since a node alerts about
// no others, each with the gist of what is listed under it.
func (v *View) ShardsOf(l *wire.List) map[shard.Position]uint64 {
	gists := make(map[shard.Position]uint64)
	for _, e := range l.Entries {
		for steps := range len(e.Steps) + 1 {
			if at := e.ShardAt(v.params.Tree, steps); at.Level > 0 && v.chain.Follows(at) {
				gists[at] += e.Gist()
			}
		}
	}
	return gists
}

// Deepest returns the last level among [View.ShardsOf], or 0 if there are none.
func (v *View) Deepest(l *wire.List) (level int) {
	for at := range v.ShardsOf(l) {
		level = max(level, at.Level)
	}
	return level
}
