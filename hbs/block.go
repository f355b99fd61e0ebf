package hbs

import (
	"math"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/segment"
)

// A Block is the paper's sub-block: one block of one shard.
type Block struct {
	Header
	Txs []*Tx // the coinbase first
}

// Weight returns the BIP 141 weight of the 80 bytes and the transactions, plus
// the bytes of their proofs, up to 2^31-1. The extension has its own, small bound.
func (b *Block) Weight() int {
	weight := int64(4 * (len(pow.Header{}) + wire.VarIntSerializeSize(uint64(len(b.Txs)))))
	for _, tx := range b.Txs {
		if tx.made() {
			weight += int64(tx.Weight())
		}
	}
	return int(min(weight, math.MaxInt32))
}

// Totals returns what b adds to its chain's tally.
func (b *Block) Totals() difficulty.Totals {
	samples := make([]segment.Sample, 0, len(b.Txs))
	for _, tx := range b.Txs {
		if tx.made() && len(tx.Spends()) > 0 {
			samples = append(samples, tx.sample)
		}
	}
	return difficulty.CountBlock(samples)
}

// Commit brings the merkle roots up to date after a change to the transactions
// or the extension. The block must then be mined again. A plain block's witness
// commitment is part of its coinbase, and stays as it is. So do a merged
// block's logs.
func (b *Block) Commit() error {
	if err := b.checkTxsMade(); err != nil {
		return err
	}
	root, _ := pow.MerkleRoot(b.ids())
	if b.isPlain() {
		b.Base.MerkleRoot = root
		return nil
	}
	b.TxRoot, b.WitnessRoot = root, witnessRoot(b.Txs[1:], (*Tx).fullHash)
	b.Base.MerkleRoot = b.format().merkleRoot(&b.Header)
	return nil
}

// CheckBody reports whether the header commits to exactly these transactions,
// witnesses and proofs, and whether the first one alone is a coinbase.
func (b *Block) CheckBody() error {
	if err := b.checkTxsMade(); err != nil {
		return err
	}
	switch root, mutated := pow.MerkleRoot(b.ids()); {
	case root != b.txRoot():
		return ErrTxRoot.with("they hash to %v, want %v", root, b.txRoot())
	case mutated:
		return ErrMutated.with("another list of transactions has the same root")
	case !b.Txs[0].IsCoinbase() || slices.ContainsFunc(b.Txs[1:], (*Tx).IsCoinbase):
		return ErrCoinbase.with("want one, as the first transaction")
	case b.isPlain():
		return b.checkPlainWitnesses()
	case b.Txs[0].msg.HasWitness() || b.Txs[0].proofs != nil:
		return ErrWitnessRoot.with("nothing commits to a coinbase's witness or proof")
	}
	if root := witnessRoot(b.Txs[1:], (*Tx).fullHash); root != b.WitnessRoot {
		return ErrWitnessRoot.with("they hash to %v, want %v", root, b.WitnessRoot)
	}
	return nil
}

func (b *Block) checkTxsMade() error {
	if len(b.Txs) == 0 {
		return ErrCoinbase.with("the block has no transactions")
	}
	return checkMade(b.Txs)
}

func checkMade(txs []*Tx) error {
	for i, tx := range txs {
		if !tx.made() {
			return ErrTxForm.with("transaction %d is nil or empty", i)
		}
	}
	return nil
}

func (b *Block) ids() []chainhash.Hash {
	ids := make([]chainhash.Hash, len(b.Txs))
	for i, tx := range b.Txs {
		ids[i] = tx.id
	}
	return ids
}

// witnessRoot puts zero in the coinbase's place, as BIP 141 does, so that a
// miner can roll the extra nonce without changing the extension.
func witnessRoot(txs []*Tx, hash func(*Tx) chainhash.Hash) chainhash.Hash {
	leaves := make([]chainhash.Hash, 1, 1+len(txs))
	for _, tx := range txs {
		leaves = append(leaves, hash(tx))
	}
	root, _ := pow.MerkleRoot(leaves)
	return root
}

// fullHash commits to a transaction with its witnesses and proofs.
func (tx *Tx) fullHash() chainhash.Hash {
	return chainhash.DoubleHashH(tx.appendProofs(slices.Clone(tx.witnessID[:])))
}
