package node

import (
	"bytes"
	"context"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/hbslib/go-hbs/examples/node/internal/ledger"
	"github.com/hbslib/go-hbs/examples/node/internal/message"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// Funds are the unspent coins of one script.
type Funds struct {
	Coins []ledger.Coin `json:"coins"`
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
	c := census{Node: n, script: script, unreachable: []shard.Position{}}
	shards := ledger.Shards(n.Ledger.Rules())
	bySpender := make(map[shard.Position][]ledger.Coin)
	for _, p := range shards {
		coins, err := c.list(ctx, p)
		if err != nil {
			return Funds{}, err
		}
		for _, coin := range coins {
			spender, _ := n.tree.Locate(hbs.CoinKey(wire.OutPoint(coin.OutPoint)), coin.Home)
			bySpender[spender] = append(bySpender[spender], coin)
		}
	}
	byMaker := make(map[shard.Position][]ledger.Coin)
	for _, p := range shards {
		coins, err := c.unspent(ctx, p, bySpender[p])
		if err != nil {
			return Funds{}, err
		}
		for _, coin := range coins {
			byMaker[coin.Made] = append(byMaker[coin.Made], coin)
		}
	}
	coins := []ledger.Coin{}
	for _, p := range shards {
		coins = append(coins, c.proved(ctx, p, byMaker[p])...)
	}
	return Funds{coins, c.unreachable}, ctx.Err()
}

// A census is one call of [Node.Funds].
type census struct {
	*Node
	script      []byte
	unreachable []shard.Position
}

// viaHolder tries a shard's holders until one answers, and reports whether one did.
func (c *census) viaHolder(p shard.Position, request func(peer.ID) error) bool {
	for _, holder := range c.Network.Holders(p) {
		if c.Network.Judge(holder.ID, request(holder.ID)) == nil {
			return true
		}
	}
	if !slices.Contains(c.unreachable, p) {
		c.unreachable = append(c.unreachable, p)
	}
	return false
}

// list returns the coins that a shard has made.
func (c *census) list(ctx context.Context, p shard.Position) (coins []ledger.Coin, err error) {
	if c.Ledger.Holds(p) {
		return c.Ledger.Coins(c.script, p)
	}
	answered := c.viaHolder(p, func(holder peer.ID) (err error) {
		if coins, err = ask[ledger.Coin](ctx, c.Node, holder, message.Request{Method: message.Coins, Shard: p, Script: c.script}); err != nil {
			return err
		}
		listed := make(map[ledger.OutPoint]bool)
		for _, coin := range coins {
			if coin.Made != p || c.tree.Width(coin.Home) == 0 || coin.Value <= 0 || coin.Value > segment.MaxValue {
				return message.Invalid("impossible coin %v", wire.OutPoint(coin.OutPoint))
			}
			listed[coin.OutPoint] = true
		}
		if len(listed) < len(coins) {
			return message.Invalid("a coin is listed twice")
		}
		return nil
	})
	if !answered {
		return nil, nil
	}
	return coins, nil
}

// unspent returns the coins that their home shard has not spent.
func (c *census) unspent(ctx context.Context, p shard.Position, coins []ledger.Coin) ([]ledger.Coin, error) {
	spent := make(map[ledger.OutPoint]bool)
	for batch := range slices.Chunk(coins, message.MaxAsked) {
		request := message.Request{Method: message.Spent}
		for _, coin := range batch {
			request.Coins = append(request.Coins, coin.OutPoint)
		}
		if c.Ledger.Holds(p) {
			for _, coin := range request.Coins {
				var err error
				if spent[coin], err = c.Ledger.Spent(coin); err != nil {
					return nil, err
				}
			}
		} else if !c.viaHolder(p, func(holder peer.ID) error {
			gone, err := ask[ledger.OutPoint](ctx, c.Node, holder, request)
			for _, coin := range gone {
				spent[coin] = true
			}
			return err
		}) {
			return nil, nil
		}
	}
	return slices.DeleteFunc(coins, func(coin ledger.Coin) bool { return spent[coin.OutPoint] }), nil
}

// proved returns the coins that a shard has made, each spendable only if a
// proof bears out all that was said of it.
func (c *census) proved(ctx context.Context, p shard.Position, coins []ledger.Coin) []ledger.Coin {
	if c.Ledger.Holds(p) || len(coins) == 0 {
		return coins
	}
	var ids []chainhash.Hash
	for _, coin := range coins {
		if coin.Spendable {
			ids = append(ids, coin.Hash)
		}
	}
	slices.SortFunc(ids, func(a, b chainhash.Hash) int { return bytes.Compare(a[:], b[:]) })
	ids = slices.Compact(ids)
	var found map[chainhash.Hash]proved
	c.viaHolder(p, func(holder peer.ID) (err error) {
		found, err = c.fetchProofs(ctx, holder, ids...)
		return err
	})
	var checked []ledger.Coin
	for _, claim := range coins {
		sure, ok := found[claim.Hash]
		if claim.Spendable = ok; ok {
			coin, _ := sure.proof.Tx().Coin(claim.Index)
			if !bytes.Equal(coin.Script, c.script) || coin.Value != claim.Value || coin.Home != claim.Home || sure.Position != p {
				continue
			}
			claim.Spendable = !coin.Coinbase || ledger.Mature(c.Ledger.Rules(), sure.Confirmations)
		}
		checked = append(checked, claim)
	}
	return checked
}
