package hbs

import (
	"encoding/binary"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// A Coin is an output that can be spent.
type Coin struct {
	OutPoint wire.OutPoint
	Value    segment.Satoshi
	Script   []byte
	Home     int // the level at which it is spent, but under [AnyLevel]
	Coinbase bool

	// Only [HomeShard] has the rest.

	Shard int `json:",omitempty"` // the index of its home at that level; see [Rules.Home]
	// Departs is set if it was made in another shard than its home. It cannot be spent:
	// its arrival makes a coin of its value there, and pays the toll as its fee.
	Departs bool            `json:",omitempty"`
	Toll    segment.Satoshi `json:",omitempty"`
}

// version returns the first format whose logs can have the coin.
func (c Coin) version() byte {
	if c.Shard != 0 || c.Departs {
		return homeVersion
	}
	return mergedVersion
}

const outPointSize = 36

func appendOutPoint(b []byte, outpoint wire.OutPoint) []byte {
	return binary.LittleEndian.AppendUint32(append(b, outpoint.Hash[:]...), outpoint.Index)
}

// CoinKey returns the key by which the shard function places a coin's spend.
func CoinKey(outpoint wire.OutPoint) shard.Key {
	return shard.KeyOf(appendOutPoint(make([]byte, 0, outPointSize), outpoint))
}

// firstInputKeys returns the [CoinKey] of each transaction's first input,
// hashed side by side on the SIMD lanes.
func firstInputKeys(txs []*Tx) ([][32]byte, error) {
	outpoints := make([]byte, 0, len(txs)*outPointSize)
	for _, tx := range txs {
		outpoints = appendOutPoint(outpoints, tx.msg.TxIn[0].PreviousOutPoint)
	}
	return pow.SumEach(outpoints, outPointSize)
}
