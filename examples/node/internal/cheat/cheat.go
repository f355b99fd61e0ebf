// Package cheat is a dishonest miner on a local merged network, for the demo and the
// tests. It mines a leaf block, covers it up to the root by itself, and keeps the
// block's transactions back for as long as it likes.
package cheat

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/hbslib/go-hbs/examples/node/internal/api"
	"github.com/hbslib/go-hbs/examples/node/internal/localnet"
	"github.com/hbslib/go-hbs/examples/node/internal/node"
	"github.com/hbslib/go-hbs/examples/node/internal/p2p"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/hbs/mining"
	engine "github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/hbs/wallet"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/shard"
)

// A Cheat has an ordinary node to follow the network with. Its own blocks never enter it.
type Cheat struct {
	*node.Node
	leaf shard.Position
}

// Join returns a cheat on a leaf, once it is connected to all nodes. Close it afterwards.
func Join(ctx context.Context, net *localnet.Network, leaf shard.Position) (*Cheat, error) {
	listen, err := p2p.ParseListen("127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	peers := make([]peer.AddrInfo, len(net.Nodes))
	for i, p := range net.Nodes {
		if peers[i], err = p2p.ParsePeer(p.Peer); err != nil {
			return nil, err
		}
	}
	n, err := node.Start(node.Config{
		Network: net.Spec, Hold: leaf, Dir: filepath.Join(net.Dir, "cheat"), Listen: listen, Peers: peers, Log: slog.New(slog.DiscardHandler),
	})
	if err != nil {
		return nil, err
	}
	err = api.Poll(ctx, func() error {
		if s := n.Status(); !s.Synced || len(s.Peers) < len(peers) {
			return fmt.Errorf("the cheat has %d of %d peers, or is behind them", len(s.Peers), len(peers))
		}
		return nil
	})
	if err != nil {
		return nil, errors.Join(err, n.Close())
	}
	return On(n, leaf), nil
}

// On returns a cheat that builds on the blocks of a node, which must hold the leaf.
func On(n *node.Node, leaf shard.Position) *Cheat { return &Cheat{n, leaf} }

// Theft returns a payment of one of the faucet's coins in a leaf, signed with another key.
func Theft(round *hbs.Round, rules *hbs.Rules, leaf shard.Position) (*hbs.Tx, error) {
	key := [32]byte{31: 13}
	thief, err := wallet.New(key)
	if err != nil {
		return nil, err
	}
	for _, coin := range slices.Backward(rules.Params().Genesis.Coins) {
		if rules.Home(coin) != leaf {
			continue
		}
		if coin.Script = thief.Script(); rules.Params().Spend == hbs.HomeShard {
			return testnet.Transfer{Key: key, From: coin}.Sign(rules)
		}
		level := wallet.At(leaf.Level)
		return thief.Pay(round, wallet.Payment{From: []hbs.Coin{coin}, Level: level, ChangeHome: level, Rate: testnet.Padded(round.FeeRate(leaf.Level))})
	}
	return nil, fmt.Errorf("the faucet has no coin in shard %v", leaf)
}

// Blocks are one for each level of a branch, the leaf's first. Each covers the one before.
type Blocks []*hbs.Block

// Root returns the last.
func (b Blocks) Root() *hbs.Block { return b[len(b)-1] }

// Mine returns blocks on the node's best ones, with transactions in the leaf whose
// scripts nobody has run.
func (c *Cheat) Mine(ctx context.Context, txs ...*hbs.Tx) (blocks Blocks, err error) {
	own, err := c.copyChain()
	if err != nil {
		return nil, err
	}
	for _, p := range slices.Backward(slices.SortedFunc(slices.Values(own.Rules().Tree().Branch(c.leaf)), shard.Position.Compare)) {
		b, err := mine(ctx, own, p, txs)
		if err != nil {
			return nil, err
		}
		blocks, txs = append(blocks, b), nil
	}
	return blocks, nil
}

func (c *Cheat) copyChain() (*chain.Chain, error) {
	own, err := chain.Open(c.Ledger.Rules(), chain.Config{Scope: chain.Scope{Hold: c.leaf}, AssumeValid: func(chainhash.Hash) bool { return true }})
	if err != nil {
		return nil, err
	}
	return own, c.Ledger.View(func(honest *chain.Chain, _ *mempool.Pool) (err error) {
		for ref := range honest.After(nil) {
			b := &hbs.Block{Header: *honest.Header(ref.Hash)}
			if honest.Holds(ref.Position) {
				b, err = honest.Block(ref.Hash)
			}
			if err == nil {
				_, err = own.AddBlock(b, time.Now())
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

func mine(ctx context.Context, own *chain.Chain, p shard.Position, txs []*hbs.Tx) (*hbs.Block, error) {
	draft, err := own.Draft(p)
	for i := 0; i < len(txs) && err == nil; i++ {
		err = draft.Add(txs[i])
	}
	if err != nil {
		return nil, err
	}
	b, err := draft.Block(testnet.Faucet().Script(), [32]byte{}, time.Now())
	if err != nil {
		return nil, err
	}
	job, err := mining.NewJob(mining.Alert{}, b)
	if err != nil {
		return nil, err
	}
	work, result, err := job.Solve(ctx, pow.Options{Workers: 1})
	if err != nil {
		return nil, err
	}
	b = job.Assume(work, result.Hash).Blocks[0]
	_, err = own.AddBlock(b, time.Now())
	return b, err
}

// Announce publishes all of the blocks but the leaf's transactions.
func (c *Cheat) Announce(blocks Blocks) {
	for _, b := range blocks {
		if b.Position != c.leaf {
			c.publish(b)
		}
		if b.Position.Level > 0 {
			c.publish(&hbs.Block{Header: b.Header})
		}
	}
}

// Release publishes the leaf's block to its holders.
func (c *Cheat) Release(blocks Blocks) { c.publish(blocks[0]) }

func (c *Cheat) publish(b *hbs.Block) {
	if m, err := engine.BlockMessage(b); err == nil { // it has been mined, and so encodes
		c.Network.Publish(engine.Publication{Message: m})
	}
}

// Fool mines and announces blocks until all these nodes have stored its root block.
// Gossip can lose one, and never takes the same again.
func (c *Cheat) Fool(ctx context.Context, strangers []*localnet.Process, txs ...*hbs.Tx) (Blocks, error) {
	const patience = 10 * time.Second
	for {
		blocks, err := c.Mine(ctx, txs...)
		if err != nil {
			return nil, err
		}
		c.Announce(blocks)
		limited, cancel := context.WithTimeout(ctx, patience)
		err = api.Poll(limited, func() (err error) {
			for i := 0; i < len(strangers) && err == nil; i++ {
				_, err = strangers[i].HTTP.Block(limited, blocks.Root().Hash())
			}
			return err
		})
		if cancel(); err == nil || ctx.Err() != nil {
			return blocks, err
		}
	}
}
