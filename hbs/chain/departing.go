package chain

import (
	"fmt"
	"iter"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
)

// Departing yields the coins that a block of a held shard makes for other shards, each as an
// opening of that block's own logs, and stops at the first error. With the header, one shows
// that a miner has logged the coin. Unlike a proof it needs no root block, and is no payment.
//
// It serves the engine: a program that runs a ledger's Node need not call it.
func (c *Chain) Departing(block chainhash.Hash) iter.Seq2[hbs.Opening, error] {
	return func(yield func(hbs.Opening, error) bool) {
		b, err := c.Block(block)
		if err != nil {
			yield(hbs.Opening{}, fmt.Errorf("the departures of a block: %w", err))
			return
		}
		n, coins := c.index.Get(block), b.Logged(hbs.CoinLog)
		for i, coin := range coins {
			if !coin.Departs {
				continue
			}
			o, err := c.blocks.Open(n, hbs.CoinLog, n.Logs()[hbs.CoinLog].Size-int64(len(coins)-i), coin)
			if !yield(o, err) || err != nil {
				return
			}
		}
	}
}
