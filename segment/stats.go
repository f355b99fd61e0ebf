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
	stats := make([]Stats, b.Levels())
	for level := range stats {
		stats[level] = Stats{MinValuePerBit: math.Inf(1), MinValue: math.MaxInt64}
	}
	var index levelIndex
	index.fill(&b)
	for _, s := range samples {
		if s.Counts() {
			beta := s.ValuePerBit()
			stats[b.descend(index.start(beta), beta)].add(s, beta)
		}
	}
	for level := range stats {
		if s := &stats[level]; s.Count == 0 {
			*s = Stats{}
		} else {
			s.MeanValuePerBit /= float64(s.Count)
		}
	}
	return stats
}

// add leaves a sum in MeanValuePerBit, for the caller to divide.
func (s *Stats) add(sample Sample, beta float64) {
	s.Count++
	s.MeanValuePerBit += beta
	s.TotalValue += float64(sample.Value)
	if s.Size += sample.Size; s.Size < 0 {
		s.Size = math.MaxInt64
	}
	if beta < s.MinValuePerBit {
		s.MinValuePerBit = beta
	}
	if beta > s.MaxValuePerBit {
		s.MaxValuePerBit = beta
	}
	if sample.Value < s.MinValue {
		s.MinValue = sample.Value
	}
	if sample.Value > s.MaxValue {
		s.MaxValue = sample.Value
	}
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
func (x *levelIndex) start(beta float64) int {
	return int(x[(math.Float64bits(beta)>>cellShift-firstCell)%cells])
}
