package store

import (
	"encoding/binary"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/shard"
)

// A Kind is the first byte of a key. Blocks are numbered from 1 in the order in which
// they were accepted.
type Kind byte

// The kinds of records.
const (
	KeyIdentity  Kind = 'v' // → version, network and scope
	KeyHeader    Kind = 'h' // + number → a plain block's totals, then the header
	KeyBody      Kind = 'b' // + number → the block's encoding after its header
	KeyTx        Kind = 't' // + txid → (number, index) of each block that has it
	KeyCoin      Kind = 'c' // + outpoint → value, home, coinbase flag and script
	KeySpenders  Kind = 's' // + outpoint → (number, index) of each block that spends it
	KeyLogs      Kind = 'l' // + number (+ page) → the hashes that a merged block adds to its logs
	KeyReward    Kind = 'g' // + number → the entry of a block's reward, under the home-shard rule
	KeyDispute   Kind = 'd' // + number → a disputed block's hash, position and state
	KeyDossier   Kind = 'e' // + hash → the dossier that condemns it
	KeyPreferred Kind = 'p' // → the hash of the root block that won a tie

	// What pruning leaves.
	KeyHorizon   Kind = 'z' // → its depth, and the numbers of the blocks after it
	KeyOldRoot   Kind = 'r' // + depth → the header of a root block up to the horizon
	KeyRemnant   Kind = 'f' // + shard → its floor, and how far its archives go
	KeyUnpaid    Kind = 'u' // + shard → the places of the rewards that its archive has
	KeyOutline   Kind = 'o' // + shard + depth → that of the block which this root block covers
	KeyChunk     Kind = 'k' // + shard + log + number → entries
	KeyLongEntry Kind = 'w' // + shard + log + place → an entry that is too long for its chunk
	KeyLogHash   Kind = 'm' // + shard + log + number → the hash of a chunk or more
	KeyOldSpend  Kind = 'x' // + outpoint → its shard and place
	KeyOldTx     Kind = 'y' // + txid → the shard and place of each run of its coins
	KeyJoining   Kind = 'j' // → 1, while a snapshot is coming in
	KeyStaged    Kind = 'J' // + key → a record of a snapshot that grows beside a chain
	KeySwap      Kind = 'S' // → the next step of a swap, and their number; + number → a step
	KeySpare     Kind = 'a' // → how many blocks a join has set aside; + number → such a block
)

// Alone returns the key of the only record of a kind.
func (k Kind) Alone() []byte { return []byte{byte(k)} }

// Number returns the key of a numbered record.
func (k Kind) Number(number int) []byte {
	return binary.BigEndian.AppendUint64(append(make([]byte, 0, 9), byte(k)), uint64(number))
}

// Hash returns the key of a block's or a transaction's record.
func (k Kind) Hash(hash chainhash.Hash) []byte {
	return append(append(make([]byte, 0, 33), byte(k)), hash[:]...)
}

// Shard returns the key of a shard's record, or the start of one.
func (k Kind) Shard(p shard.Position) []byte { return AppendPosition(k.Alone(), p) }

// OutPoint returns the key of a coin's record.
func (k Kind) OutPoint(outpoint wire.OutPoint) []byte {
	key := append(append(make([]byte, 0, 37), byte(k)), outpoint.Hash[:]...)
	return binary.LittleEndian.AppendUint32(key, outpoint.Index)
}

// AppendPosition writes a shard's level and index.
func AppendPosition(b []byte, p shard.Position) []byte {
	return codec.AppendUvarints(b, uint64(p.Level), uint64(p.Index))
}

// ReadPosition reads what [AppendPosition] wrote.
func ReadPosition(r *codec.Reader) shard.Position {
	return shard.Position{Level: int(r.Uvarint(shard.MaxLevels)), Index: int(r.Uvarint(shard.MaxLeaves))}
}
