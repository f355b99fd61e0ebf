package hbs

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/shard"
)

const (
	magic         = "HBS"
	markerVersion = 1

	opPushData1 = 0x4c
	opPushData2 = 0x4d
	opReturn    = 0x6a
)

// A Marker turns a Bitcoin transaction into the paper's extended transaction.
// It travels as the last output, an OP_RETURN, so a SIGHASH_ALL signature covers
// it and no relay can move the transaction to a cheaper level.
type Marker struct {
	// Level is where the transaction is to be mined. The paper's lambda and eta
	// follow from it.
	Level int
	// Homes has the home level of each output before the marker.
	Homes []int
}

// Output returns the marker as an output, to be added last before signing.
func (m Marker) Output() (*wire.TxOut, error) {
	data := append([]byte(magic), markerVersion)
	for _, level := range append([]int{m.Level}, m.Homes...) {
		if level < 0 || level >= shard.MaxLevels {
			return nil, ErrMarker.with("level %d, want 0 to %d", level, shard.MaxLevels-1)
		}
		data = append(data, byte(level))
	}
	return markerOutput(data)
}

// markerOutput pushes data in the shortest way.
func markerOutput(data []byte) (*wire.TxOut, error) {
	script := []byte{opReturn}
	switch n := len(data); {
	case n < opPushData1:
		script = append(script, byte(n))
	case n <= math.MaxUint8:
		script = append(script, opPushData1, byte(n))
	case n <= math.MaxUint16:
		script = binary.LittleEndian.AppendUint16(append(script, opPushData2), uint16(n))
	default:
		return nil, ErrMarker.with("the outputs are too many: it would take %d bytes", n)
	}
	return wire.NewTxOut(0, append(script, data...)), nil
}

// markerData returns what follows the magic in a script that claims to be a marker.
func markerData(script []byte) ([]byte, bool) {
	if len(script) < 2 || script[0] != opReturn || script[1] > opPushData2 {
		return nil, false
	}
	start := 2
	if script[1] >= opPushData1 {
		start += 1 + int(script[1]-opPushData1)
	}
	return bytes.CutPrefix(script[min(start, len(script)):], []byte(magic))
}

// readMarker sets that of tx, if it has one. A marker that is misplaced or misspelt
// is an error, never ignored: that would send its coins to level 0 unnoticed.
func (tx *Tx) readMarker() (err error) {
	outputs := tx.msg.TxOut
	at := slices.IndexFunc(outputs, func(out *wire.TxOut) bool {
		_, ok := markerData(out.PkScript)
		return ok
	})
	if at < 0 {
		return nil
	}
	var canonical *wire.TxOut
	switch data, _ := markerData(outputs[at].PkScript); {
	case at != len(outputs)-1:
		return ErrMarker.with("it is output %d of %d, want the last", at, len(outputs))
	case len(data) > 0 && data[0] == homeVersion:
		if tx.stamp, err = readStamp(data[1:], outputs); err != nil {
			return err
		}
		if tx.is(kindCoinbase) != tx.IsCoinbase() {
			return ErrMarker.with("it mistakes a coinbase for another transaction, or the reverse")
		}
		canonical, err = tx.stamp.output()
	case len(data) > 0 && data[0] != markerVersion:
		return ErrMarker.with("version %d, want %d or %d", data[0], markerVersion, homeVersion)
	case len(data) != 2+at:
		return ErrMarker.with("%d bytes after the magic, want %d", len(data), 2+at)
	default:
		tx.marker = &Marker{Level: int(data[1]), Homes: make([]int, at)}
		for i, home := range data[2:] {
			tx.marker.Homes[i] = int(home)
		}
		canonical, err = tx.marker.Output()
	}
	if err == nil && (outputs[at].Value != 0 || !bytes.Equal(canonical.PkScript, outputs[at].PkScript)) {
		return ErrMarker.with("want a value of zero and the shortest form")
	}
	return err
}
