package report

import (
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// Parties say from where to where a payment goes. All is zero if the node cannot tell.
type Parties struct {
	From []Party `json:"from,omitempty"`
	// UnknownInputs counts the coins that it spends and From lacks.
	UnknownInputs int     `json:"unknown_inputs,omitempty"`
	To            []Party `json:"to,omitempty"`
	// Change is what returns to a payer. If all does, the first output counts as paid.
	Change []Party `json:"change,omitempty"`
	// FirstCoinOnly is set if To comes from a merged proof, which shows no more than that.
	FirstCoinOnly bool `json:"first_coin_only,omitempty"`
	Reward        bool `json:"reward,omitempty"` // it pays a miner, from nobody
	// Payout is set if it pays out a shard's rewards. Arrival is set if it brings a coin home.
	Payout  bool    `json:"payout,omitempty"`
	Arrival *Origin `json:"arrival,omitempty"`
}

// An Origin is where an arriving coin was made.
type Origin struct {
	Payment chainhash.Hash `json:"payment"`
	Shard   shard.Position `json:"shard"`
}

// A Party is an address with its coins on one side of a payment.
type Party struct {
	Address string          `json:"address,omitempty"` // absent for a script that has none
	Value   segment.Satoshi `json:"value"`
	Coins   int             `json:"coins"`
	// Homes are the shards in which those coins are spent, unless any will do.
	Homes []shard.Position `json:"homes,omitempty"`
}

func partiesOf(c *chain.Chain, pool *mempool.Pool, tx *hbs.Tx) Parties {
	if reward, ok := tx.Reward(); ok {
		return Parties{To: group(c.Rules(), []hbs.Coin{reward}), Reward: true}
	}
	if source, ok := tx.Arrival(); ok {
		return Parties{To: group(c.Rules(), tx.Coins()), Arrival: &Origin{tx.Msg().TxIn[0].PreviousOutPoint.Hash, source}}
	}
	if tx.IsCoinbase() || tx.Keyless() {
		return Parties{To: group(c.Rules(), tx.Coins()), Reward: tx.IsCoinbase(), Payout: !tx.IsCoinbase()}
	}
	spent := knownInputs(c, pool, tx)
	payers := make(map[string]bool)
	for _, coin := range spent {
		payers[string(coin.Script)] = true
	}
	var paid, change []hbs.Coin
	for _, coin := range tx.Coins() {
		if payers[string(coin.Script)] {
			change = append(change, coin)
		} else {
			paid = append(paid, coin)
		}
	}
	if len(paid) == 0 && len(change) > 0 {
		paid, change = change[:1], change[1:]
	}
	rules := c.Rules()
	return Parties{From: group(rules, spent), UnknownInputs: len(tx.Msg().TxIn) - len(spent), To: group(rules, paid), Change: group(rules, change)}
}

// knownInputs leaves out the coins of other shards that come without a proof.
func knownInputs(c *chain.Chain, pool *mempool.Pool, tx *hbs.Tx) (coins []hbs.Coin) {
	for i, in := range tx.Msg().TxIn {
		coin, err := c.Coin(in.PreviousOutPoint)
		known := err == nil
		if proof := tx.Proof(i); proof != nil {
			coin, known = proof.Coin(in.PreviousOutPoint)
		} else if parent, _ := pool.Tx(in.PreviousOutPoint.Hash); parent != nil {
			coin, known = parent.Coin(in.PreviousOutPoint.Index)
		}
		if known {
			coins = append(coins, coin)
		}
	}
	return coins
}

// group is the one place where the explorer asks for a coin's address and home.
func group(rules *hbs.Rules, coins []hbs.Coin) (parties []Party) {
	places, homed := make(map[string]int), rules.Params().Spend != hbs.AnyLevel
	for _, coin := range coins {
		address := testnet.AddressOn(rules, coin.Script)
		if _, listed := places[address]; !listed {
			places[address], parties = len(parties), append(parties, Party{Address: address})
		}
		party := &parties[places[address]]
		party.Value += coin.Value
		party.Coins++
		if home := rules.Home(coin); homed && !slices.Contains(party.Homes, home) {
			party.Homes = append(party.Homes, home)
		}
	}
	return parties
}
