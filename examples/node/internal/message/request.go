package message

import (
	"encoding/json"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/shard"
)

// A Method says what a [Request] asks for. The reply is any number of frames,
// and then an empty one. A node answers a method that it does not know with none.
type Method string

// The methods, with what each frame of the reply holds.
const (
	Hello     Method = "hello"     // the replier's hold, as JSON
	Inventory Method = "inventory" // a [Listing] for each best block after the locator in Hashes
	Blocks    Method = "blocks"    // an [Item] for each stored block in Hashes
	Mempool   Method = "mempool"   // an [Item] for each transaction queued in a shard that both hold
	Payments  Method = "payments"  // a report.Payment for each known transaction in Hashes
	Proofs    Method = "proofs"    // an encoded proof for each covered transaction in Hashes, and coin in Coins
	Coins     Method = "coins"     // a [Coin] for each that Shard has paid to Script
	Holdings  Method = "holdings"  // at least one [Holding] for each shard that the replier holds and the sender lacks
	Spent     Method = "spent"     // a [OutPoint] for each of Coins that is spent
	Roots     Method = "roots"     // an [Item] for each best root header after the locator in Hashes
	Piece     Method = "piece"     // the next part of the snapshot's piece that Piece names
)

// Limits in entries.
const (
	MaxAsked   = 512     // hashes or coins in a request
	MaxReplies = 1 << 16 // frames in a reply
)

// A Request is the first and only frame that its sender puts on a stream.
type Request struct {
	Method Method           `json:"method"`
	Hold   shard.Position   `json:"hold"` // the sender's
	Hashes []chainhash.Hash `json:"hashes,omitempty"`
	Shard  shard.Position   `json:"shard,omitzero"`
	Script []byte           `json:"script,omitempty"`
	Coins  []OutPoint       `json:"coins,omitempty"`
	Queued bool             `json:"queued,omitempty"` // list the coins of queued transactions too
	Piece  []byte           `json:"piece,omitempty"`  // an encoded chain.Request
}

// A Ref names a block. It is chain.Ref with names for JSON.
type Ref struct {
	Hash     chainhash.Hash `json:"hash"`
	Position shard.Position `json:"shard"`
}

// A Listing is a frame of an inventory.
type Listing struct {
	Ref
	// Pruned is set, in place of all blocks, if the first that the asker lacks are gone.
	Pruned bool `json:"pruned,omitempty"`
}

// DecodeRequest reads a request from a node of a tree.
func DecodeRequest(data []byte, tree shard.Tree) (Request, error) {
	r, err := Decode[Request](data)
	switch asked := len(r.Hashes) + len(r.Coins); {
	case err != nil:
		return Request{}, err
	case !tree.Has(r.Hold):
		return Request{}, Invalid("hold %v is not in the tree", r.Hold)
	case asked > MaxAsked:
		return Request{}, Invalid("request for %d things, want at most %d", asked, MaxAsked)
	}
	return r, nil
}

// Decode reads a frame of JSON. It passes over fields that it does not know.
func Decode[T any](data []byte) (value T, err error) {
	if err := json.Unmarshal(data, &value); err != nil {
		return value, Invalid("%.200s", err.Error())
	}
	return value, nil
}
