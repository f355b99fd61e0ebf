package blockdb

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// A Location is one transaction of one stored block.
type Location struct {
	Block *index.Node
	Index int
}

// indexRecords returns the records by which a block's transactions, spends and
// coins are looked up.
func (db *DB) indexRecords(n *index.Node, txs []*hbs.Tx) ([]store.Pair, error) {
	most := 0
	for _, tx := range txs {
		most += 1 + len(tx.Msg().TxIn) + len(tx.Msg().TxOut)
	}
	batch := make([]store.Pair, 0, most)
	for i, tx := range txs {
		for _, key := range listKeys(tx) {
			list, err := db.loadList(key)
			if err != nil {
				return nil, err
			}
			batch = append(batch, listRecord(key, append(list, Location{n, i})))
		}
		for output := range tx.Msg().TxOut {
			if coin, ok := tx.Coin(uint32(output)); ok {
				batch = append(batch, store.Sealed(store.KeyCoin.OutPoint(coin.OutPoint), coinValue(coin)))
			}
		}
	}
	return batch, nil
}

// listKeys returns those of the lists that have a transaction: its own first.
func listKeys(tx *hbs.Tx) [][]byte {
	keys := [][]byte{txKey(tx.ID())}
	for _, in := range tx.Spends() {
		keys = append(keys, store.KeySpenders.OutPoint(in.PreviousOutPoint))
	}
	return keys
}

func listRecord(key []byte, list []Location) store.Pair {
	var value []byte
	for _, at := range list {
		value = codec.AppendUvarints(value, uint64(at.Block.Serial), uint64(at.Index))
	}
	return store.Sealed(key, value)
}

// loadList reads where a transaction is, or where a coin is spent, on all forks.
func (db *DB) loadList(key []byte) (list []Location, err error) {
	value, unchecked, err := db.store.GetSealed(key)
	if err != nil {
		return nil, err
	}
	for r := codec.NewReader(value); len(r.Rest()) > 0; {
		serial, place := int(r.Uvarint(math.MaxInt)), r.Uvarint(math.MaxInt32)
		n := db.index.BySerial(serial)
		if n == nil {
			r.Failf("no block with transactions has number %d", serial)
		}
		if r.Err() != nil {
			return nil, store.Damaged(key, r.Err())
		}
		at := Location{n, int(place)}
		if list = append(list, at); unchecked {
			if _, err := db.listedTx(key, at); err != nil {
				return nil, err
			}
		}
	}
	return list, nil
}

// listedTx reads the transaction at a location, which must be one that belongs
// in the list with this key.
func (db *DB) listedTx(key []byte, at Location) (*hbs.Tx, error) {
	b, err := db.Block(at.Block)
	if err != nil {
		return nil, err
	}
	if at.Index < len(b.Txs) {
		tx := b.Txs[at.Index]
		spends := func(in *wire.TxIn) bool { return bytes.Equal(key, store.KeySpenders.OutPoint(in.PreviousOutPoint)) }
		if bytes.Equal(key, txKey(tx.ID())) || slices.ContainsFunc(tx.Spends(), spends) {
			return tx, nil
		}
	}
	return nil, store.Damaged(key, fmt.Errorf("block %v lacks the transaction", at.Block.Hash))
}

// find returns the first block in a stored list that passes the test, or none.
func (db *DB) find(key []byte, test func(*index.Node) bool) (Location, error) {
	list, err := db.loadList(key)
	for _, at := range list {
		if test(at.Block) {
			return at, nil
		}
	}
	return Location{}, err
}

// The forms of a coin's record. The last two are of the home-shard rule.
const (
	formPlain = iota
	formCoinbase
	formShard
	formDeparts
)

func coinValue(coin hbs.Coin) []byte {
	value := codec.AppendUvarints(make([]byte, 0, 12+len(coin.Script)), uint64(coin.Value), uint64(coin.Home))
	switch {
	case coin.Departs:
		value = codec.AppendUvarints(value, formDeparts, uint64(coin.Shard), uint64(coin.Toll))
	case coin.Shard != 0:
		value = codec.AppendUvarints(value, formShard, uint64(coin.Shard))
	default:
		value = codec.AppendBool(value, coin.Coinbase)
	}
	return append(value, coin.Script...)
}

// Coin reads an output of a stored transaction, if it is a coin.
func (db *DB) Coin(outpoint wire.OutPoint) (hbs.Coin, bool, error) {
	key := store.KeyCoin.OutPoint(outpoint)
	value, unchecked, err := db.store.GetSealed(key)
	if err != nil || len(value) == 0 {
		return hbs.Coin{}, false, err
	}
	if unchecked {
		if err := db.checkCoinRecord(outpoint, value); err != nil {
			return hbs.Coin{}, false, err
		}
	}
	r := codec.NewReader(value)
	coin := hbs.Coin{
		OutPoint: outpoint,
		Value:    segment.Satoshi(r.Uvarint(uint64(segment.MaxValue))),
		Home:     int(r.Uvarint(shard.MaxLevels)),
	}
	form := r.Uvarint(formDeparts)
	if coin.Coinbase = form == formCoinbase; form >= formShard {
		coin.Shard = int(r.Uvarint(shard.MaxLeaves))
	}
	if coin.Departs = form == formDeparts; coin.Departs {
		coin.Toll = segment.Satoshi(r.Uvarint(uint64(hbs.MaxToll)))
	}
	if coin.Script = bytes.Clone(r.Rest()); r.Err() != nil {
		return hbs.Coin{}, false, store.Damaged(key, r.Err())
	}
	return coin, true, nil
}

// checkCoinRecord holds a record without a checksum against its transaction.
func (db *DB) checkCoinRecord(outpoint wire.OutPoint, value []byte) error {
	key := txKey(outpoint.Hash)
	makers, err := db.loadList(key)
	if err != nil {
		return err
	}
	if len(makers) > 0 {
		tx, err := db.listedTx(key, makers[0])
		if err != nil {
			return err
		}
		if coin, ok := tx.Coin(outpoint.Index); ok && bytes.Equal(value, coinValue(coin)) {
			return nil
		}
	}
	return store.Damaged(store.KeyCoin.OutPoint(outpoint), errors.New("no transaction makes such a coin"))
}

func txKey(id chainhash.Hash) []byte { return store.KeyTx.Hash(id) }

// BlockWith reads a block that the index says has a transaction.
func (db *DB) BlockWith(id chainhash.Hash, at Location) (*hbs.Block, error) {
	if _, err := db.listedTx(txKey(id), at); err != nil {
		return nil, err
	}
	return db.Block(at.Block)
}

// Maker returns the first block that passes a test and has a transaction, or none.
func (db *DB) Maker(id chainhash.Hash, test func(*index.Node) bool) (Location, error) {
	return db.find(txKey(id), test)
}

// Spender returns the first block that passes a test and spends a coin, or nil.
func (db *DB) Spender(outpoint wire.OutPoint, test func(*index.Node) bool) (*index.Node, error) {
	at, err := db.find(store.KeySpenders.OutPoint(outpoint), test)
	return at.Block, err
}
