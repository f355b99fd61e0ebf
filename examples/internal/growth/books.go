package growth

import (
	"bytes"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/examples/internal/simnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// Books are what one root chain comes to, by the bodies of all blocks that it covers. They ask
// no node, and know neither who mined a block nor what any validator said of it.
type books struct {
	history *simnet.History
	height  int64 // of the last root block entered

	coins   map[wire.OutPoint]entry // that are unspent, or have yet to arrive
	spent   map[wire.OutPoint]bool
	unpaid  map[shard.Position]segment.Satoshi // rewards
	unmined segment.Satoshi                    // of the emission so far
	forged  map[chainhash.Hash]int64           // transactions, with the height of the root block that covers each
}

type entry struct {
	hbs.Coin
	height int64 // of the root block that covers it
}

func (e entry) home() shard.Position { return shard.Position{Level: e.Home, Index: e.Shard} }

// keepBooks returns those of the root chain that ends in a block.
func keepBooks(rules *hbs.Rules, history *simnet.History, tip chainhash.Hash) *books {
	params := rules.Params()
	k := &books{
		history: history, coins: make(map[wire.OutPoint]entry), spent: make(map[wire.OutPoint]bool),
		unpaid: make(map[shard.Position]segment.Satoshi), forged: make(map[chainhash.Hash]int64),
	}
	k.add(params.Genesis.Coins)
	roots, _ := history.Since(tip, chainhash.Hash{})
	for _, b := range roots {
		k.height = b.Height
		k.unmined += params.Emission.Subsidy(b.Height)
		k.enterBlock(b)
	}
	return k
}

// enterBlock starts with all that it is the first to name.
func (k *books) enterBlock(b *hbs.Block) {
	for i, link := range b.Children {
		run, _ := k.history.Since(link.Tip, k.history.Header(b.Base.PrevBlock).Tip(i))
		for _, named := range run {
			k.enterBlock(named)
		}
	}
	reward := segment.Satoshi(b.Txs[0].Msg().TxOut[0].Value)
	k.unpaid[b.Position] += reward
	for _, tx := range b.Txs[1:] {
		fee, sound := k.enterTx(tx, b.Position)
		if k.unmined += fee; !sound {
			k.forged[tx.ID()] = k.height
		}
	}
	if k.unmined -= reward; k.unmined < 0 {
		k.unmined, k.forged[b.Txs[0].ID()] = 0, k.height
	}
}

// enterTx reports whether all that a transaction pays out was there to be spent in its shard.
func (k *books) enterTx(tx *hbs.Tx, at shard.Position) (fee segment.Satoshi, sound bool) {
	made := tx.Coins()
	var out segment.Satoshi
	for _, coin := range made {
		out += coin.Value + coin.Toll
	}
	defer k.add(made)
	if _, _, payout := tx.Payout(); payout {
		k.unpaid[at] -= out
		return 0, k.unpaid[at] >= 0
	}
	_, arrives := tx.Arrival()
	fee, sound = -out, true
	for _, in := range tx.Msg().TxIn {
		coin, exists := k.coins[in.PreviousOutPoint]
		delete(k.coins, in.PreviousOutPoint)
		k.spent[in.PreviousOutPoint] = true
		fee += coin.Value + coin.Toll
		sound = sound && exists && coin.home() == at && coin.Departs == arrives && (!arrives || bytes.Equal(made[0].Script, coin.Script))
	}
	return max(fee, 0), sound && fee >= 0
}

func (k *books) add(coins []hbs.Coin) {
	for _, coin := range coins {
		k.coins[coin.OutPoint] = entry{coin, k.height}
	}
}

// byHome sorts the coins.
func (k *books) byHome() map[shard.Position][]entry {
	homes := make(map[shard.Position][]entry)
	for _, e := range k.coins {
		homes[e.home()] = append(homes[e.home()], e)
	}
	return homes
}
