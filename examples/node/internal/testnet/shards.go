package testnet

import (
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/shard"
)

// Shards returns the positions that a node [Knows], from the top down, with a hybrid's
// plain block. They are on so many open levels.
func Shards(rules *hbs.Rules, levels int, scope chain.Scope) []shard.Position {
	var all []shard.Position
	if rules.Params().Structure == hbs.Hybrid {
		all = append(all, shard.Position{Level: hbs.PlainLevel})
	}
	tree, next := rules.Tree(), len(all)
	for all = append(all, shard.Position{}); next < len(all) && all[next].Level < levels-1; next++ {
		for _, child := range tree.Children(all[next]) {
			if Knows(rules, scope, child) {
				all = append(all, child)
			}
		}
	}
	return all
}

// Knows reports whether a node lists a shard, and looks for its holders. It does so on the first
// six levels, and below them where it follows: a whole tree can have millions.
func Knows(rules *hbs.Rules, scope chain.Scope, p shard.Position) bool {
	return p.Level < maxLevels || scope.Follows(rules.Tree(), p)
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
