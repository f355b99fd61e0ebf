package txfile

import (
	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/segment"
)

const statedSizeWarning = "the transaction lacks its witnesses, so its size is taken as stated; if that is a virtual size, it is too small"

// checkStated compares a transaction with the ids and values that its JSON gives.
func (r jsonReader) checkStated(v value, tx *rawTx, id chainhash.Hash) {
	if stated := v.get("txid"); !stated.missing && stated.hash() != id {
		stated.fail("the txid is %v, but the transaction's content gives %v", stated.hash(), id)
	}
	// A template's hash covers the witnesses (BIP 145), and is its only id before SegWit.
	if stated := v.get("hash"); !stated.missing && serialized(v).name == "data" && (tx.hasWitness() || v.get("txid").missing) {
		if hash := chainhash.DoubleHashH(tx.data); stated.hash() != hash && stated.hash() != id {
			stated.fail("the hash is %v, but the transaction's content gives %v", stated.hash(), hash)
		}
	}
	if outputs := v.get("vout"); !outputs.missing && !v.get("hex").missing {
		u, _ := r.unitOf(v, outputs)
		if sum := r.sumOutputs(outputs, u); sum != tx.value {
			outputs.fail("the outputs add up to %d satoshis, but those in the hex to %d", sum, tx.value)
		}
	}
}

// fullSize returns the size of a transaction with its witnesses. Many exports
// drop those, which the txid does not show, and some call the virtual size "size".
func (r jsonReader) fullSize(v value, tx *rawTx, at place) segment.Bytes {
	stated, have := v.get("size"), int64(len(tx.data))
	size, sure := have, true
	if tx.mayLackWitnesses() {
		size, sure = sizeByFields(v, tx)
	}
	switch {
	case !stated.missing && stated.size() != size && stated.size() != virtualSize(tx.weightAt(size)):
		stated.fail("the size is %d, but the transaction's content has %d bytes", stated.size(), size)
	case size > have && r.whole:
		v.fail("the transaction lacks its witnesses: its content has only %d of %d bytes; %s", have, size, wholeFormats)
	case sure:
	case size > have:
		r.warn(at, statedSizeWarning)
	default:
		r.warn(at, noWitnessWarning)
	}
	return segment.Bytes(size)
}

// sizeByFields returns the full size of a transaction that is given without
// witnesses, and whether a weight or a virtual size vouches for it.
func sizeByFields(v value, tx *rawTx) (size int64, sure bool) {
	size = int64(len(tx.data))
	stated := v.get("size")
	if field := v.get("weight"); !field.missing {
		weight := field.integer(maxBlockSize)
		full := weight - tx.weightAt(0)
		if full >= size && (stated.missing || stated.size() == full || stated.size() == virtualSize(weight)) {
			return full, true
		}
	}
	if !stated.missing {
		size = max(size, stated.size())
	}
	virtual := v.get("vsize")
	return size, !virtual.missing && virtual.integer(maxBlockSize) == virtualSize(tx.weightAt(size))
}
