package hbs

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// ExtraNonceSize is the number of bytes that end the script of an assembled
// coinbase, for miners to roll when the nonces run out.
const ExtraNonceSize = 8

// coinbaseTag returns the bytes with which a coinbase's script must start, so
// that no two blocks of one history have the same coinbase. A plain block has
// BIP 34's height, whose first byte is never that of a sub-block's longer push.
func coinbaseTag(position shard.Position, height int64) []byte {
	if position.Level != PlainLevel {
		tag := binary.LittleEndian.AppendUint32([]byte{13, byte(position.Level)}, uint32(position.Index))
		return binary.LittleEndian.AppendUint64(tag, uint64(height))
	}
	if height <= 16 {
		const op0 = 0x50 // OP_1 to OP_16 follow
		return []byte{op0 + byte(height)}
	}
	number := bytes.TrimRight(binary.LittleEndian.AppendUint64(nil, uint64(height)), "\x00")
	if number[len(number)-1] >= 0x80 { // would be the sign
		number = append(number, 0)
	}
	return append([]byte{byte(len(number))}, number...)
}

// newCoinbase names the network, though no rule asks for that. Signatures do not, so
// two networks with one coin would each accept the other's payment from it.
func (r *Round) newCoinbase(c Contents, height int64, value segment.Satoshi) (*Tx, error) {
	if r.rules.params.Spend == HomeShard {
		return r.newHomeCoinbase(c, height, value)
	}
	script := slices.Concat(coinbaseTag(c.Position, height),
		[]byte{chainhash.HashSize}, r.rules.genesis[:],
		[]byte{ExtraNonceSize}, make([]byte, ExtraNonceSize))
	msg := &wire.MsgTx{Version: 2}
	msg.AddTxIn(wire.NewTxIn(&wire.OutPoint{Index: math.MaxUint32}, script, nil))
	msg.AddTxOut(wire.NewTxOut(int64(value), bytes.Clone(c.PayTo)))
	switch {
	case c.Position.Level == PlainLevel:
		var reserved chainhash.Hash
		msg.TxIn[0].Witness = wire.TxWitness{reserved[:]}
		msg.AddTxOut(wire.NewTxOut(0, witnessCommitment(c.Txs, reserved)))
	case r.rules.params.Spend == HomeLevel:
		marker, err := Marker{Level: c.Position.Level, Homes: []int{r.DefaultLevel(value)}}.Output()
		if err != nil {
			return nil, err
		}
		msg.AddTxOut(marker)
	}
	return NewTx(msg)
}

// newHomeCoinbase needs no more script than the tag: the marker names the network, and
// the extra nonce is in the carrier.
func (r *Round) newHomeCoinbase(c Contents, height int64, value segment.Satoshi) (*Tx, error) {
	if len(c.PayTo) > MaxRewardScript {
		return nil, ErrCoinbase.with("a script of %d bytes to pay to, want at most %d", len(c.PayTo), MaxRewardScript)
	}
	marker, err := (&stamp{ShardMarker: r.rules.marker(c.Position), kind: kindCoinbase}).output()
	if err != nil {
		return nil, err
	}
	return NewTx(&wire.MsgTx{
		Version: 2,
		TxIn:    []*wire.TxIn{wire.NewTxIn(&wire.OutPoint{Index: math.MaxUint32}, coinbaseTag(c.Position, height), nil)},
		TxOut:   []*wire.TxOut{wire.NewTxOut(int64(value), bytes.Clone(c.PayTo)), marker},
	})
}

// A Job is a block as Stratum hands it to a miner. The merkle root is Branch
// folded onto the hash of Prefix, the extra nonce and Suffix.
type Job struct {
	Prefix, Suffix []byte
	Branch         []chainhash.Hash
}

// Job splits an assembled block's coinbase around its extra nonce.
func (b *Block) Job() (Job, error) {
	coinbase, err := b.rollableCoinbase()
	if err != nil {
		return Job{}, err
	}
	coinbase.TxIn[0].Witness = nil
	raw, script := appendBitcoinTx(nil, coinbase), len(coinbase.TxIn[0].SignatureScript)
	end := 4 + 1 + outPointSize + wire.VarIntSerializeSize(uint64(script)) + script
	job := Job{Prefix: bytes.Clone(raw[:end-ExtraNonceSize]), Suffix: raw[end:], Branch: pow.MerkleBranch(b.ids(), 0)}
	if !b.isPlain() {
		job.Branch = append(job.Branch, b.extensionHash())
	}
	return job, nil
}

// WithExtraNonce returns a copy of an assembled block with another extra nonce,
// and so a fresh range of nonces to search.
func (b *Block) WithExtraNonce(extra [ExtraNonceSize]byte) (*Block, error) {
	msg, err := b.rollableCoinbase()
	if err != nil {
		return nil, err
	}
	script := msg.TxIn[0].SignatureScript
	copy(script[len(script)-ExtraNonceSize:], extra[:])
	coinbase, err := NewTx(msg)
	if err != nil {
		return nil, err
	}
	rolled := &Block{Header: b.Header, Txs: append([]*Tx{coinbase}, b.Txs[1:]...)}
	return rolled, rolled.Commit()
}

// rollableCoinbase returns a copy of the coinbase if it has an extra nonce.
func (b *Block) rollableCoinbase() (*wire.MsgTx, error) {
	if err := b.checkTxsMade(); err != nil {
		return nil, err
	}
	if b.Merged != nil {
		return nil, ErrCoinbase.with("a merged block's extra nonce is in its carrier")
	}
	script := b.Txs[0].msg.TxIn[0].SignatureScript
	if push := len(script) - ExtraNonceSize - 1; !b.Txs[0].IsCoinbase() || push < 0 || script[push] != ExtraNonceSize {
		return nil, ErrCoinbase.with("its script does not end in an extra nonce")
	}
	return b.Txs[0].msg.Copy(), nil
}
