package hbs

import (
	"bytes"
	"encoding/binary"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/internal/codec"
)

// formatVersion is the first byte of every encoding. docs/formats.md gives the layouts.
const formatVersion = 1

// Bounds on encodings. Longer input is refused unread.
const (
	MaxHeaderBytes = 32 << 10
	MaxBlockBytes  = MaxHeaderBytes + MaxBlockWeight
)

// decode reads one whole, versioned message.
func decode[T any](what string, data []byte, limit int, read func(*codec.Reader) *T) (*T, error) {
	if len(data) > limit {
		return nil, ErrEncoding.with("%s of %d bytes, want at most %d", what, len(data), limit)
	}
	r := codec.NewReader(data)
	if version := r.Byte(); version != formatVersion {
		r.Failf("format version %d, want %d", version, formatVersion)
	}
	value := read(r)
	if err := r.Close(); err != nil {
		return nil, ErrEncoding.with("%s, %w", what, err)
	}
	return value, nil
}

// Encode returns the canonical encoding of the transaction and its proofs.
func (tx *Tx) Encode() []byte { return tx.appendTo([]byte{formatVersion}) }

// DecodeTx reads what [Tx.Encode] wrote. It keeps no reference to data.
func DecodeTx(data []byte) (*Tx, error) { return decode("transaction", data, MaxBlockBytes, readTx) }

func (tx *Tx) appendTo(b []byte) []byte { return tx.appendProofs(appendBitcoinTx(b, &tx.msg)) }

func appendBitcoinTx(b []byte, msg *wire.MsgTx) []byte {
	buffer := bytes.NewBuffer(b)
	_ = msg.Serialize(buffer) // a buffer takes everything
	return buffer.Bytes()
}

func (tx *Tx) appendProofs(b []byte) []byte {
	b = codec.AppendBool(b, tx.proofs != nil)
	for _, proof := range tx.proofs {
		if b = codec.AppendBool(b, proof != nil); proof != nil {
			b = append(b, proof.encoded...)
		}
	}
	return b
}

func readBitcoinTx(r *codec.Reader) *Tx {
	start := r.Rest()
	msg := r.BitcoinTx()
	tx, err := newTx(msg, start[:len(start)-len(r.Rest())])
	if err != nil {
		r.Failf("%w", err)
	}
	return tx
}

func readTx(r *codec.Reader) *Tx {
	tx := readBitcoinTx(r)
	if !r.Bool() { // as it is after a failure
		return tx
	}
	proofs := make([]*Proof, len(tx.msg.TxIn))
	for i := range proofs {
		if r.Bool() {
			proofs[i] = readProof(r)
		}
	}
	tx, err := tx.WithProofs(proofs...)
	if err != nil {
		r.Failf("%w", err)
	} else if tx.proofs == nil {
		r.Failf("a transaction has the proof flag but no proof")
	}
	return tx
}

// Encode returns the canonical encoding of the block. It starts with that of
// its header.
func (b *Block) Encode() ([]byte, error) {
	if err := b.checkTxsMade(); err != nil {
		return nil, err
	}
	data, err := b.Header.Encode()
	if err != nil {
		return nil, err
	}
	// No transaction weighs less than its encoding is long, so this bounds that too.
	if weight := b.Weight(); weight > MaxBlockWeight {
		return nil, ErrWeight.with("the block weighs %d, want at most %d", weight, MaxBlockWeight)
	}
	size := binary.MaxVarintLen32
	for _, tx := range b.Txs {
		size += int(tx.sample.Size) + 1
	}
	data = append(make([]byte, 0, len(data)+size), data...)
	data = binary.AppendUvarint(data, uint64(len(b.Txs)))
	for _, tx := range b.Txs {
		data = tx.appendTo(data)
	}
	return data, nil
}

// DecodeBlock reads what [Block.Encode] wrote. It keeps no reference to data.
func DecodeBlock(data []byte) (*Block, error) {
	const minTxBytes = 61
	return decode("block", data, MaxBlockBytes, func(r *codec.Reader) *Block {
		b := &Block{Header: *readHeader(r), Txs: codec.List(r, MaxBlockBytes, minTxBytes, readTx)}
		if len(b.Txs) == 0 {
			r.Failf("no transactions")
		}
		if weight := b.Weight(); weight > MaxBlockWeight {
			r.Failf("%w", ErrWeight.with("the block weighs %d, want at most %d", weight, MaxBlockWeight))
		}
		return b
	})
}
