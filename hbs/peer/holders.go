package peer

import (
	"slices"

	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/shard"
)

// A ThinShard has too few known holders, as have all below it.
type ThinShard struct {
	Shard   shard.Position `json:"shard"`
	Holders int            `json:"holders"`
}

// Thin returns the topmost open shards that fewer than so many nodes are known to hold,
// counting the node itself, its peers, and under the home-shard rule those whose pledges
// have reached it. A shard without an honest holder can make coins from
// nothing, and one without any freezes its coins.
//
// This is advice. Identities are free, a peer's scope is its own word, and a node keeps the pledges
// of only some hundred holders of the shards that are far from it.
func (e *Engine) Thin(enough int) []ThinShard {
	scopes := []chain.Scope{e.scope}
	met := make(map[holderID]bool)
	for _, p := range e.sources() {
		scopes, met[holderOf(p.ID)] = append(scopes, p.Scope), true
	}
	for id, p := range e.roster {
		if !met[id] {
			scopes = append(scopes, chain.Scope{Hold: p.keeps})
		}
	}
	return e.appendThin(nil, shard.Position{}, scopes, enough)
}

// appendThin descends only where scopes differ, so its work does not grow with the tree's width.
func (e *Engine) appendThin(thin []ThinShard, p shard.Position, scopes []chain.Scope, enough int) []ThinShard {
	holders := slices.DeleteFunc(slices.Clone(scopes), func(s chain.Scope) bool { return !s.Holds(e.tree, p) })
	below := func(q shard.Position) bool { return e.tree.Contains(p, q) }
	whole := 0
	for _, s := range holders {
		if e.tree.Contains(s.Hold, p) && !slices.ContainsFunc(slices.Collect(s.Without.All()), below) {
			whole++
		}
	}
	if len(holders) < enough {
		return append(thin, ThinShard{p, len(holders)})
	}
	if whole < enough && p.Level+1 < e.chain.Round().Levels() {
		for _, child := range e.tree.Children(p) {
			thin = e.appendThin(thin, child, holders, enough)
		}
	}
	return thin
}
