package node

import (
	"bytes"
	"context"
	"slices"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/examples/node/internal/message"
	"github.com/hbslib/go-hbs/examples/node/internal/p2p"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/shard"
)

// Funds are the unspent coins of one script.
type Funds struct {
	Coins []message.Coin `json:"coins"`
	// Queued are those of transactions that no block has yet.
	Queued []message.Coin `json:"queued,omitempty"`
	// Unreachable are the shards for which no holder answered. Coins that they
	// made, or would spend, are left out.
	Unreachable []shard.Position `json:"unreachable"`
}

// Funds gathers a script's coins from the whole tree.
//
// A coin is made in one shard and spent in another, and neither knows of the
// other. So the makers list the coins, the spenders strike some out, and the
// makers prove those that are left. That a coin is unspent cannot be proved.
func (n *Node) Funds(ctx context.Context, script []byte) (Funds, error) {
	listed, err := n.Ledger.List(script)
	if err != nil {
		return Funds{}, err
	}
	c := census{Node: n, script: script, unreachable: []shard.Position{}, own: make(map[message.OutPoint]bool), made: make(coinsByMaker)}
	for _, coin := range listed {
		c.own[coin.OutPoint] = true
	}
	shards := testnet.Shards(n.Ledger.Rules())
	bySpender := make(map[shard.Position][]message.Coin)
	for _, p := range shards {
		if !n.Ledger.Holds(p) {
			listed = append(listed, slices.DeleteFunc(c.list(ctx, p), func(coin message.Coin) bool { return c.own[coin.OutPoint] })...)
		}
	}
	for _, coin := range listed {
		spender, _ := n.tree.Locate(hbs.CoinKey(wire.OutPoint(coin.OutPoint)), coin.Home)
		bySpender[spender] = append(bySpender[spender], coin)
	}
	byMaker := make(map[shard.Position][]message.Coin)
	for _, p := range shards {
		coins, err := c.unspent(ctx, p, bySpender[p])
		if err != nil {
			return Funds{}, err
		}
		for _, coin := range coins {
			byMaker[coin.Made] = append(byMaker[coin.Made], coin)
		}
	}
	funds := Funds{Coins: []message.Coin{}}
	for _, p := range shards {
		for _, coin := range c.proved(ctx, p, byMaker[p]) {
			if coin.Queued {
				funds.Queued = append(funds.Queued, coin)
			} else {
				funds.Coins = append(funds.Coins, coin)
			}
		}
	}
	funds.Unreachable = c.unreachable
	return funds, ctx.Err()
}

// Usable returns the coins that a root block covers and, if eager, also those that
// can be spent before it does.
func (f Funds) Usable(script []byte, eager bool) (coins []hbs.Coin) {
	for _, coin := range slices.Concat(f.Coins, f.Queued) {
		if coin.Spendable || (eager && coin.AtOnce) {
			coins = append(coins, hbs.Coin{OutPoint: wire.OutPoint(coin.OutPoint), Value: coin.Value, Script: script, Home: coin.Home})
		}
	}
	return coins
}

// A census is one call of [Node.Funds].
type census struct {
	*Node
	script      []byte
	unreachable []shard.Position
	// own are the coins that this node has listed. After a move, some are rewards of
	// shards that it no longer holds.
	own map[message.OutPoint]bool
	// made has the answers so far, by shard.
	made coinsByMaker
}

// viaHolder tries a shard's holders until one answers, and reports whether one did.
func (c *census) viaHolder(p shard.Position, request func(p2p.Peer) error) bool {
	for _, holder := range c.Network.Holders(p) {
		if c.Network.Judge(holder.ID, request(holder)) == nil {
			return true
		}
	}
	if !slices.Contains(c.unreachable, p) {
		c.unreachable = append(c.unreachable, p)
	}
	return false
}

// unspent returns the coins that their home shard has not spent.
func (c *census) unspent(ctx context.Context, p shard.Position, coins []message.Coin) ([]message.Coin, error) {
	spent := make(map[message.OutPoint]bool)
	for batch := range slices.Chunk(coins, message.MaxAsked) {
		request := message.Request{Method: message.Spent}
		for _, coin := range batch {
			request.Coins = append(request.Coins, coin.OutPoint)
		}
		if c.Ledger.Holds(p) {
			for _, coin := range request.Coins {
				var err error
				if spent[coin], err = c.Ledger.Spent(wire.OutPoint(coin)); err != nil {
					return nil, err
				}
			}
		} else if !c.viaHolder(p, func(holder p2p.Peer) error {
			gone, err := ask[message.OutPoint](ctx, c.Node, holder.ID, request)
			for _, coin := range gone {
				spent[coin] = true
			}
			return err
		}) {
			return nil, nil
		}
	}
	return slices.DeleteFunc(coins, func(coin message.Coin) bool { return spent[coin.OutPoint] }), nil
}

// proved returns the coins that a shard has made, each spendable only if a
// proof bears out all that was said of it.
func (c *census) proved(ctx context.Context, p shard.Position, coins []message.Coin) []message.Coin {
	if c.Ledger.Holds(p) || len(coins) == 0 {
		return coins
	}
	var claimed []message.OutPoint
	for _, coin := range coins {
		if coin.Spendable && !c.own[coin.OutPoint] {
			claimed = append(claimed, coin.OutPoint)
		}
	}
	var found map[message.OutPoint]proved
	c.viaHolder(p, func(holder p2p.Peer) (err error) {
		found, err = c.fetchCoinProofs(ctx, holder.ID, claimed...)
		return err
	})
	maturity := c.Ledger.Rules().Params().Maturity
	var checked []message.Coin
	for _, claim := range coins {
		if c.own[claim.OutPoint] {
			checked = append(checked, claim)
			continue
		}
		sure, ok := found[claim.OutPoint]
		if claim.Spendable = ok; ok {
			coin, _ := sure.proof.Coin(wire.OutPoint(claim.OutPoint))
			if !bytes.Equal(coin.Script, c.script) || coin.Value != claim.Value || coin.Home != claim.Home || sure.Position != p {
				continue
			}
			claim.Spendable = !coin.Coinbase || int64(sure.Confirmations) >= maturity
		}
		checked = append(checked, claim)
	}
	return checked
}
