package pow

import (
	"cmp"
	"encoding/binary"
	"math"
	"math/big"
	"math/bits"
)

// uint256 is an unsigned integer in four limbs, the least significant first.
type uint256 [4]uint64

var maxUint256 = uint256{math.MaxUint64, math.MaxUint64, math.MaxUint64, math.MaxUint64}

// fromHash reads a hash as Bitcoin does: as a little-endian number.
func fromHash(h *Hash) (x uint256) {
	for i := range x {
		x[i] = binary.LittleEndian.Uint64(h[8*i:])
	}
	return x
}

// fromBig converts n, which must fit.
func fromBig(n *big.Int) (x uint256) {
	var b [32]byte
	n.FillBytes(b[:])
	for i := range x {
		x[i] = binary.BigEndian.Uint64(b[24-8*i:])
	}
	return x
}

func (x uint256) big() *big.Int {
	var b [32]byte
	for i, limb := range x {
		binary.BigEndian.PutUint64(b[24-8*i:], limb)
	}
	return new(big.Int).SetBytes(b[:])
}

func (x uint256) cmp(y uint256) int {
	for i := len(x) - 1; i >= 0; i-- {
		if x[i] != y[i] {
			return cmp.Compare(x[i], y[i])
		}
	}
	return 0
}

func (x uint256) add(y uint256) (sum uint256, overflow bool) {
	var carry uint64
	for i := range x {
		sum[i], carry = bits.Add64(x[i], y[i], carry)
	}
	return sum, carry != 0
}

func (x uint256) sub(y uint256) (difference uint256, underflow bool) {
	var borrow uint64
	for i := range x {
		difference[i], borrow = bits.Sub64(x[i], y[i], borrow)
	}
	return difference, borrow != 0
}

// byteAt returns the byte of weight 256^i, and zero outside the number.
func (x uint256) byteAt(i int) byte {
	if i < 0 || i >= 32 {
		return 0
	}
	return byte(x[i/8] >> (i % 8 * 8))
}
