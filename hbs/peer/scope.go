package peer

import (
	"slices"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/shard"
)

// checkScope is for what a peer says of itself.
func (e *Engine) checkScope(s chain.Scope) error {
	if err := s.Check(e.tree); err != nil {
		return invalid("%.200s", err.Error())
	}
	return nil
}

// openLevels returns how many may have blocks. Only under the home-shard rule are some closed:
// under the others a level that is out of use can still have coins.
func (e *Engine) openLevels() int {
	if e.params.Spend == hbs.HomeShard {
		return e.chain.Round().Levels()
	}
	return e.tree.Levels()
}

// openHold returns the hold that has the same open shards as another, and is open itself.
func (e *Engine) openHold(hold shard.Position) shard.Position {
	open, _ := e.tree.Ancestor(hold, min(hold.Level, e.openLevels()-1))
	return open
}

// omitsPartOf reports whether one scope leaves out a shard that another holds.
func omitsPartOf(tree shard.Tree, one, other chain.Scope) bool {
	return slices.ContainsFunc(slices.Collect(one.Without.All()), func(p shard.Position) bool { return other.Holds(tree, p) })
}

// widestWhole returns a hold of which a scope leaves nothing out. A sound scope has one.
func widestWhole(tree shard.Tree, s chain.Scope) shard.Position {
	for level := s.Hold.Level; level < tree.Levels(); level++ {
		for p := range s.Held(tree, level) {
			if !omitsPartOf(tree, s, chain.Scope{Hold: p}) {
				return p
			}
		}
	}
	return s.Hold
}

// scopeWithout returns one that lacks some more shards, and no others. It keeps the hold
// if a branch is left there, and otherwise goes up the tree until one is.
func scopeWithout(tree shard.Tree, s chain.Scope, lacking []shard.Position) (chain.Scope, bool) {
	lacking = slices.AppendSeq(slices.Clone(lacking), s.Without.All())
	for ok := true; ok; s.Hold, ok = tree.Parent(s.Hold) {
		near := slices.DeleteFunc(slices.Clone(lacking), func(p shard.Position) bool { return !tree.OnBranch(s.Hold, p) })
		if s.Without = shard.NewSet(topmost(tree, near)...); s.Check(tree) == nil {
			return s, true
		}
	}
	return chain.Scope{}, false
}

// topmost sorts shards, and drops those that are below others.
func topmost(tree shard.Tree, shards []shard.Position) (tops []shard.Position) {
	for p := range shard.NewSet(shards...).All() {
		if !slices.ContainsFunc(tops, func(top shard.Position) bool { return tree.Contains(top, p) }) {
			tops = append(tops, p)
		}
	}
	return tops
}
