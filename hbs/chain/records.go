package chain

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// storeVersion is the version of the records below; docs/formats.md describes
// them. Blocks are numbered from 1 in the order in which they were accepted.
const storeVersion = 1

// The first byte of a key.
const (
	keyIdentity = 'v' // → version, network and scope
	keyHeader   = 'h' // + number → a plain block's totals, then the header
	keyBody     = 'b' // + number → the block's encoding after its header
	keyTx       = 't' // + txid → (number, index) of each block that has it
	keyCoin     = 'c' // + outpoint → value, home, coinbase flag and script
	keySpenders = 's' // + outpoint → (number, index) of each block that spends it
)

func numberKey(kind byte, number int) []byte {
	return binary.BigEndian.AppendUint64([]byte{kind}, uint64(number))
}

func txKey(id chainhash.Hash) []byte { return append([]byte{keyTx}, id[:]...) }

func outPointKey(kind byte, outpoint wire.OutPoint) []byte {
	key := append(append(make([]byte, 0, 37), kind), outpoint.Hash[:]...)
	return binary.LittleEndian.AppendUint32(key, outpoint.Index)
}

func (c *Chain) get(key []byte) ([]byte, error) {
	value, err := c.config.Storage.Get(key)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrStorage, err)
	}
	return value, nil
}

func (c *Chain) write(batch []Pair) error {
	if err := c.config.Storage.Write(batch); err != nil {
		return fmt.Errorf("%w: %w", ErrStorage, err)
	}
	return nil
}

// damaged does not wrap its cause: a rule error would put the blame on a peer.
func damaged(key []byte, cause error) error {
	return fmt.Errorf("%w: record %x is damaged: %s", ErrStorage, key, cause.Error())
}

// claimStorage marks new storage as this chain's, and refuses any other chain's.
func (c *Chain) claimStorage() error {
	key, genesis, hold := []byte{keyIdentity}, c.rules.Genesis(), c.config.Hold
	stored, err := c.get(key)
	if err != nil {
		return err
	}
	if len(stored) == 0 {
		identity := append(codec.AppendUvarints(nil, storeVersion), genesis[:]...)
		return c.write([]Pair{{key, codec.AppendUvarints(identity, uint64(c.config.Mode), uint64(hold.Level), uint64(hold.Index))}})
	}
	r := codec.NewReader(stored)
	if version := r.Uint64(); version != storeVersion {
		return fmt.Errorf("%w: it has format %d, and this release reads %d", ErrMismatch, version, storeVersion)
	}
	network, mode := chainhash.Hash(r.Hash()), Mode(r.Uvarint(uint64(Light)))
	held := shard.Position{Level: int(r.Uvarint(shard.MaxLevels)), Index: int(r.Uvarint(shard.MaxLeaves))}
	switch err := r.Close(); {
	case err != nil:
		return damaged(key, err)
	case network != genesis:
		return fmt.Errorf("%w: its chain parameters have genesis %v, these have %v", ErrMismatch, network, genesis)
	case mode != c.config.Mode || held != hold:
		return fmt.Errorf("%w: it holds %v in mode %v, not %v in mode %v", ErrMismatch, held, mode, hold, c.config.Mode)
	}
	return nil
}

// load rebuilds the index from the stored headers. It checks them again, which
// is cheap and finds damage; bodies are checked when they are read.
func (c *Chain) load() error {
	for {
		key := numberKey(keyHeader, len(c.nodes))
		record, err := c.get(key)
		if err != nil {
			return err
		}
		if len(record) == 0 {
			return c.checkEnd()
		}
		n, err := c.restore(record)
		if err != nil {
			return damaged(key, err)
		}
		c.insert(n)
	}
}

// checkEnd tells the end of the headers from a lost one, whose number must not
// go to another block.
func (c *Chain) checkEnd() error {
	for _, key := range [][]byte{numberKey(keyBody, len(c.nodes)), numberKey(keyHeader, len(c.nodes)+1)} {
		switch record, err := c.get(key); {
		case err != nil:
			return err
		case len(record) > 0:
			return damaged(numberKey(keyHeader, len(c.nodes)), errors.New("it is missing"))
		}
	}
	return nil
}

func (c *Chain) restore(record []byte) (*node, error) {
	r := codec.NewReader(record)
	var plain difficulty.Totals
	if r.Bool() {
		plain = r.Totals()
	}
	header, err := hbs.DecodeHeader(r.Rest())
	if err := cmp.Or(r.Err(), err); err != nil {
		return nil, err
	}
	if !c.Follows(header.Position) || c.Has(header.Hash()) {
		return nil, fmt.Errorf("block %v at %v does not belong here", header.Hash(), header.Position)
	}
	if err := c.checkAlone(&hbs.Block{Header: *header}, false); err != nil {
		return nil, err
	}
	n, missing, err := c.link(header)
	switch {
	case err != nil:
		return nil, err
	case len(missing) > 0:
		return nil, fmt.Errorf("block %v is not stored", missing[0].Hash)
	}
	if err := n.anchor.round.CheckHeader(header, c.lineage(n), header.Base.Timestamp); err != nil {
		return nil, err
	}
	return n, n.open(plain)
}

// save stores an accepted block, with its body if it has one, in one batch.
func (c *Chain) save(n *node, b *hbs.Block, plain difficulty.Totals) error {
	header, err := b.Header.Encode()
	if err != nil {
		return err
	}
	record := codec.AppendBool(nil, n.isPlain())
	if n.isPlain() {
		record = codec.AppendTotals(record, plain)
	}
	batch := []Pair{{numberKey(keyHeader, n.number), append(record, header...)}}
	if len(b.Txs) == 0 {
		return c.write(batch)
	}
	encoded, err := b.Encode()
	if err != nil {
		return err
	}
	batch = append(batch, Pair{numberKey(keyBody, n.number), bytes.Clone(encoded[len(header):])})
	for i, tx := range b.Txs {
		lists := [][]byte{txKey(tx.ID())}
		if i > 0 {
			for _, in := range tx.Msg().TxIn {
				lists = append(lists, outPointKey(keySpenders, in.PreviousOutPoint))
			}
		}
		for _, key := range lists {
			list, err := c.get(key)
			if err != nil {
				return err
			}
			batch = append(batch, Pair{key, codec.AppendUvarints(slices.Clip(list), uint64(n.number), uint64(i))})
		}
		for _, coin := range tx.Coins() {
			value := codec.AppendUvarints(make([]byte, 0, 12+len(coin.Script)), uint64(coin.Value), uint64(coin.Home))
			batch = append(batch, Pair{outPointKey(keyCoin, coin.OutPoint), append(codec.AppendBool(value, coin.Coinbase), coin.Script...)})
		}
	}
	return c.write(batch)
}

// find returns the first block in a stored list that passes the test, and the
// index of the transaction in it. The block is nil if there is none.
func (c *Chain) find(key []byte, test func(*node) bool) (*node, int, error) {
	list, err := c.get(key)
	if err != nil {
		return nil, 0, err
	}
	for r := codec.NewReader(list); len(r.Rest()) > 0; {
		number, index := r.Uvarint(uint64(len(c.nodes)-1)), r.Uvarint(math.MaxInt32)
		if number == 0 {
			r.Failf("genesis has no transactions")
		}
		if r.Err() != nil {
			return nil, 0, damaged(key, r.Err())
		}
		if n := c.nodes[number]; test(n) {
			return n, int(index), nil
		}
	}
	return nil, 0, nil
}

// loadCoin reads an output of a stored transaction, if it is a coin.
func (c *Chain) loadCoin(outpoint wire.OutPoint) (hbs.Coin, bool, error) {
	key := outPointKey(keyCoin, outpoint)
	record, err := c.get(key)
	if err != nil || len(record) == 0 {
		return hbs.Coin{}, false, err
	}
	r := codec.NewReader(record)
	coin := hbs.Coin{
		OutPoint: outpoint,
		Value:    segment.Satoshi(r.Uvarint(uint64(segment.MaxValue))),
		Home:     int(r.Uvarint(shard.MaxLevels)),
		Coinbase: r.Bool(),
		Script:   bytes.Clone(r.Rest()),
	}
	if r.Err() != nil {
		return hbs.Coin{}, false, damaged(key, r.Err())
	}
	return coin, true, nil
}

func (c *Chain) loadBlock(n *node) (*hbs.Block, error) {
	if c.recent.node != n {
		txs, err := c.loadBody(n)
		if err != nil {
			return nil, err
		}
		c.recent.node, c.recent.txs = n, txs
	}
	return &hbs.Block{Header: *n.header, Txs: slices.Clone(c.recent.txs)}, nil
}

func (c *Chain) loadBody(n *node) ([]*hbs.Tx, error) {
	key := numberKey(keyBody, n.number)
	body, err := c.get(key)
	if err != nil {
		return nil, err
	}
	header, err := n.header.Encode()
	if err != nil {
		return nil, damaged(key, err)
	}
	b, err := hbs.DecodeBlock(append(header, body...))
	if err == nil {
		err = b.CheckBody()
	}
	if err != nil {
		return nil, damaged(key, err)
	}
	return b.Txs, nil
}
