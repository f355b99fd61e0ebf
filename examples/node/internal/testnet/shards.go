package testnet

import (
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/shard"
)

// Shards returns the positions that a node knows of, from the top down, with a hybrid's
// plain block. Those are all on the first six of so many open levels, and below them the
// ones that it follows: a whole tree can have millions.
func Shards(rules *hbs.Rules, levels int, scope chain.Scope) []shard.Position {
	var all []shard.Position
	if rules.Params().Structure == hbs.Hybrid {
		all = append(all, shard.Position{Level: hbs.PlainLevel})
	}
	tree, next := rules.Tree(), len(all)
	for all = append(all, shard.Position{}); next < len(all) && all[next].Level < levels-1; next++ {
		for _, child := range tree.Children(all[next]) {
			if child.Level < maxLevels || scope.Follows(tree, child) {
				all = append(all, child)
			}
		}
	}
	return all
}

// ShardsOf returns the [Shards] of a chain, as far as they are open.
func ShardsOf(c *chain.Chain) []shard.Position { return Shards(c.Rules(), Depth(c.Round()), c.Scope()) }

// Depth returns the number of levels that have blocks, or have had.
func Depth(round *hbs.Round) int {
	if round.Rules().Params().Spend == hbs.HomeShard {
		return round.Levels()
	}
	return round.Rules().Tree().Levels()
}
