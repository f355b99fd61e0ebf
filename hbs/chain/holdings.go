package chain

import (
	"fmt"
	"iter"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/blockdb"
	"github.com/hbslib/go-hbs/hbs/chain/internal/coins"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/shard"
)

// Under the home-shard rule a shard's own logs say all about its coins. The calls here read
// no other's, so whatever a bad shard has put into a snapshot cannot change their answers.

// CoinsAt yields the unspent coins of a held shard under the home-shard rule, oldest first,
// and stops at the first error. If wanted is not nil it yields only those whose script passes,
// and is much quicker. It reads the shard's whole log, and so restores a wallet.
func (c *Chain) CoinsAt(p shard.Position, wanted func(script []byte) bool) iter.Seq2[hbs.Coin, error] {
	return func(yield func(hbs.Coin, error) bool) {
		if err := c.checkHomeHeld(p); err != nil {
			yield(hbs.Coin{}, err)
			return
		}
		holder, more := c.holderAt(p), true
		unspent := func(coin hbs.Coin) bool {
			if !coin.Departs && c.rules.Home(coin) == p && (wanted == nil || wanted(coin.Script)) {
				spent, err := holder.Spent(coin.OutPoint)
				more = spent || (yield(coin, err) && err == nil)
			}
			return more
		}
		for _, coin := range c.params.Genesis.Coins {
			if !unspent(coin) {
				return
			}
		}
		if tip := c.index.Track(p).Tip(); tip != nil {
			if err := c.blocks.Walk(tip, hbs.CoinLog, 0, unspent); err != nil {
				yield(hbs.Coin{}, err)
			}
		}
	}
}

// InspectCoinAt is [Chain.InspectCoin] for a coin that one held shard has made, or that is
// at home there from genesis.
func (c *Chain) InspectCoinAt(p shard.Position, outpoint wire.OutPoint) (CoinReport, error) {
	if err := c.checkHomeHeld(p); err != nil {
		return CoinReport{}, err
	}
	s := CoinStatus{Height: c.Round().Height()}
	switch spent, err := c.holderAt(p).Spent(outpoint); {
	case err != nil:
		return CoinReport{}, err
	case spent:
		s.State = CoinSpent
		return CoinReport{Status: s}, nil
	}
	if coin, ok := c.rules.GenesisCoin(outpoint); ok && c.rules.Home(coin) == p {
		return c.reportOn(coins.Source{Coin: coin, Genesis: true}, root, s)
	}
	made, found, err := c.madeAt(p, outpoint)
	if !found {
		return CoinReport{Status: s}, err
	}
	return c.reportOn(made.Source, p, s)
}

// Unpaid returns the rewards of a held shard's best chain that no payout has paid yet.
func (c *Chain) Unpaid(p shard.Position) ([]hbs.Coin, error) {
	if err := c.checkHomeHeld(p); err != nil {
		return nil, err
	}
	tip := c.index.Track(p).Tip()
	return c.blocks.Rewards(tip, tip.HeaderOrNil().Paid(), tip.Logs()[hbs.RewardLog].Size)
}

func (c *Chain) checkHomeHeld(p shard.Position) error {
	switch {
	case c.params.Spend != hbs.HomeShard:
		return fmt.Errorf("%w: this call needs the home-shard rule", hbs.ErrParams)
	case !c.Holds(p):
		return fmt.Errorf("%w: %v", ErrNotHeld, p)
	}
	return nil
}

// bestAt tests for the best blocks of one shard.
func bestAt(p shard.Position) func(*index.Node) bool {
	return func(n *index.Node) bool { return n.Track.Position == p && n.IsBest() }
}

func (c *Chain) holderAt(p shard.Position) *blockdb.Holder {
	return c.blocks.Past(bestAt(p)).Holder(c.index.Track(p).Tip())
}

// A placed coin is in a shard's log of coins. If its block is pruned, its source has the
// root block that covers it.
type placed struct {
	coins.Source
	place int64
}

// madeAt looks for a coin in the best log of one held shard.
func (c *Chain) madeAt(p shard.Position, outpoint wire.OutPoint) (made placed, found bool, err error) {
	maker, err := c.blocks.Maker(outpoint.Hash, bestAt(p))
	if err != nil {
		return made, false, err
	}
	if made.Block = maker.Block; made.Block != nil {
		if made.Coin, found, err = c.blocks.Coin(outpoint); found {
			made.place, err = c.blocks.PlaceIn(made.Block, hbs.CoinLog, made.Coin)
		}
		return made, found && err == nil, err
	}
	old, err := c.blocks.OldCoinAt(p, outpoint)
	if err != nil || old == nil {
		return made, false, err
	}
	made.Coin, made.place = old.Coin, old.Place
	made.Block, err = c.blocks.RootOf(old)
	return made, err == nil, err
}
