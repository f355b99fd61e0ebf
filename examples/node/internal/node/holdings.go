package node

import (
	"context"
	"maps"
	"slices"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/examples/node/internal/message"
	"github.com/hbslib/go-hbs/examples/node/internal/p2p"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// coinsByMaker has one script's coins by the shard that made them.
type coinsByMaker map[shard.Position][]message.Coin

// list returns the coins that another node's shard has made. A holder must look at all
// of the script's coins to find one shard's, so it is asked for all its shards at once.
func (c *census) list(ctx context.Context, p shard.Position) []message.Coin {
	if _, answered := c.made[p]; !answered {
		c.viaHolder(p, func(holder p2p.Peer) error {
			answer, err := c.askHoldings(ctx, holder, p)
			if err == nil {
				maps.Copy(answer, c.made) // the first answer about a shard stands
				c.made = answer
			}
			return err
		})
	}
	return c.made[p]
}

// askHoldings returns a checked answer about p, and about the holder's other shards
// unless its release lacks the method.
func (c *census) askHoldings(ctx context.Context, holder p2p.Peer, p shard.Position) (coinsByMaker, error) {
	holdings, err := ask[message.Holding](ctx, c.Node, holder.ID, message.Request{Method: message.Holdings, Script: c.script})
	if err != nil {
		return nil, err
	}
	answer := make(coinsByMaker)
	for _, h := range holdings {
		answer[h.Shard] = append(answer[h.Shard], h.Coins...)
	}
	if _, answered := answer[p]; !answered {
		request := message.Request{Method: message.Coins, Shard: p, Script: c.script, Queued: true}
		if answer[p], err = ask[message.Coin](ctx, c.Node, holder.ID, request); err != nil {
			return nil, err
		}
	}
	for maker, coins := range answer {
		if !holder.Scope().Holds(c.tree, maker) {
			delete(answer, maker) // it has no say there
		} else if err := c.checkListed(coins, maker); err != nil {
			return nil, err
		}
	}
	return answer, nil
}

// checkListed wants a list that could be true.
func (c *census) checkListed(coins []message.Coin, maker shard.Position) error {
	listed := make(map[message.OutPoint]bool)
	for _, coin := range coins {
		if coin.Made != maker || c.tree.Width(coin.Home) == 0 || coin.Value <= 0 || coin.Value > segment.MaxValue {
			return message.Invalid("impossible coin %v", wire.OutPoint(coin.OutPoint))
		}
		listed[coin.OutPoint] = true
	}
	if len(listed) < len(coins) {
		return message.Invalid("a coin is listed twice")
	}
	return nil
}

func (h handler) serveHoldings(script []byte, asker chain.Scope, r reply) error {
	coins, err := h.Ledger.List(script)
	if err != nil {
		return err
	}
	made := make(coinsByMaker)
	for _, coin := range coins {
		made[coin.Made] = append(made[coin.Made], coin)
	}
	return each(testnet.Shards(h.Ledger.Rules()), func(p shard.Position) error {
		if !h.Ledger.Holds(p) || asker.Holds(h.tree, p) {
			return nil
		}
		parts := slices.Collect(slices.Chunk(made[p], message.MaxHolding))
		if len(parts) == 0 {
			parts = [][]message.Coin{{}}
		}
		return each(parts, func(part []message.Coin) error { return r.json(message.Holding{Shard: p, Coins: part}) })
	})
}

// serveCoins answers releases that ask shard by shard.
func (h handler) serveCoins(request message.Request, r reply) error {
	coins, err := h.Ledger.List(request.Script)
	if err != nil {
		return err
	}
	return each(coins, func(coin message.Coin) error {
		if coin.Made != request.Shard || (coin.Queued && !request.Queued) {
			return nil
		}
		return r.json(coin)
	})
}
