package message

import (
	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// An OutPoint names a coin. It is wire.OutPoint with names for JSON.
type OutPoint struct {
	Hash  chainhash.Hash `json:"id"`
	Index uint32         `json:"index"`
}

// A Coin is an output as peers and the API list it.
type Coin struct {
	OutPoint
	Value segment.Satoshi `json:"value"`
	Home  int             `json:"home"`
	Made  shard.Position  `json:"made"` // the shard that made it
	// Spendable is set once a root block covers it and, if it is a miner's
	// reward, it has matured.
	Spendable bool `json:"spendable"`
	// AtOnce is set if it can be spent before that, since it need not cross shards.
	AtOnce bool `json:"at_once,omitempty"`
	// Queued is set while no block has the transaction that makes it.
	Queued bool `json:"queued,omitempty"`
}

// A Holding is some of the coins that one shard has paid to a script, queued ones too.
type Holding struct {
	Shard shard.Position `json:"shard"`
	Coins []Coin         `json:"coins"`
}

// MaxHolding is how many coins surely fit a [Holding] of [MaxRecord] bytes.
const MaxHolding = 16
