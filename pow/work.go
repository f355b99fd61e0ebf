package pow

import "math/big"

var (
	one       = big.NewInt(1)
	hashSpace = new(big.Int).Lsh(one, 256)
)

// Work is an expected number of hashes, from 0 to 2^256-1. It is a comparable
// value, and the zero Work is none.
type Work struct{ n uint256 }

// NewWork returns the work of so many hashes.
func NewWork(hashes uint64) Work { return Work{uint256{hashes}} }

// Add returns w+v, or 2^256-1 if the sum is greater.
func (w Work) Add(v Work) Work {
	sum, overflow := w.n.add(v.n)
	if overflow {
		return Work{maxUint256}
	}
	return Work{sum}
}

// Sub returns w-v, or none if v is greater.
func (w Work) Sub(v Work) Work {
	difference, underflow := w.n.sub(v.n)
	if underflow {
		return Work{}
	}
	return Work{difference}
}

// Cmp returns -1, 0 or +1 as w is less than, equal to or more than v.
func (w Work) Cmp(v Work) int { return w.n.cmp(v.n) }

// Max returns the greater of w and v.
func (w Work) Max(v Work) Work {
	if w.Cmp(v) < 0 {
		return v
	}
	return w
}

// Float64 returns the nearest float to the number of hashes.
func (w Work) Float64() float64 {
	f, _ := w.Big().Float64()
	return f
}

// Big returns the number of hashes as a new integer.
func (w Work) Big() *big.Int { return w.n.big() }

// String returns the number of hashes in decimal.
func (w Work) String() string { return w.Big().String() }

// Target returns the easiest target that takes at least w hashes, 2^256/w - 1.
// The result is always valid: no work gives the easiest target of all, and
// more than 2^255 hashes give the hardest. Up to 2^128 hashes, the work of the
// result is exactly w.
func (w Work) Target() Target {
	if w == (Work{}) {
		return Target{maxUint256}
	}
	n := w.Big()
	if n.Sub(n.Quo(hashSpace, n), one).Sign() == 0 {
		return Target{uint256{1}}
	}
	return Target{fromBig(n)}
}
