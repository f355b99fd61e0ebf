package hbs

import (
	"bytes"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/shard"
)

// witnessTag starts the coinbase output that commits to witnesses in BIP 141.
const witnessTag = "\x6a\x24\xaa\x21\xa9\xed"

// NewPlainBlock wraps a Bitcoin block as a hybrid's plain block.
func NewPlainBlock(msg *wire.MsgBlock) (*Block, error) {
	if msg == nil {
		return nil, ErrEncoding.with("no block")
	}
	b := &Block{Header: Header{Base: msg.Header, Position: shard.Position{Level: PlainLevel}}}
	for _, msgTx := range msg.Transactions {
		tx, err := NewTx(msgTx)
		if err != nil {
			return nil, err
		}
		b.Txs = append(b.Txs, tx)
	}
	return b, nil
}

// Bitcoin returns a hybrid's plain block as the Bitcoin block that it is.
func (b *Block) Bitcoin() (*wire.MsgBlock, error) {
	if !b.isPlain() {
		return nil, ErrPosition.with("a block at %v is no plain block", b.Position)
	}
	if err := b.checkTxsMade(); err != nil {
		return nil, err
	}
	msg := &wire.MsgBlock{Header: b.Base}
	for _, tx := range b.Txs {
		msg.Transactions = append(msg.Transactions, tx.Msg())
	}
	return msg, nil
}

// witnessCommitment returns the script by which a plain block's coinbase commits
// to the witnesses of the other transactions.
func witnessCommitment(txs []*Tx, reserved chainhash.Hash) []byte {
	commitment := hashPair(witnessRoot(txs, (*Tx).WitnessID), reserved)
	return append([]byte(witnessTag), commitment[:]...)
}

func (b *Block) checkPlainWitnesses() error {
	if slices.ContainsFunc(b.Txs, func(tx *Tx) bool { return tx.proofs != nil }) {
		return ErrWitnessRoot.with("a plain block cannot commit to proofs")
	}
	coinbase := b.Txs[0].msg
	for _, out := range slices.Backward(coinbase.TxOut) {
		if len(out.PkScript) < len(witnessTag)+chainhash.HashSize || !bytes.HasPrefix(out.PkScript, []byte(witnessTag)) {
			continue
		}
		reserved := coinbase.TxIn[0].Witness
		if len(reserved) != 1 || len(reserved[0]) != chainhash.HashSize {
			return ErrWitnessRoot.with("the coinbase's witness is not one item of 32 bytes")
		}
		if !bytes.HasPrefix(out.PkScript, witnessCommitment(b.Txs[1:], chainhash.Hash(reserved[0]))) {
			return ErrWitnessRoot.with("the coinbase commits to other witnesses")
		}
		return nil
	}
	if slices.ContainsFunc(b.Txs, func(tx *Tx) bool { return tx.msg.HasWitness() }) {
		return ErrWitnessRoot.with("the coinbase has no witness commitment")
	}
	return nil
}
