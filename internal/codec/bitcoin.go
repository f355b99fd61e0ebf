package codec

import (
	"bytes"
	"encoding/binary"

	"github.com/btcsuite/btcd/wire"
)

// BitcoinTx reads a transaction as Bitcoin serializes it, or returns nil.
//
// btcd's own decoder allocates for whatever counts the input claims, tens of
// megabytes for ten bytes. This one first holds each against the bytes left.
func (r *Reader) BitcoinTx() *wire.MsgTx {
	const minInput, minOutput = 41, 9
	tx := &wire.MsgTx{Version: int32(r.uint32())}
	flagged := bytes.HasPrefix(r.Rest(), []byte{wire.TxFlagMarker, wire.WitnessFlag})
	if flagged {
		r.Bytes(2)
	}
	inputs := make([]wire.TxIn, r.compactSize(minInput))
	tx.TxIn = make([]*wire.TxIn, len(inputs))
	for i := range inputs {
		inputs[i] = wire.TxIn{
			PreviousOutPoint: wire.OutPoint{Hash: r.Hash(), Index: r.uint32()},
			SignatureScript:  r.script(),
			Sequence:         r.uint32(),
		}
		tx.TxIn[i] = &inputs[i]
	}
	outputs := make([]wire.TxOut, r.compactSize(minOutput))
	tx.TxOut = make([]*wire.TxOut, len(outputs))
	for i := range outputs {
		outputs[i] = wire.TxOut{Value: int64(r.littleEndian(8)), PkScript: r.script()}
		tx.TxOut[i] = &outputs[i]
	}
	if flagged {
		for _, in := range tx.TxIn {
			in.Witness = make(wire.TxWitness, r.compactSize(1))
			for i := range in.Witness {
				in.Witness[i] = r.script()
			}
		}
		if !tx.HasWitness() {
			r.Failf("a transaction has the witness flag but no witness")
		}
	}
	tx.LockTime = r.uint32()
	if r.err != nil {
		return nil
	}
	return tx
}

func (r *Reader) littleEndian(size int) uint64 {
	var b [8]byte
	r.Fill(b[:size])
	return binary.LittleEndian.Uint64(b[:])
}

func (r *Reader) uint32() uint32 { return uint32(r.littleEndian(4)) }

func (r *Reader) script() []byte { return bytes.Clone(r.Bytes(r.compactSize(1))) }

// compactSize reads Bitcoin's count of items of at least itemSize bytes.
func (r *Reader) compactSize(itemSize int) int {
	n := uint64(r.Byte())
	if n >= 0xfd {
		size := 2 << (n - 0xfd)
		if n = r.littleEndian(size); wire.VarIntSerializeSize(n) != 1+size {
			r.Failf("a count is not in its shortest form")
		}
	}
	if left := len(r.Rest()); n > uint64(left/itemSize) {
		r.Failf("%d items do not fit in the %d bytes left", n, left)
		return 0
	}
	return int(n)
}
