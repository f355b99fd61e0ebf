package peer

import (
	"cmp"
	"fmt"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/shard"
)

// A Budget says how much a node of the home-shard rule may hold. It holds the largest subtree
// around its own branch that fits, and narrows by itself as the tree or its load grows. It never
// widens: for that, open it once with [Config.Snapshot] and no budget.
type Budget struct {
	// BytesPerDay is of download, as the last rounds give it; see [Load]. Zero is no limit. Any
	// other needs a scope of [chain.Minimal] that leaves nothing out, and a [chain.Deleter].
	BytesPerDay int64
	// Branch is the node's own, which it never drops: a leaf of the greatest tree, such as that of
	// its wallet. A higher shard is kept with all below it.
	Branch shard.Position
	// Holders is how many other miners must have pledged to keep a shard before the node drops
	// it, and how many nodes must hold a coming one before it votes. It defaults to 2.
	Holders int
	// Small is the bytes a day that a branch may cost before [Engine.Vote] wants another level.
	// It defaults to 500 million.
	Small int64
	// Needs, if set, returns the shards in which the caller still has coins to move. None is
	// dropped until it has left the list. It must not call the engine.
	Needs func() []shard.Position
}

// complete also gives a chain the hold to which an earlier run has narrowed it.
func (b *Budget) complete(rules *hbs.Rules, config *chain.Config) error {
	b.Holders, b.Small = cmp.Or(b.Holders, 2), cmp.Or(b.Small, 500e6)
	_, deletes := config.Storage.(chain.Deleter)
	switch tree := rules.Tree(); {
	case b.BytesPerDay < 0 || b.Holders < 0 || b.Small < 0:
		return fmt.Errorf("%w: a budget with a negative number", hbs.ErrParams)
	case b.BytesPerDay == 0:
		return nil
	case rules.Params().Spend != hbs.HomeShard:
		return fmt.Errorf("%w: a budget needs the home-shard rule", hbs.ErrParams)
	case config.Mode != chain.Minimal || config.Without.Len() > 0 || !deletes:
		return fmt.Errorf("%w: a budget needs a minimal scope that leaves no shard out, and storage that is a Deleter", hbs.ErrParams)
	case !tree.Contains(config.Hold, b.Branch):
		return fmt.Errorf("%w: the budget's branch %v is not in the hold %v", hbs.ErrParams, b.Branch, config.Hold)
	}
	stored, err := chain.StoredScope(rules, *config)
	if tree := rules.Tree(); stored == (chain.Scope{Hold: stored.Hold}) && tree.Contains(config.Hold, stored.Hold) && tree.Contains(stored.Hold, b.Branch) {
		config.Hold = stored.Hold
	}
	return err
}

// A Load is what a node's hold costs, and how that stands to its budget.
//
// Costs are bytes of download a day. They follow from the best blocks of the last dispute depth of
// rounds, with each payment twice and allowances for announcements and polls, and are zero until there
// are as many rounds. With a budget, BytesPerDay is what has really come if that is more. Of bytes that
// took no work or fee it counts only those that many peers send, and they at most double it.
type Load struct {
	Budget            int64 `json:"budget"` // zero for none
	BytesPerDay       int64 `json:"bytes_per_day"`
	BranchBytesPerDay int64 `json:"branch_bytes_per_day"` // of the node's own branch alone
	// Fits is the hold that the node is making for: the widest that takes at most three quarters of
	// the budget, also once a level whose vote is carried has opened.
	Hold shard.Position `json:"hold"`
	Fits shard.Position `json:"fits"`
	// Obstacle says why the node holds more than fits, and is empty if it does not.
	Obstacle string `json:"obstacle,omitempty"`
}

// Load returns that of the last root block, under the home-shard rule.
func (e *Engine) Load() Load {
	t := &e.tenure
	return Load{
		Budget: e.config.Budget.BytesPerDay, BytesPerDay: int64(t.download.holds[e.scope.Hold.Level]), BranchBytesPerDay: int64(t.cost.branch()),
		Hold: e.scope.Hold, Fits: e.holdAt(t.fits), Obstacle: t.obstacle,
	}
}

// Scope returns what the node holds, which a budget narrows.
func (e *Engine) Scope() chain.Scope { return e.scope }

// Mined returns the shards to mine: those held, less any that the node is about to drop.
func (e *Engine) Mined() chain.Scope {
	return chain.Scope{Hold: e.holdAt(e.tenure.pledged), Without: e.scope.Without}
}

// Keep adds a branch that the node never drops, as that of its [Budget] is. It gives
// [chain.ErrNotHeld] if it has dropped some of that branch already.
func (e *Engine) Keep(branch shard.Position) error {
	t := &e.tenure
	if !e.tree.Contains(e.scope.Hold, branch) {
		return fmt.Errorf("%w: %v is not in the hold %v", chain.ErrNotHeld, branch, e.scope.Hold)
	}
	t.deepest = min(t.deepest, e.depthTowards(chain.Scope{Hold: e.holdAt(t.deepest)}, branch))
	t.fits, t.pledged = min(t.fits, t.deepest), min(t.pledged, t.deepest)
	return nil
}

// Vote reports whether a miner should vote for the next level. That is so while all of these hold:
//
//   - No vote is carried, and the last level has been open for a window, so that coins have moved there.
//   - The node's own branch costs more than [Budget.Small].
//   - The payments that a level would take off that branch outweigh the blocks that it would add.
//   - Each new shard that it can see to would have [Budget.Holders] holders, and it knows of as many
//     nodes there as new shards. A node with a wider hold counts in proportion.
//
// The last is advice, since identities are free.
func (e *Engine) Vote() bool { return e.tenure.votes && e.progress.state == Synced }

func (e *Engine) shouldVote() bool {
	round, c := e.chain.Round(), &e.tenure.cost
	levels := round.Levels()
	if levels == e.tree.Levels() || round.Growth().OpensAt != 0 || e.levelsAgo(e.params.Policy.Window) != levels {
		return false
	}
	// The last level's payments split among its children, and the bands above it each lose a part.
	saved := c.lastPayments*(1-1/float64(e.tree.Arity())) + c.upperPayments/float64(levels+1)
	added := c.perBlock*e.blocksAdded(levels, levels, levels+1) + e.pollBytes(levels, levels+1) - e.pollBytes(levels, levels)
	if c.branch() <= float64(e.config.Budget.Small) || saved <= added {
		return false
	}
	top := e.openHold(e.scope.Hold)
	holds, nodes := []shard.Position{e.Mined().Hold}, 1.0
	for p := range e.roster.since(e.tenure.clock - e.pledgeLife()) {
		if e.tree.OnBranch(top, p.keeps) {
			holds, nodes = append(holds, p.keeps), nodes+1/float64(e.tree.Width(max(0, top.Level-p.keeps.Level)))
		}
	}
	_, short := e.shortOfHolders(top, levels, holds)
	return !short && nodes >= float64(e.tree.Width(levels-top.Level))
}

// levelsAgo returns how many were open so many rounds before this one, or in the first.
func (e *Engine) levelsAgo(rounds int) int {
	if h := e.chain.BestAt(root, e.chain.Round().Height()-1-int64(rounds)); h != nil {
		if s, ok := e.chain.Standing(h.Hash()); ok {
			return s.Round.Levels()
		}
	}
	return e.rules.FirstRound().Levels()
}

// ownBranch returns a leaf of the greatest tree that the node keeps, whatever else it drops.
func (e *Engine) ownBranch() shard.Position {
	p := e.config.Budget.Branch
	if !e.tree.Contains(e.scope.Hold, p) || e.scope.Without.Len() > 0 {
		p = widestWhole(e.tree, e.scope)
	}
	last := e.tree.Levels() - 1
	return shard.Position{Level: last, Index: p.Index * e.tree.Width(last-p.Level)}
}

// holdAt returns the hold at a level of that branch, or the present one if that is narrower.
func (e *Engine) holdAt(level int) shard.Position {
	if level <= e.scope.Hold.Level {
		return e.scope.Hold
	}
	p, _ := e.tree.Ancestor(e.ownBranch(), level)
	return p
}
