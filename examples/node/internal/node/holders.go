package node

import (
	"fmt"
	"slices"
	"time"

	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	engine "github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/shard"
)

// enoughHolders is how many of any shard the node looks for.
const enoughHolders = 2

// thin leaves out the shards whose holders the node does not look for.
func (n *Node) thin() []engine.ThinShard {
	rules := n.Ledger.Rules()
	if rules.Params().Spend != hbs.HomeShard {
		return nil
	}
	return slices.DeleteFunc(n.Ledger.Thin(enoughHolders), func(t engine.ThinShard) bool { return !testnet.Knows(rules, n.Ledger.Scope(), t.Shard) })
}

// Thin returns a test for the shards of which the node knows too few holders now.
func (n *Node) Thin() func(shard.Position) bool {
	thin, tree := n.thin(), n.Ledger.Rules().Tree()
	return func(p shard.Position) bool {
		return slices.ContainsFunc(thin, func(t engine.ThinShard) bool { return tree.Contains(t.Shard, p) })
	}
}

// logThin looks seldom, so that peers have time to connect.
func (n *Node) logThin() {
	var logged []engine.ThinShard
	for ticks := time.Tick(30 * time.Second); ; {
		select {
		case <-ticks:
		case <-n.ctx.Done():
			return
		}
		switch thin := n.thin(); {
		case slices.Equal(thin, logged):
		case len(thin) == 0:
			n.config.Log.Info("all shards have enough known holders")
			logged = nil
		default:
			var shards []shard.Position
			for _, t := range thin {
				shards = append(shards, t.Shard)
			}
			n.config.Log.Warn("too few known holders", "shards", fmt.Sprint(shards), "wanted", enoughHolders)
			logged = thin
		}
	}
}
