package txfile

import (
	"bytes"
	"errors"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/txscript"

	"github.com/hbslib/go-hbs/pow"
)

const (
	strippedWarning  = "the block commits to witnesses that it does not have, so its sizes are too small"
	noWitnessWarning = "the transaction looks like SegWit but has no witnesses; if they were left out, its size is too small"
)

var (
	commitmentPrefix = []byte{0x6a, 0x24, 0xaa, 0x21, 0xa9, 0xed} // of BIP 141
	errWitnesses     = errors.New("the block is damaged: its witnesses do not match the commitment in its coinbase")
)

// checkWitnesses compares a block of sound form with its commitment, if it has
// one. That hashes the block again, and a changed witness changes no size or
// value. So samples are spared it unless the block may have been cut: what
// follows a cut in the last witness is taken for the rest of that witness.
func (d *decoder) checkWitnesses(block []byte, coinbase, last *rawTx, at place) error {
	if !bytes.Contains(coinbase.body, commitmentPrefix) {
		return nil
	}
	if coinbase.hasWitness() && !d.whole && !d.wary {
		if _, swallowed := findFrame(last.data, 0); !swallowed {
			return nil
		}
	}
	msg := coinbase.message()
	var want []byte
	for _, out := range msg.TxOut { // The last one counts.
		if rest, ok := bytes.CutPrefix(out.PkScript, commitmentPrefix); ok && len(rest) >= chainhash.HashSize {
			want = rest[:chainhash.HashSize]
		}
	}
	if want == nil {
		return nil
	}
	nonce := make([]byte, chainhash.HashSize) // as miners used before SegWit began
	if coinbase.hasWitness() {
		nonce = msg.TxIn[0].Witness[0]
	}
	root := d.witnessRoot(block)
	switch {
	case bytes.Equal(chainhash.DoubleHashB(append(root[:], nonce...)), want):
	case coinbase.hasWitness():
		return errWitnesses
	default:
		d.warn(at, strippedWarning)
	}
	return nil
}

func (d *decoder) witnessRoot(block []byte) chainhash.Hash {
	c := cursor{data: block, pos: headerSize}
	count := c.count("transaction count", minTxSize)
	c.tx()
	d.ids = append(d.ids[:0], chainhash.Hash{}) // for the coinbase
	for range count - 1 {
		d.ids = append(d.ids, chainhash.DoubleHashH(c.tx().data))
	}
	root, _ := pow.MerkleRoot(d.ids)
	return root
}

// mayLackWitnesses reports whether tx has none, though it has a form that BIP 141
// gives SegWit: a coinbase's commitment, or an input whose script is empty or one
// push of a witness program. A few coins can be spent like that without a witness.
func (tx *rawTx) mayLackWitnesses() bool {
	if tx.hasWitness() {
		return false
	}
	if tx.coinbase {
		return bytes.Contains(tx.body, commitmentPrefix)
	}
	c := cursor{data: tx.body}
	for range c.count("input count", minInputSize) {
		c.take(outPointSize)
		if script := c.script(); len(script) == 0 || int(script[0]) == len(script)-1 && txscript.IsWitnessProgram(script[1:]) {
			return true
		}
		c.take(4)
	}
	return false
}

// weightAt returns the weight that tx has if its witnesses bring it to size bytes.
func (tx *rawTx) weightAt(size int64) int64 { return 3*int64(len(tx.body)+8) + size }

func virtualSize(weight int64) int64 { return (weight + 3) / 4 }
