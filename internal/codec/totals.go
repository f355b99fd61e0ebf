package codec

import (
	"math"

	"github.com/hbslib/go-hbs/difficulty"
)

// MinTotalsBytes is the size of empty totals.
const MinTotalsBytes = 9

// AppendFixed appends each number as [Reader.Fixed] reads it.
func AppendFixed(b []byte, numbers ...difficulty.Fixed) []byte {
	for _, f := range numbers {
		b = AppendUvarints(b, f.Hi, f.Lo)
	}
	return b
}

// Fixed reads a fixed-point number: its high half, then its low half.
func (r *Reader) Fixed() difficulty.Fixed { return difficulty.Fixed{Hi: r.Uint64(), Lo: r.Uint64()} }

// AppendTotals appends what [Reader.Totals] reads.
func AppendTotals(b []byte, t difficulty.Totals) []byte {
	return AppendFixed(AppendUvarints(b, t.Blocks, t.Transactions, t.Bits), t.Value, t.Beta, t.BlockValue)
}

// Totals reads the totals of one level.
func (r *Reader) Totals() difficulty.Totals {
	return difficulty.Totals{
		Blocks: r.Uint64(), Transactions: r.Uint64(), Bits: r.Uint64(),
		Value: r.Fixed(), Beta: r.Fixed(), BlockValue: r.Fixed(),
	}
}

// Uint64 reads a uvarint of any size.
func (r *Reader) Uint64() uint64 { return r.Uvarint(math.MaxUint64) }
