package chain

import (
	"errors"
	"fmt"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/blockdb"
	"github.com/hbslib/go-hbs/hbs/chain/internal/coins"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/shard"
)

// byLogs is the scheme of the merged structure: every input says what it spends,
// by a proof or a citation, and a shard's logs bear it out.
type byLogs struct{ *Chain }

func (byLogs) history(blocks blockdb.Past, tip *index.Node) coins.History {
	return coins.Logged(tip.Logs(), blocks.Holder(tip))
}

func (c byLogs) peaks(tip *index.Node) (hbs.Peaks, error) { return c.blocks.Peaks(tip) }

func (c byLogs) records(n *index.Node, b *hbs.Block, before hbs.Peaks) []store.Pair {
	return c.blocks.LogRecords(n, b, before)
}

func (c byLogs) attach(tx *hbs.Tx, p shard.Position, limit int) (*hbs.Tx, error) {
	return c.attachProofs(tx, p, limit)
}

func (byLogs) opening(*index.Node) (*hbs.Tx, error) { return nil, nil }

func (c byLogs) prove(outpoint wire.OutPoint, maker blockdb.Location) (*hbs.Proof, error) {
	coin, err := c.madeCoin(outpoint)
	if err != nil {
		return nil, err
	}
	return c.proveFrom(c.index.Tip().FirstCovering(maker.Block), maker.Block, coin)
}

// proveFrom proves a coin through the tips below a root block that covers its maker.
func (c byLogs) proveFrom(root, maker *index.Node, coin hbs.Coin) (*hbs.Proof, error) {
	log := logOf(coin)
	place, err := c.blocks.PlaceIn(maker, log, coin)
	if err != nil {
		return nil, err
	}
	return c.blocks.Prove(root.Covered(maker.Track), root, hbs.Opening{Log: log, Place: place, Coin: coin})
}

// atHome cites a coin, unless its age matters: only a proof shows one.
func (c byLogs) atHome(tx *hbs.Tx, input int, made coins.Source, anchor *index.Node) (*hbs.Proof, error) {
	in, coin, maker := tx.Msg().TxIn[input], made.Coin, made.Block
	if coin.Coinbase || coins.RelativeLock(tx.Msg().Version, in.Sequence) > 0 {
		if root := anchor.FirstCovering(maker); root != nil {
			return c.proveFrom(root, maker, coin)
		}
	}
	if coin.Coinbase {
		return nil, fmt.Errorf("%w: no root block covers %v yet", hbs.ErrImmature, coin.OutPoint)
	}
	place, err := c.blocks.PlaceIn(maker, hbs.CoinLog, coin)
	if err != nil {
		return nil, err
	}
	return hbs.Cite(coin, place)
}

// equip never keeps a citation that it was given, since a place holds on one fork only.
func (c byLogs) equip(l *ledger, tx *hbs.Tx, room int) (*hbs.Tx, error) {
	if !l.Anchor.Extends(c.index.Horizon()) {
		return nil, fmt.Errorf("%w: the draft's anchor %v", ErrPruned, l.Anchor.Hash)
	}
	return withProofs(tx, room, func(input int) (*hbs.Proof, error) {
		if proof := coins.Rooted(tx.Proof(input)); proof != nil {
			return proof, nil
		}
		outpoint := tx.Msg().TxIn[input].PreviousOutPoint
		made, err := l.blocks.Coin(outpoint, nil)
		switch {
		case errors.Is(err, hbs.ErrMissingCoin):
			old, err := c.blocks.OldCoinAt(l.Position, outpoint)
			if err != nil || old == nil {
				return nil, err // it may be fresh, or of genesis
			}
			return c.oldAtHome(tx, input, old)
		case err != nil:
			return nil, err
		}
		return c.atHome(tx, input, made, l.Anchor)
	})
}

// madeCoin reads an output of a stored transaction, which must be a coin.
func (c byLogs) madeCoin(outpoint wire.OutPoint) (hbs.Coin, error) {
	coin, ok, err := c.blocks.Coin(outpoint)
	if !ok && err == nil {
		err = fmt.Errorf("%w: %v", hbs.ErrMissingCoin, outpoint)
	}
	return coin, err
}

func logOf(coin hbs.Coin) hbs.Log {
	if coin.Coinbase {
		return hbs.RewardLog
	}
	return hbs.CoinLog
}
