package difficulty

import (
	"encoding/binary"
	"math"
	"math/big"
	"math/bits"
	"strconv"
)

// FractionBits is the number of binary places of a [Fixed].
const FractionBits = 48

// Fixed is an unsigned 128-bit number with [FractionBits] binary places.
//
// Sums wrap around. A running total may therefore overflow and the difference
// over a window is still exact, and no header can make a sum fail.
type Fixed struct {
	Hi, Lo uint64
}

// Ratio returns numerator / denominator, rounded down, or zero if the
// denominator is zero.
func Ratio(numerator, denominator uint64) Fixed {
	return Fixed{numerator >> (64 - FractionBits), numerator << FractionBits}.div(denominator)
}

// Add returns f + g.
func (f Fixed) Add(g Fixed) Fixed {
	lo, carry := bits.Add64(f.Lo, g.Lo, 0)
	return Fixed{f.Hi + g.Hi + carry, lo}
}

// Sub returns f - g.
func (f Fixed) Sub(g Fixed) Fixed {
	lo, borrow := bits.Sub64(f.Lo, g.Lo, 0)
	return Fixed{f.Hi - g.Hi - borrow, lo}
}

// Float64 returns the value for analysis and display.
func (f Fixed) Float64() float64 {
	return math.Ldexp(float64(f.Hi), 64-FractionBits) + math.Ldexp(float64(f.Lo), -FractionBits)
}

// String returns the value to six significant digits.
func (f Fixed) String() string { return strconv.FormatFloat(f.Float64(), 'g', 6, 64) }

func (f Fixed) mul(n uint64) Fixed {
	carry, lo := bits.Mul64(f.Lo, n)
	return Fixed{f.Hi*n + carry, lo}
}

func (f Fixed) div(n uint64) Fixed {
	if n == 0 {
		return Fixed{}
	}
	lo, _ := bits.Div64(f.Hi%n, f.Lo, n)
	return Fixed{f.Hi / n, lo}
}

// scaled returns f * 2^FractionBits.
func (f Fixed) scaled() *big.Int {
	return new(big.Int).SetBytes(binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, f.Hi), f.Lo))
}

// fromScaled undoes scaled, and saturates.
func fromScaled(n *big.Int) Fixed {
	if n.BitLen() > 128 {
		return Fixed{math.MaxUint64, math.MaxUint64}
	}
	b := n.FillBytes(make([]byte, 16))
	return Fixed{binary.BigEndian.Uint64(b), binary.BigEndian.Uint64(b[8:])}
}
