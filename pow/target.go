package pow

import (
	"errors"
	"fmt"
	"math/big"
)

var (
	// ErrTarget reports a target that is negative, zero or wider than 256 bits.
	ErrTarget = errors.New("pow: invalid target")
	// ErrAboveTarget reports a hash that does not meet its target.
	ErrAboveTarget = errors.New("pow: hash above target")
)

// Compact is a target as a header holds it, Bitcoin's nBits: a length in bytes
// (8 bits), a sign (1 bit) and the leading digits (23 bits).
type Compact uint32

const (
	compactSign   = 1 << 23
	compactDigits = compactSign - 1
)

// Target expands c. It returns [ErrTarget] if c is negative, zero or wider than
// 256 bits.
func (c Compact) Target() (Target, error) {
	var t Target
	for i := range 3 {
		digit := byte(c & compactDigits >> (8 * i))
		switch place := int(c>>24) - 3 + i; {
		case digit == 0 || place < 0:
		case place >= 32:
			return Target{}, fmt.Errorf("%w: bits %#08x overflow, want at most 256 bits", ErrTarget, uint32(c))
		default:
			t.n[place/8] |= uint64(digit) << (place % 8 * 8)
		}
	}
	if t == (Target{}) {
		return Target{}, fmt.Errorf("%w: bits %#08x are zero, want a positive number", ErrTarget, uint32(c))
	}
	if c&compactSign != 0 {
		return Target{}, fmt.Errorf("%w: bits %#08x are negative, want a positive number", ErrTarget, uint32(c))
	}
	return t, nil
}

// Target is the highest hash that counts as proof of work: a lower target is
// harder. Targets are comparable values from 1 to 2^256-1. The zero Target is
// not a valid one: it stands for no work, and [Search] refuses it.
type Target struct{ n uint256 }

// NewTarget returns n as a target, or [ErrTarget] unless 0 < n < 2^256.
func NewTarget(n *big.Int) (Target, error) {
	switch {
	case n == nil:
		return Target{}, fmt.Errorf("%w: nil, want a positive number", ErrTarget)
	case n.BitLen() > 256:
		return Target{}, fmt.Errorf("%w: %d bits wide, want at most 256", ErrTarget, n.BitLen())
	case n.Sign() <= 0:
		return Target{}, fmt.Errorf("%w: %v, want a positive number", ErrTarget, n)
	}
	return Target{fromBig(n)}, nil
}

// Compact rounds t down to the form that a header holds, which keeps at least
// its 16 leading bits.
func (t Target) Compact() Compact {
	size := 32
	for size > 0 && t.n.byteAt(size-1) == 0 {
		size--
	}
	if t.n.byteAt(size-1) >= 0x80 {
		size++ // a leading zero keeps the sign bit clear
	}
	c := Compact(size)
	for i := 1; i <= 3; i++ {
		c = c<<8 | Compact(t.n.byteAt(size-i))
	}
	return c
}

// Big returns t as a new integer.
func (t Target) Big() *big.Int { return t.n.big() }

// Work returns the expected number of hashes to meet t: 2^256/(t+1), rounded
// down as in Bitcoin.
func (t Target) Work() Work {
	if t == (Target{}) {
		return Work{}
	}
	n := t.Big()
	return Work{fromBig(n.Quo(hashSpace, n.Add(n, one)))}
}

// Met reports whether hash, read as a little-endian number, is at most t.
func (t Target) Met(hash Hash) bool { return fromHash(&hash).cmp(t.n) <= 0 }

// Cmp returns -1, 0 or +1 as t is lower (harder) than, equal to or higher than u.
func (t Target) Cmp(u Target) int { return t.n.cmp(u.n) }

// String returns t as 64 hexadecimal digits, the way block hashes are shown.
func (t Target) String() string {
	return fmt.Sprintf("%016x%016x%016x%016x", t.n[3], t.n[2], t.n[1], t.n[0])
}

// Check returns nil if hash meets the target that bits encode, and otherwise
// [ErrTarget] or [ErrAboveTarget]. Whether bits are the ones that the chain
// demands is for the caller to check.
func Check(hash Hash, bits Compact) error {
	target, err := bits.Target()
	if err != nil {
		return err
	}
	if !target.Met(hash) {
		return fmt.Errorf("%w: %v, want at most %v", ErrAboveTarget, hash, target)
	}
	return nil
}
