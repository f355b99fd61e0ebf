package segment

import "math"

// Stats describe the samples of one level: a column of the paper's tables. An
// empty level has the zero Stats.
type Stats struct {
	Count int   // samples that count, the paper's |T_l|
	Size  Bytes // their total size

	// Value per bit, the paper's beta, in satoshis per bit.
	MinValuePerBit, MaxValuePerBit, MeanValuePerBit float64

	MinValue, MaxValue Satoshi
	// TotalValue is in satoshis. It is a float because coins move many times,
	// so that no integer type is sure to hold the sum.
	TotalValue float64
}

// MeanValue returns the mean value of a sample in satoshis.
func (s Stats) MeanValue() float64 { return s.TotalValue / float64(max(s.Count, 1)) }

// MeanSize returns the mean size of a sample in bytes.
func (s Stats) MeanSize() float64 { return float64(s.Size) / float64(max(s.Count, 1)) }

// Stats places the samples and returns the statistics of each level, in one
// pass. A total size past the range of [Bytes] stays at its greatest value.
func (b Bands) Stats(samples []Sample) []Stats {
	var index levelIndex
	index.fill(&b)
	var sums [MaxLevels]Stats // MeanValuePerBit holds a sum until the end
	for _, sample := range samples {
		if !sample.Counts() {
			continue
		}
		beta := sample.ValuePerBit()
		level := index.start(beta)
		s := &sums[level%MaxLevels]
		// Nearly every sample lies within what its level has already seen. That
		// confirms the index's guess, and leaves only the sums to update.
		if beta < s.MinValuePerBit || beta > s.MaxValuePerBit || sample.Value < s.MinValue || sample.Value > s.MaxValue {
			s = &sums[b.descend(int(level), beta)]
			s.widen(sample.Value, beta)
		}
		s.Count++
		s.MeanValuePerBit += beta
		s.TotalValue += float64(sample.Value)
		s.Size = Bytes(min(uint64(s.Size)+uint64(sample.Size), math.MaxInt64))
	}
	stats := make([]Stats, b.Levels())
	for level := range stats {
		stats[level] = sums[level]
		stats[level].MeanValuePerBit /= float64(max(sums[level].Count, 1))
	}
	return stats
}

// widen makes the ranges of s include a sample that is about to be counted.
func (s *Stats) widen(value Satoshi, beta float64) {
	if s.Count == 0 {
		s.MinValue, s.MinValuePerBit = value, beta
	}
	s.MinValue, s.MaxValue = min(s.MinValue, value), max(s.MaxValue, value)
	s.MinValuePerBit, s.MaxValuePerBit = min(s.MinValuePerBit, beta), max(s.MaxValuePerBit, beta)
}

// A levelIndex finds levels without a logarithm or a search. The leading bits
// of a float are a coarse logarithm already: they name a cell, a sixteenth of
// an octave wide, and the index holds the level at the top of each cell. Only
// in the few cells that contain an edge is there a step left to take.
type levelIndex [cells]uint8

const (
	cellShift = 52 - 4           // keeps the exponent and four bits of the mantissa
	firstCell = (1023 - 66) << 4 // 2^-66: one satoshi in the greatest size
	cells     = 128 << 4         // up to 2^62, past the greatest value in one byte
)

func (x *levelIndex) fill(b *Bands) {
	level := 0
	for cell := cells - 1; cell >= 0; cell-- {
		level = b.descend(level, math.Float64frombits(uint64(firstCell+cell+1)<<cellShift))
		x[cell] = uint8(level)
	}
}

// start returns the level of beta or one shortly before it.
func (x *levelIndex) start(beta float64) uint8 {
	return x[(math.Float64bits(beta)>>cellShift-firstCell)%cells]
}
