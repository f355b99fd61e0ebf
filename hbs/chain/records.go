package chain

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/shard"
)

// storeVersion is the version of the records below; docs/formats.md describes
// them. Blocks are numbered from 1 in the order in which they were accepted.
//
// Version 1 had no checksums. Its records stay as they are, and are held against
// their blocks when they are read.
const storeVersion = 2

// The first byte of a key.
const (
	keyIdentity  = 'v' // → version, network and scope
	keyHeader    = 'h' // + number → a plain block's totals, then the header
	keyBody      = 'b' // + number → the block's encoding after its header
	keyTx        = 't' // + txid → (number, index) of each block that has it
	keyCoin      = 'c' // + outpoint → value, home, coinbase flag and script
	keySpenders  = 's' // + outpoint → (number, index) of each block that spends it
	keyLogs      = 'l' // + number (+ page) → the hashes that a merged block adds to its logs
	keyDispute   = 'd' // + number → a disputed block's hash, position and state
	keyDossier   = 'e' // + hash → the dossier that condemns it
	keyPreferred = 'p' // → the hash of the root block that won a tie

	// What pruning leaves; docs/pruning.md describes these.
	keyHorizon   = 'z' // → its depth, and the numbers of the blocks after it
	keyOldRoot   = 'r' // + depth → the header of a root block up to the horizon
	keyRemnant   = 'f' // + shard → its floor, and how far its archives go
	keyOutline   = 'o' // + shard + depth → that of the block which this root block covers
	keyChunk     = 'k' // + shard + log + number → entries
	keyLongEntry = 'w' // + shard + log + place → an entry that is too long for its chunk
	keyLogHash   = 'm' // + shard + log + number → the hash of a chunk or more
	keyOldSpend  = 'x' // + outpoint → its shard and place
	keyOldTx     = 'y' // + txid → the shard and place of each run of its coins
	keyJoining   = 'j' // → 1, while a snapshot is coming in
	keyStaged    = 'J' // + key → a record of a snapshot that grows beside a chain
	keySwap      = 'S' // → the next step of a swap, and their number; + number → a step
	keySpare     = 'a' // → how many blocks a join has set aside; + number → such a block
)

func numberKey(kind byte, number int) []byte {
	return binary.BigEndian.AppendUint64(append(make([]byte, 0, 9), kind), uint64(number))
}

func hashKey(kind byte, hash chainhash.Hash) []byte { return slices.Concat([]byte{kind}, hash[:]) }

func shardKey(kind byte, p shard.Position) []byte { return appendPosition([]byte{kind}, p) }

func appendPosition(b []byte, p shard.Position) []byte {
	return codec.AppendUvarints(b, uint64(p.Level), uint64(p.Index))
}

func readPosition(r *codec.Reader) shard.Position {
	return shard.Position{Level: int(r.Uvarint(shard.MaxLevels)), Index: int(r.Uvarint(shard.MaxLeaves))}
}

func txKey(id chainhash.Hash) []byte { return hashKey(keyTx, id) }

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

// write stores a batch. The first one also brings older storage to this version.
func (c *Chain) write(batch []Pair) error {
	if !c.claimed {
		batch = append(batch, c.identity(c.config.Scope))
	}
	if err := c.config.Storage.Write(batch); err != nil {
		return fmt.Errorf("%w: %w", ErrStorage, err)
	}
	c.claimed = true
	return nil
}

// sealMark starts a record that ends in a checksum. It is no number in its
// shortest form, and so starts no record of version 1.
const sealMark = "\x80\x00"

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func checksum(key, value []byte) uint32 {
	return crc32.Update(crc32.Checksum(key, castagnoli), castagnoli, value)
}

// sealed adds a checksum to a record that no hash vouches for.
func sealed(key, value []byte) Pair {
	record := append(append(make([]byte, 0, len(sealMark)+len(value)+crc32.Size), sealMark...), value...)
	return Pair{key, binary.LittleEndian.AppendUint32(record, checksum(key, value))}
}

// getSealed reads what [sealed] wrote. A record with no checksum is unchecked.
func (c *Chain) getSealed(key []byte) (value []byte, unchecked bool, err error) {
	record, err := c.get(key)
	rest, ok := bytes.CutPrefix(record, []byte(sealMark))
	if err != nil || !ok {
		return record, len(record) > 0, err
	}
	end := len(rest) - crc32.Size
	if end < 0 || binary.LittleEndian.Uint32(rest[end:]) != checksum(key, rest[:end]) {
		return nil, false, damaged(key, errors.New("its checksum is wrong"))
	}
	return rest[:end:end], false, nil
}

// damaged does not wrap its cause: a rule error would put the blame on a peer.
func damaged(key []byte, cause error) error {
	return fmt.Errorf("%w: record %x is damaged: %s", ErrStorage, key, cause.Error())
}

// save stores an accepted block in one batch: its header, and its body unless b is nil.
func (c *Chain) save(n *node, b *hbs.Block, plain difficulty.Totals, before hbs.Peaks) error {
	header, err := n.header.Encode()
	if err != nil {
		return err
	}
	record := codec.AppendBool(nil, n.isPlain())
	if n.isPlain() {
		record = codec.AppendTotals(record, plain)
	}
	batch := []Pair{{numberKey(keyHeader, n.serial), slices.Concat(record, header)}}
	if b == nil {
		return c.write(batch)
	}
	body, err := b.EncodeBody()
	if err != nil {
		return err
	}
	indexes, err := c.indexRecords(n, b.Txs)
	if err != nil {
		return err
	}
	return c.write(slices.Concat(batch, []Pair{{numberKey(keyBody, n.serial), body}}, indexes, c.scheme.records(n, b, before)))
}

func (c *Chain) loadBlock(n *node) (*hbs.Block, error) {
	if n.isPruned() {
		return nil, fmt.Errorf("%w: block %v", ErrPruned, n.hash)
	}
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
	key := numberKey(keyBody, n.serial)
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
