package segment

// Satoshi is an amount of money: 1e-8 BTC.
type Satoshi int64

// Amounts that Bitcoin fixes.
const (
	BTC      Satoshi = 100_000_000
	MaxValue Satoshi = 21_000_000 * BTC
)

// BTC returns the amount in bitcoins, for analysis and display.
func (s Satoshi) BTC() float64 { return float64(s) / float64(BTC) }

// Bytes is a size in bytes.
type Bytes int64

// Bits is a size in bits, the paper's b.
type Bits int64

// Bits returns the same size in bits.
func (b Bytes) Bits() Bits { return Bits(b) * 8 }

// A Sample is all that the paper's model knows of a transaction.
type Sample struct {
	Value Satoshi // sum of the outputs, the paper's v
	Size  Bytes   // full serialized size, witness included
}

// Counts reports whether s enters fits and statistics. A sample without a
// positive value and size does not, and belongs to the last level.
func (s Sample) Counts() bool { return s.Value > 0 && s.Size > 0 }

// ValuePerBit returns the paper's beta in satoshis per bit, or zero for a
// sample that does not count.
func (s Sample) ValuePerBit() float64 {
	if !s.Counts() {
		return 0
	}
	return float64(s.Value) / (8 * float64(s.Size))
}
