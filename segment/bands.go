package segment

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
)

// MaxLevels is the largest number of levels that [Bands] can have.
const MaxLevels = 32

var (
	// ErrLevels reports a number of levels outside 1 to [MaxLevels].
	ErrLevels = errors.New("segment: unsupported number of levels")
	// ErrRange reports ends that are not positive, finite and in order.
	ErrRange = errors.New("segment: invalid range of value per bit")
)

// Bands map value per bit to levels. A band includes its lower edge; level 0
// also takes all that lies above the bands, and the last level all below.
//
// The zero Bands has one level. Bands are comparable with ==.
type Bands struct {
	last  int                    // the last level
	edges [MaxLevels + 1]float64 // descending; level l lies between edges l and l+1
}

// Uniform returns the paper's segmentation: bands of equal width in
// log10(beta), from the least to the greatest value per bit of the samples. It
// takes one pass and does not allocate.
//
// If the samples have only one value per bit, every edge is that value and they
// are all at level 0. If no sample counts, every edge is zero, so that any
// later one that counts is at level 0.
func Uniform(samples []Sample, levels int) (Bands, error) {
	low, high := extent(samples)
	return logUniform(low, high, levels)
}

// Rounded is like [Uniform] with both ends moved outwards to whole powers of
// ten, so that the bands change less from one set of samples to the next.
func Rounded(samples []Sample, levels int) (Bands, error) {
	low, high := extent(samples)
	if high > 0 {
		low = math.Pow10(floorLog10(low))
		if power := floorLog10(high); math.Pow10(power) < high {
			high = math.Pow10(power + 1)
		}
	}
	return logUniform(low, high, levels)
}

// Between returns bands of equal width in log10(beta) from minBeta to maxBeta,
// both in satoshis per bit.
func Between(minBeta, maxBeta float64, levels int) (Bands, error) {
	if ok := 0 < minBeta && minBeta <= maxBeta && maxBeta <= math.MaxFloat64; !ok {
		return Bands{}, fmt.Errorf("%w: %g to %g, want 0 < min <= max < +Inf", ErrRange, minBeta, maxBeta)
	}
	return logUniform(minBeta, maxBeta, levels)
}

// Quantile returns bands that share the samples as evenly as they can. Samples
// of equal value per bit stay together in the higher band, which can leave the
// next ones empty. One value and no value give the same as in [Uniform].
func Quantile(samples []Sample, levels int) (Bands, error) {
	b, err := flat(levels)
	if err != nil {
		return b, err
	}
	betas := make([]float64, 0, len(samples))
	for _, s := range samples {
		if s.Counts() {
			betas = append(betas, s.ValuePerBit())
		}
	}
	if len(betas) == 0 {
		return b, nil
	}
	slices.Sort(betas)
	b.edges[0] = betas[len(betas)-1]
	for edge := 1; edge <= levels; edge++ {
		b.edges[edge] = betas[int64(len(betas))*int64(levels-edge)/int64(levels)]
	}
	return b, nil
}

// Levels returns the number of levels, the paper's L.
func (b Bands) Levels() int { return b.last + 1 }

// Level returns the level of a sample, from 0 to Levels()-1.
func (b Bands) Level(s Sample) int {
	if !s.Counts() {
		return b.last
	}
	return b.descend(0, s.ValuePerBit())
}

// Edges returns the ends of a level's band in satoshis per bit, or zeros if
// there is no such level.
func (b Bands) Edges(level int) (low, high float64) {
	if level < 0 || level > b.last {
		return 0, 0
	}
	return b.edges[level+1], b.edges[level]
}

// descend returns the level of beta, which must not lie above the level given.
func (b *Bands) descend(level int, beta float64) int {
	for level < b.last && beta < b.edges[level+1] {
		level++
	}
	return level
}

// flat returns bands whose edges are all zero.
func flat(levels int) (Bands, error) {
	if levels < 1 || levels > MaxLevels {
		return Bands{}, fmt.Errorf("%w: %d, want 1 to %d", ErrLevels, levels, MaxLevels)
	}
	return Bands{last: levels - 1}, nil
}

func logUniform(low, high float64, levels int) (Bands, error) {
	b, err := flat(levels)
	if err != nil || high == 0 {
		return b, err
	}
	top := math.Log2(high)
	step := (top - math.Log2(low)) / float64(levels)
	b.edges[0], b.edges[levels] = high, low
	for edge := 1; edge < levels; edge++ {
		at := trimNoise(math.Exp2(top - float64(edge)*step))
		b.edges[edge] = max(low, min(at, b.edges[edge-1]))
	}
	return b, nil
}

// trimNoise rounds away the error of a logarithm and its inverse, so that an
// edge meant to be 100 is not 100.00000000000004 with 100 on its wrong side.
func trimNoise(x float64) float64 {
	var text [32]byte
	trimmed, err := strconv.ParseFloat(string(strconv.AppendFloat(text[:0], x, 'e', 11, 64)), 64)
	if err != nil {
		return x
	}
	return trimmed
}

// floorLog10 is exact at powers of ten, where math.Log10 is not.
func floorLog10(x float64) int {
	power := int(math.Round(math.Log10(x)))
	if math.Pow10(power) > x {
		power--
	}
	return power
}

// extent returns the least and greatest value per bit, or zeros without any.
func extent(samples []Sample) (low, high float64) {
	low = math.Inf(1)
	for _, s := range samples {
		if !s.Counts() {
			continue
		}
		// Branches that are rarely taken beat min and max, which must mind NaN.
		beta := s.ValuePerBit()
		if beta < low {
			low = beta
		}
		if beta > high {
			high = beta
		}
	}
	return min(low, high), high
}
