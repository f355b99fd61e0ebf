package replay

import (
	"fmt"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
)

// verify feeds the encodings to a new chain that shares nothing with the miner's
// but the rules, and takes the result's counts from what that chain accepts.
func (p *plan) verify(encoded [][]byte, result *Result, count func(*hbs.Block)) error {
	c, err := p.open()
	if err != nil {
		return err
	}
	items := make(map[chainhash.Hash]*item, len(p.items))
	for _, it := range p.items {
		items[it.tx.ID()] = it
	}
	departures := 0
	for i, data := range encoded {
		b, err := hbs.DecodeBlock(data)
		if err != nil {
			return fmt.Errorf("sub-block %d: %w", i, err)
		}
		update, err := c.AddBlock(b, p.clock(c))
		if err != nil {
			return err
		}
		if len(update.Connected) != 1 || len(update.Disconnected) > 0 {
			return fmt.Errorf("block %v at %v does not extend the best chains", b.Hash(), b.Position)
		}
		result.SubBlocks++
		result.Bytes += int64(len(data))
		result.SubsidyPaid += b.Txs[0].Sample().Value
		for _, tx := range b.Txs[1:] {
			if _, arrival := tx.Arrival(); arrival {
				result.Arrivals++
			}
			if tx.Keyless() {
				continue
			}
			if coin, _ := tx.Coin(0); coin.Departs {
				departures++
			}
			it := items[tx.ID()]
			if it == nil || it.level != b.Position.Level {
				return fmt.Errorf("transaction %v was not meant for level %d", tx.ID(), b.Position.Level)
			}
			result.Included++
			result.SubsidyPaid -= it.fee
			result.Fees += it.fee
			if !p.assumed[tx.ID()] {
				result.ScriptsChecked++
			}
		}
		count(b)
	}
	for height := p.params.Genesis.Height + 1; height < c.Round().Height(); height++ {
		result.Rounds++
		result.Subsidy += p.params.Emission.Subsidy(height)
	}
	switch {
	case result.Included != len(p.items):
		return fmt.Errorf("%d of %d transactions are in a block", result.Included, len(p.items))
	case result.Arrivals != departures:
		return fmt.Errorf("%d of %d coins for other shards have arrived", result.Arrivals, departures)
	case result.SubsidyPaid != result.Subsidy:
		return fmt.Errorf("coinbases took %d satoshis beyond the fees, want the subsidy of %d", result.SubsidyPaid, result.Subsidy)
	}
	result.Root, result.Verified = c.Round().Anchor().String(), true
	return nil
}
