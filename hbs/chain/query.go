package chain

import (
	"cmp"
	"errors"
	"fmt"
	"iter"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/blockdb"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/shard"
)

// Rules returns the rules of the chain's network.
func (c *Chain) Rules() *hbs.Rules { return c.rules }

// Scope returns which shards the chain keeps.
func (c *Chain) Scope() Scope { return c.config.Scope }

// Round returns the terms for the blocks that build on the best root chain.
func (c *Chain) Round() *hbs.Round { return c.index.Tip().Round }

// Holds reports whether the chain validates and stores the blocks at p.
func (c *Chain) Holds(p shard.Position) bool {
	return c.rules.Has(p) && c.config.Holds(c.params.Tree, p)
}

// Follows reports whether it keeps at least their headers.
func (c *Chain) Follows(p shard.Position) bool {
	return c.rules.Has(p) && c.config.Follows(c.params.Tree, p)
}

// Tip returns the best block at p, or nil if there is none yet.
func (c *Chain) Tip(p shard.Position) *hbs.Header {
	if !c.rules.Has(p) {
		return nil
	}
	tip := c.index.Track(p).Tip()
	for tip != nil && tip.Header != nil && tip.Header.Position != p {
		tip = tip.Prev // a hybrid's trunk alternates
	}
	return tip.HeaderOrNil()
}

// Has reports whether a block has been accepted, on whichever fork.
func (c *Chain) Has(hash chainhash.Hash) bool { return c.index.Get(hash) != nil }

// IsBest reports whether a block is on the best chain of its shard.
func (c *Chain) IsBest(hash chainhash.Hash) bool {
	n := c.index.Get(hash)
	return n != nil && n.IsBest()
}

// Header returns the header of an accepted block, or nil. Genesis has none.
//
// That of a root block before the horizon is read from storage. If that fails, this and
// other queries that have no error find nothing, and the next [Chain.AddBlock] gives [ErrStorage].
func (c *Chain) Header(hash chainhash.Hash) *hbs.Header { return c.headerOf(c.index.Get(hash)) }

func (c *Chain) headerOf(n *index.Node) *hbs.Header {
	h, err := c.index.HeaderOf(n)
	c.unread = cmp.Or(c.unread, err)
	return h
}

// wake reports whether a trunk block has its round.
func (c *Chain) wake(n *index.Node) bool {
	err := c.index.Wake(n)
	c.unread = cmp.Or(c.unread, err)
	return err == nil
}

// Block reads an accepted block of a held shard.
func (c *Chain) Block(hash chainhash.Hash) (*hbs.Block, error) {
	n := c.index.Get(hash)
	switch {
	case n == nil || n.IsGenesis():
		return nil, c.notFound("block", hash)
	case !c.Holds(n.Ref().Position):
		return nil, fmt.Errorf("%w: %v", ErrNotHeld, n.Ref().Position)
	}
	return c.blocks.Block(n)
}

// Included reports whether a transaction is on the best chain of a held shard. It
// reads no block. Once its block is pruned, a transaction is known only if it is a
// payment that made a coin.
func (c *Chain) Included(id chainhash.Hash) (bool, error) {
	if _, _, err := c.bestBlockWith(id); err == nil || errors.Is(err, ErrStorage) {
		return err == nil, err
	}
	spots, err := c.blocks.Spots(hbs.CoinLog, wire.OutPoint{Hash: id})
	return len(spots) > 0, err
}

// Includes is [Chain.Included] for storage that cannot fail. If it does, the answer is no.
func (c *Chain) Includes(id chainhash.Hash) bool {
	included, _ := c.Included(id)
	return included
}

// Tx reads a transaction that is on the best chain of a held shard.
func (c *Chain) Tx(id chainhash.Hash) (*hbs.Tx, error) {
	_, b, index, err := c.locate(id)
	if err != nil {
		return nil, err
	}
	return b.Txs[index], nil
}

func (c *Chain) locate(id chainhash.Hash) (*index.Node, *hbs.Block, int, error) {
	n, index, err := c.bestBlockWith(id)
	if errors.Is(err, ErrPruned) {
		switch included, failure := c.Included(id); {
		case failure != nil:
			err = failure
		case included:
			err = fmt.Errorf("%w: the block of transaction %v", ErrPruned, id)
		}
	}
	if err != nil {
		return nil, nil, 0, err
	}
	b, err := c.blocks.BlockWith(id, blockdb.Location{Block: n, Index: index})
	return n, b, index, err
}

func (c *Chain) bestBlockWith(id chainhash.Hash) (*index.Node, int, error) {
	at, err := c.blocks.Maker(id, (*index.Node).IsBest)
	if at.Block == nil && err == nil {
		err = c.notFound("transaction", id)
	}
	return at.Block, at.Index, err
}

// Coin returns a coin that genesis or the best chain of a held shard has made,
// spent or not. It forgets a reward when its block is pruned.
func (c *Chain) Coin(outpoint wire.OutPoint) (hbs.Coin, error) {
	s, _, err := c.heldSource(outpoint)
	return s.Coin, err
}

// Spent reports whether the best chain of a held shard spends a coin. Under the
// home-level rule, "no" is final only if the chain holds the coin's home shard.
func (c *Chain) Spent(outpoint wire.OutPoint) (bool, error) {
	n, err := c.blocks.Spender(outpoint, (*index.Node).IsBest)
	if n != nil || err != nil {
		return n != nil, err
	}
	spots, err := c.blocks.Spots(hbs.SpentLog, outpoint)
	if c.params.Spend != hbs.HomeShard {
		return len(spots) > 0, err
	}
	for _, s := range spots { // a bad shard's snapshot may have spends of what it never made
		if coin, ok := c.rules.GenesisCoin(outpoint); ok && c.rules.Home(coin) == s.Position {
			return true, nil
		}
		if old, err := c.blocks.OldCoinAt(s.Position, outpoint); old != nil || err != nil {
			return err == nil, err
		}
	}
	return false, err
}

// Coins yields each coin that [Chain.Coin] knows and that is not [Chain.Spent],
// oldest first, and stops at the first error. Those of pruned blocks come shard by
// shard. It reads every best block; a wallet that runs for long follows the updates instead.
//
// Unless the chain holds the whole tree, their sum is no balance: it lists coins
// that other shards have spent, and lacks those that other shards have made.
// [Chain.CoinStatus] tells a coin that is unspent from one that may not be. Under the
// home-shard rule it leaves out coins that have departed, and [Chain.CoinsAt] is a balance.
func (c *Chain) Coins() iter.Seq2[hbs.Coin, error] { return c.coinsUnless(c.Spent) }

// CoinsEver is [Chain.Coins] with the spent ones too, which pruning and snapshots keep.
func (c *Chain) CoinsEver() iter.Seq2[hbs.Coin, error] {
	return c.coinsUnless(func(wire.OutPoint) (bool, error) { return false, nil })
}

func (c *Chain) coinsUnless(leftOut func(wire.OutPoint) (bool, error)) iter.Seq2[hbs.Coin, error] {
	return func(yield func(hbs.Coin, error) bool) {
		offer := func(coins ...hbs.Coin) bool {
			for _, coin := range coins {
				if coin.Departs {
					continue
				}
				if skip, err := leftOut(coin.OutPoint); !skip && (!yield(coin, err) || err != nil) {
					return false
				}
			}
			return true
		}
		if !offer(c.params.Genesis.Coins...) {
			return
		}
		for t := range c.index.Tracks() {
			if !c.Holds(t.Position) {
				continue
			}
			if more, err := c.blocks.Archive(t, hbs.CoinLog).Walk(0, func(coin hbs.Coin) bool { return offer(coin) }); !more {
				if err != nil {
					yield(hbs.Coin{}, err)
				}
				return
			}
		}
		for ref := range c.After(nil) {
			if !c.Holds(ref.Position) || c.index.Get(ref.Hash).IsPruned() {
				continue
			}
			b, err := c.blocks.Block(c.index.Get(ref.Hash))
			if err != nil {
				yield(hbs.Coin{}, err)
				return
			}
			for _, tx := range b.Txs {
				if !offer(tx.Coins()...) {
					return
				}
			}
		}
	}
}

// Missing returns the blocks for which orphans wait, the longest awaited first.
// Ask for them again now and then, since a request can get lost.
//
// It serves the engine: a program that runs a ledger's Node need not call it.
func (c *Chain) Missing() []Ref { return exported(c.orphans.Missing()) }

// Waits reports whether a block is in the orphan pool, and so need not be
// fetched again.
//
// It serves the engine: a program that runs a ledger's Node need not call it.
func (c *Chain) Waits(hash chainhash.Hash) bool { return c.Orphan(hash) != nil }

// Orphan returns the header of a block in the orphan pool, or nil. It has the work
// that it claims, and is not otherwise checked. Do not change it.
//
// It serves the engine: a program that runs a ledger's Node need not call it.
func (c *Chain) Orphan(hash chainhash.Hash) *hbs.Header { return c.orphans.Header(hash) }

// Horizon returns the last root block that is pruned with all that it covers, or nil.
func (c *Chain) Horizon() *hbs.Header { return c.index.Horizon().HeaderOrNil() }

// notFound reports something that the chain may have had, if it is pruned.
func (c *Chain) notFound(what string, id fmt.Stringer) error {
	if c.index.Horizon() == nil {
		return fmt.Errorf("%w: %s %v", ErrNotFound, what, id)
	}
	return fmt.Errorf("%w: %s %v (or else %w)", ErrNotFound, what, id, ErrPruned)
}
