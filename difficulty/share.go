package difficulty

import (
	"math/big"
	"strconv"
)

// A Share is a part of a whole, in billionths.
type Share uint32

// Whole is the share that is everything.
const Whole Share = 1_000_000_000

// Float64 returns the share as a fraction of one.
func (s Share) Float64() float64 { return float64(s) / float64(Whole) }

// String returns the share in percent.
func (s Share) String() string { return strconv.FormatFloat(100*s.Float64(), 'g', 4, 64) + "%" }

// maxStep is the factor by which work or a share may move in one window.
const maxStep = 4

// A claim asks for a share in proportion to its weight, within limits.
type claim struct {
	weight    *big.Int
	low, high Share
}

// newClaim limits a share to its floor, and to one step from its previous
// value. Zero means that there is no previous value.
func newClaim(weight *big.Int, floor, previous Share) claim {
	if previous == 0 {
		return claim{weight, floor, Whole}
	}
	return claim{weight, max(floor, (previous+maxStep-1)/maxStep), min(Whole, previous*maxStep)}
}

// feasible reports whether shares within the limits can add up to Whole.
func feasible(claims []claim) bool {
	var low, high uint64
	for _, c := range claims {
		low += uint64(c.low)
		high += uint64(c.high)
	}
	return low <= uint64(Whole) && high >= uint64(Whole)
}

// apportion returns shares that add up to Whole exactly and, where the limits
// allow, are in proportion to the weights. The claims must be feasible.
func apportion(claims []claim) []Share {
	// Scaling the weights up and adding one gives every claim a positive weight,
	// which matters only once all those with real weight are at their upper limits.
	weights, total := make([]*big.Int, len(claims)), new(big.Int)
	for i, c := range claims {
		weights[i] = new(big.Int).Lsh(c.weight, 64)
		weights[i].SetBit(weights[i], 0, 1)
		total.Add(total, weights[i])
	}
	// Shares grow with the scale. One step of it moves a share by under one unit.
	shares, scratch := make([]Share, len(claims)), new(big.Int)
	shift := uint(total.BitLen())
	fill := func(scale *big.Int) (sum uint64) {
		for i, c := range claims {
			shares[i] = c.high
			if scratch.Rsh(scratch.Mul(weights[i], scale), shift); scratch.BitLen() <= 32 {
				shares[i] = min(max(Share(scratch.Uint64()), c.low), c.high)
			}
			sum += uint64(shares[i])
		}
		return sum
	}
	// Find, bit by bit, the largest scale that does not hand out too much.
	scale := new(big.Int)
	for bit := int(shift) + 32; bit >= 0; bit-- {
		if fill(scale.SetBit(scale, bit, 1)) > uint64(Whole) {
			scale.SetBit(scale, bit, 0)
		}
	}
	// Rounding leaves less than a unit per claim; the upper levels get it.
	left := Whole - Share(fill(scale))
	for i, c := range claims {
		extra := min(left, c.high-shares[i])
		shares[i] += extra
		left -= extra
	}
	return shares
}
