package difficulty

import (
	"time"

	"github.com/hbslib/go-hbs/segment"
)

// hashesPerDifficulty is the mean work of a block at Bitcoin's difficulty 1.
// The paper rounds it to 2^32.
const hashesPerDifficulty = (1 << 48) / 65535.0

// HashRate returns the hashes per second that find one block per interval at a
// Bitcoin difficulty: the paper's h_B from its Delta. It is zero unless the
// interval is positive.
func HashRate(difficulty float64, interval time.Duration) float64 {
	return per(difficulty*hashesPerDifficulty, interval.Seconds())
}

// BlockSecurity returns the hashes per BTC that secure a block of a Bitcoin
// difficulty and a total output value: the paper's s_B of a block. It is zero
// unless the value is positive.
func BlockSecurity(difficulty float64, value segment.Satoshi) float64 {
	return per(difficulty*hashesPerDifficulty, value.BTC())
}

// FlatTimeInvestment returns the seconds per bit of a chain without levels, such
// as Bitcoin, from its mean block size: the paper's eta_B. It is zero unless the
// size is positive.
func FlatTimeInvestment(blockSize segment.Bytes, interval time.Duration) float64 {
	return per(interval.Seconds(), bitsOf(blockSize))
}

// An Effort is the work that goes into a transaction: the two parameters of the
// paper's extended transaction, and the network that they refer to. Bitcoin's
// has a MinerFraction of 1 and the [FlatTimeInvestment].
type Effort struct {
	HashRate       float64 // of all miners in hashes per second, the paper's h_B
	MinerFraction  float64 // the part of them that works on it, lambda
	TimeInvestment float64 // in seconds per bit, eta
}

// HashTime returns the seconds spent on a transaction: the paper's t_h.
func (e Effort) HashTime(size segment.Bytes) float64 { return e.TimeInvestment * bitsOf(size) }

// Difficulty returns the hashes spent on a transaction: the paper's delta.
func (e Effort) Difficulty(size segment.Bytes) float64 {
	return e.MinerFraction * e.HashRate * e.HashTime(size)
}

// Security returns the hashes spent per BTC that a transaction moves: the
// paper's s. For a block's security, pass its total value and size. It is zero
// unless the value is positive.
func (e Effort) Security(s segment.Sample) float64 {
	return per(e.Difficulty(s.Size), s.Value.BTC())
}

// MeanSecurity returns the mean [Effort.Security] of the samples that count, or
// zero if none does.
func (e Effort) MeanSecurity(samples []segment.Sample) float64 {
	var sum, count float64
	for _, s := range samples {
		if s.Counts() {
			sum += e.Security(s)
			count++
		}
	}
	return per(sum, count)
}

// bitsOf converts first, so that no size overflows.
func bitsOf(size segment.Bytes) float64 { return 8 * float64(size) }

// per returns amount / units, or zero if there are no units.
func per(amount, units float64) float64 {
	if units > 0 {
		return amount / units
	}
	return 0
}
