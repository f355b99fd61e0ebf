package hbs

import (
	"math"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/segment"
)

// A Tx is the paper's extended transaction: a Bitcoin transaction, its
// [Marker] if it has one, and proofs of the coins it takes from other shards.
// Make one with [NewTx] or [DecodeTx].
type Tx struct {
	msg       wire.MsgTx
	id        chainhash.Hash
	witnessID chainhash.Hash
	marker    *Marker
	stamp     *stamp // in place of marker, under the home-shard rule
	sample    segment.Sample
	weight    int
	proofs    []*Proof // one per input, or none at all
}

// NewTx checks the form, amounts and marker of msg. The Tx shares its inputs
// and outputs, so do not change them afterwards.
func NewTx(msg *wire.MsgTx) (*Tx, error) { return newTx(msg, nil) }

// newTx takes msg's serialization too, if the caller has it.
func newTx(msg *wire.MsgTx, raw []byte) (*Tx, error) {
	if msg == nil || len(msg.TxIn) == 0 || len(msg.TxOut) == 0 || slices.Contains(msg.TxIn, nil) || slices.Contains(msg.TxOut, nil) {
		return nil, ErrTxForm.with("want at least one input and one output")
	}
	size, stripped := msg.SerializeSize(), msg.SerializeSizeStripped()
	tx := &Tx{msg: *msg, sample: segment.Sample{Size: segment.Bytes(size)}, weight: 3*stripped + size}
	switch {
	case stripped == 2*chainhash.HashSize:
		return nil, ErrTx64Bytes.with("it could pass for an inner node of a merkle tree")
	case size > MaxBlockWeight || tx.weight > MaxBlockWeight:
		return nil, ErrWeight.with("a transaction of %d bytes fits in no block", size)
	}
	for i, out := range msg.TxOut {
		value := segment.Satoshi(out.Value)
		if value < 0 || value > segment.MaxValue-tx.sample.Value {
			return nil, ErrAmount.with("output %d of %d satoshis takes the total outside 0 to 21 million BTC", i, value)
		}
		tx.sample.Value += value
	}
	if err := tx.readMarker(); err != nil {
		return nil, err
	}
	if raw == nil {
		raw = appendBitcoinTx(make([]byte, 0, size), msg)
	}
	tx.witnessID = chainhash.DoubleHashH(raw)
	if tx.id = tx.witnessID; size != stripped {
		// Leave out the two flag bytes after the version, and the witnesses before the lock time.
		tx.id = chainhash.DoubleHashH(slices.Concat(raw[:4], raw[6:stripped-2], raw[size-4:]))
	}
	return tx, nil
}

// Msg returns the Bitcoin transaction. Do not change it.
func (tx *Tx) Msg() *wire.MsgTx { return &tx.msg }

// ID returns the transaction's hash without witnesses and proofs: its txid.
func (tx *Tx) ID() chainhash.Hash { return tx.id }

// WitnessID returns its hash with witnesses but without proofs: its wtxid.
func (tx *Tx) WitnessID() chainhash.Hash { return tx.witnessID }

// Sample returns its value and its full size without proofs.
func (tx *Tx) Sample() segment.Sample { return tx.sample }

// Weight returns its BIP 141 weight plus the bytes of its proofs.
func (tx *Tx) Weight() int {
	weight := tx.weight
	for _, proof := range tx.proofs {
		weight += proof.Weight()
	}
	return weight
}

// Level returns the level in its marker. Without one it is level 0, as the
// paper embeds Bitcoin's transactions, and marked is false.
func (tx *Tx) Level() (level int, marked bool) {
	if tx.marker != nil {
		return tx.marker.Level, true
	}
	p, marked := tx.Shard()
	return p.Level, marked
}

// IsCoinbase reports whether its only input spends nothing.
func (tx *Tx) IsCoinbase() bool {
	return len(tx.msg.TxIn) == 1 && tx.msg.TxIn[0].PreviousOutPoint == wire.OutPoint{Index: math.MaxUint32}
}

// Spends returns the inputs that spend a coin: all but that of a coinbase or a
// [Tx.Keyless] transaction. Do not change them.
func (tx *Tx) Spends() []*wire.TxIn {
	if tx.IsCoinbase() || tx.Keyless() {
		return nil
	}
	return tx.msg.TxIn
}

// Coin returns an output as a coin, unless there is none or it is an OP_RETURN or a [Tx.Reward].
// Outputs of an unmarked transaction are at home on level 0.
func (tx *Tx) Coin(index uint32) (Coin, bool) {
	if uint64(index) >= uint64(len(tx.msg.TxOut)) {
		return Coin{}, false
	}
	out := tx.msg.TxOut[index]
	if isData(out.PkScript) || tx.is(kindCoinbase) {
		return Coin{}, false
	}
	coin := Coin{
		OutPoint: wire.OutPoint{Hash: tx.id, Index: index},
		Value:    segment.Satoshi(out.Value),
		Script:   out.PkScript,
		Coinbase: tx.IsCoinbase(),
	}
	if tx.marker != nil {
		coin.Home = tx.marker.Homes[index]
	}
	if tx.stamp != nil {
		home := tx.stamp.home(int(index))
		coin.Home, coin.Shard, coin.Departs, coin.Toll = home.Level, home.Index, home.Position != tx.stamp.Position, home.Toll
	}
	return coin, true
}

// Coins returns all outputs that are coins.
func (tx *Tx) Coins() []Coin {
	coins := make([]Coin, 0, len(tx.msg.TxOut))
	for i := range tx.msg.TxOut {
		if coin, ok := tx.Coin(uint32(i)); ok {
			coins = append(coins, coin)
		}
	}
	return coins
}

// Proof returns the proof of the coin that an input spends, or nil.
func (tx *Tx) Proof(input int) *Proof {
	if input < 0 || input >= len(tx.proofs) {
		return nil
	}
	return tx.proofs[input]
}

// WithProofs returns tx with these proofs, one per input and nil where none is
// needed, in place of those it has. Signatures do not cover proofs, so anyone
// can attach or renew them.
func (tx *Tx) WithProofs(proofs ...*Proof) (*Tx, error) {
	if err := checkMade([]*Tx{tx}); err != nil {
		return nil, err
	}
	if len(proofs)+len(tx.proofs) == 0 {
		return tx, nil
	}
	proved, weight := *tx, tx.weight
	proved.proofs = nil
	if len(proofs) > 0 && len(proofs) != len(tx.msg.TxIn) {
		return nil, ErrProof.with("%d proofs for %d inputs", len(proofs), len(tx.msg.TxIn))
	}
	for i, proof := range proofs {
		if proof == nil {
			continue
		}
		if spent := tx.msg.TxIn[i].PreviousOutPoint; !proof.isOf(spent) {
			return nil, ErrProof.with("input %d spends %v, but its proof is of another coin, of %v", i, spent, proof.TxID())
		}
		if proved.proofs == nil {
			proved.proofs = slices.Clone(proofs)
		}
		if weight += len(proof.encoded); weight > MaxBlockWeight {
			return nil, ErrWeight.with("with its proofs, %v fits in no block", tx.id)
		}
	}
	return &proved, nil
}

// made reports whether tx came from a constructor.
func (tx *Tx) made() bool { return tx != nil && len(tx.msg.TxIn) > 0 }

// stripped returns tx without witnesses and proofs: what its ID commits to.
func (tx *Tx) stripped() (*Tx, error) {
	msg := tx.msg.Copy()
	for _, in := range msg.TxIn {
		in.Witness = nil
	}
	return NewTx(msg)
}
