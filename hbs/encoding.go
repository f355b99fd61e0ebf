package hbs

import (
	"bytes"
	"cmp"
	"encoding/binary"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/internal/codec"
)

// Bounds on encodings. Longer input is refused unread.
const (
	MaxHeaderBytes = 32 << 10
	MaxBlockBytes  = MaxHeaderBytes + MaxBlockWeight
)

// decode reads one whole, versioned message.
func decode[T any](what string, data []byte, limit int, read func(r *codec.Reader, version byte) *T) (*T, error) {
	if len(data) > limit {
		return nil, ErrEncoding.with("%s of %d bytes, want at most %d", what, len(data), limit)
	}
	r := codec.NewReader(data)
	version := r.Byte()
	if version < formatVersion || version > homeVersion {
		r.Failf("format version %d, want %d to %d", version, formatVersion, homeVersion)
	}
	value := read(r, version)
	if err := r.Close(); err != nil {
		return nil, ErrEncoding.with("%s, %w", what, err)
	}
	return value, nil
}

// wantVersion fails r unless a message states the first version that can hold it.
func wantVersion(r *codec.Reader, stated, want byte) {
	if stated != want {
		r.Failf("format version %d, want %d", stated, want)
	}
}

// Encode returns the canonical encoding of the transaction and its proofs.
func (tx *Tx) Encode() []byte {
	return tx.appendTo(append(make([]byte, 0, 1+tx.encodedSize()), tx.version()))
}

// encodedSize leaves out the version.
func (tx *Tx) encodedSize() int {
	return int(tx.sample.Size) + 1 + len(tx.proofs) + tx.Weight() - tx.weight
}

// version returns the first format that has tx's marker and all its proofs.
func (tx *Tx) version() byte {
	if tx.stamp != nil {
		return homeVersion
	}
	version := byte(formatVersion)
	for _, proof := range tx.proofs {
		version = max(version, proof.version())
	}
	return version
}

// DecodeTx reads what [Tx.Encode] wrote. It keeps no reference to data.
func DecodeTx(data []byte) (*Tx, error) {
	return decode("transaction", data, MaxBlockBytes, func(r *codec.Reader, version byte) *Tx {
		tx := readTx(r, version)
		if r.Err() == nil {
			wantVersion(r, version, tx.version())
		}
		return tx
	})
}

func (tx *Tx) appendTo(b []byte) []byte { return tx.appendProofs(appendBitcoinTx(b, &tx.msg)) }

func appendBitcoinTx(b []byte, msg *wire.MsgTx) []byte {
	buffer := bytes.NewBuffer(b)
	_ = msg.Serialize(buffer) // a buffer takes everything
	return buffer.Bytes()
}

func (tx *Tx) appendProofs(b []byte) []byte {
	b = codec.AppendBool(b, tx.proofs != nil)
	for _, proof := range tx.proofs {
		if b = append(b, proof.version()); proof != nil {
			b = append(b, proof.encoded...)
		}
	}
	return b
}

func readBitcoinTx(r *codec.Reader, version byte) *Tx {
	start := r.Rest()
	msg := r.BitcoinTx()
	tx, err := newTx(msg, start[:len(start)-len(r.Rest())])
	if err != nil {
		r.Failf("%w", err)
	} else if tx.version() > version {
		r.Failf("%w", ErrMarker.with("version %d, in a message of version %d", tx.version(), version))
	}
	return tx
}

func readTx(r *codec.Reader, version byte) *Tx {
	tx := readBitcoinTx(r, version)
	if !r.Bool() { // as it is after a failure
		return tx
	}
	proofs := make([]*Proof, len(tx.msg.TxIn))
	for i := range proofs {
		if kind := byte(r.Uvarint(uint64(version))); kind != 0 {
			proofs[i] = readProof(r, kind)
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
func (b *Block) Encode() ([]byte, error) { return b.AppendTo(nil) }

// AppendTo appends what [Block.Encode] returns.
func (b *Block) AppendTo(data []byte) ([]byte, error) {
	size, bodyErr := b.bodySize()
	data, err := b.appendWithRoom(data, size)
	if err := cmp.Or(err, bodyErr); err != nil {
		return nil, err
	}
	return b.appendBody(data), nil
}

// EncodeBody returns the part of the block's encoding that follows the header.
func (b *Block) EncodeBody() ([]byte, error) {
	size, err := b.bodySize()
	if err != nil {
		return nil, err
	}
	return b.appendBody(make([]byte, 0, size)), nil
}

// bodySize returns a little more than the body takes, if it can be encoded.
func (b *Block) bodySize() (int, error) {
	if err := b.checkTxsMade(); err != nil {
		return 0, err
	}
	// No transaction weighs less than its encoding is long, so this bounds that too.
	if weight := b.Weight(); weight > MaxBlockWeight {
		return 0, ErrWeight.with("the block weighs %d, want at most %d", weight, MaxBlockWeight)
	}
	size := binary.MaxVarintLen32
	for _, tx := range b.Txs {
		if tx.version() > b.format().version() {
			return 0, ErrProof.with("%v has a proof or a marker of a later version than its block", tx.id)
		}
		size += tx.encodedSize()
	}
	return size, nil
}

func (b *Block) appendBody(data []byte) []byte {
	data = binary.AppendUvarint(data, uint64(len(b.Txs)))
	for _, tx := range b.Txs {
		data = tx.appendTo(data)
	}
	return data
}

// DecodeBlock reads what [Block.Encode] wrote. It keeps no reference to data.
func DecodeBlock(data []byte) (*Block, error) {
	return decode("block", data, MaxBlockBytes, func(r *codec.Reader, version byte) *Block {
		return &Block{Header: *readHeader(r, version), Txs: readBody(r, version)}
	})
}

// DecodeBody reads what [Block.EncodeBody] wrote, and returns the block of this header with it.
// It keeps no reference to data, and does not call [Block.CheckBody].
func (h *Header) DecodeBody(data []byte) (*Block, error) {
	if len(data) > MaxBlockBytes {
		return nil, ErrEncoding.with("body of %d bytes, want at most %d", len(data), MaxBlockBytes)
	}
	r := codec.NewReader(data)
	b := &Block{Header: *h, Txs: readBody(r, h.format().version())}
	if err := r.Close(); err != nil {
		return nil, ErrEncoding.with("body, %w", err)
	}
	return b, nil
}

func readBody(r *codec.Reader, version byte) []*Tx {
	const minTxBytes = 61
	var b Block
	b.Txs = codec.List(r, MaxBlockBytes, minTxBytes, func(r *codec.Reader) *Tx { return readTx(r, version) })
	if len(b.Txs) == 0 {
		r.Failf("no transactions")
	}
	if weight := b.Weight(); weight > MaxBlockWeight {
		r.Failf("%w", ErrWeight.with("the block weighs %d, want at most %d", weight, MaxBlockWeight))
	}
	return b.Txs
}
