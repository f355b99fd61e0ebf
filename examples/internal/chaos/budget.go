package chaos

import (
	"slices"

	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/shard"
)

// drawBudgets has some networks start with founders that hold the whole tree, and must share it out.
func (s *scenario) drawBudgets(d dice) {
	if s.homes.budgets = s.vacant == nil && !d.oneIn(3); !s.homes.budgets {
		return
	}
	for i := range s.founders {
		if f := &s.founders[i]; !d.oneIn(3) {
			f.Scope = chain.Scope{}
			f.budget = s.drawBudget(d, f.Scope)
		}
	}
}

// drawBudget returns one that nothing fits, or that a part of the tree outgrows. It trusts a single
// other holder, since the runs have few nodes.
func (s *scenario) drawBudget(d dice, scope chain.Scope) peer.Budget {
	if scope != (chain.Scope{Hold: scope.Hold}) {
		return peer.Budget{}
	}
	return peer.Budget{BytesPerDay: pick(d, []int64{1, 1, 150e6, 300e6}), Branch: pick(d, s.leavesOf(scope)), Holders: 1}
}

// possibleScopes returns the one to start a node with, and then those to which it may narrow.
func (n *node) possibleScopes() (scopes []chain.Scope) {
	if n.budget.BytesPerDay == 0 {
		return []chain.Scope{n.Scope}
	}
	for _, hold := range n.w.tree.Branch(n.budget.Branch)[n.widest.Level:] {
		scopes = append(scopes, chain.Scope{Hold: hold})
	}
	return scopes
}

// doomNarrowing has some nodes crash while they delete.
func (n *node) doomNarrowing() {
	if w := n.w; n.engine != nil && n.engine.Scope() != n.Scope && w.faulty() && w.mayLeave(n) && w.oneIn(2) {
		n.disk.fuse, n.disk.lands = 1+w.IntN(5), w.oneIn(2)
		w.counts["crashes in a narrowing"]++
	}
}

// checkNarrowing wants another holder for each shard that a node has dropped, open or not.
func (w *world) checkNarrowing(n *node) {
	before := n.Scope
	n.Scope = n.engine.Scope()
	orphaned := func(p shard.Position) bool { return before.Holds(w.tree, p) && !w.isHeld(p) }
	if i := slices.IndexFunc(w.shards(), orphaned); i >= 0 {
		w.violate(staysHeld, "%s has dropped %v, which nobody holds", n.name, w.shards()[i])
	}
	w.checkCopies(n)
	switch {
	case !n.wasSynced:
		w.counts["narrowings of a newcomer"]++
	case n.engine.Chain().Round().Levels() > w.homes.openLevels:
		w.counts["narrowings after an opening"]++
	default:
		w.counts["narrowings"]++
	}
}
