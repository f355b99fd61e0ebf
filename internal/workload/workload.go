// Package workload generates seeded transaction sizes and values that resemble
// Bitcoin's, for runs and benchmarks without real data.
package workload

import (
	"math"
	"math/rand/v2"

	"github.com/hbslib/go-hbs/segment"
)

// The normal distribution of log10(value per bit), as on four mainnet blocks.
const (
	Mean      = 3.2
	Deviation = 1.2
)

// Sizes lie between a small one-input payment and Bitcoin's relay limit.
const (
	MinSize segment.Bytes = 190
	MaxSize segment.Bytes = 100_000
)

// The bytes above MinSize are log-normal. These natural-log parameters give a
// median size near 260 bytes and a mean near the 630 of the paper's data.
const (
	extraSizeMean      = 4.25
	extraSizeDeviation = 1.95
)

// A Generator is an endless stream of samples. It is not safe for concurrent use.
type Generator struct {
	random *rand.Rand
}

// New returns a generator. The same seed gives the same samples.
func New(seed uint64) *Generator {
	return &Generator{rand.New(rand.NewPCG(seed, 2404_14958))}
}

// Next returns a sample with a value from 1 to [segment.MaxValue].
func (g *Generator) Next() segment.Sample {
	extra := math.Exp(extraSizeMean + extraSizeDeviation*g.random.NormFloat64())
	size := MinSize + segment.Bytes(min(extra, float64(MaxSize-MinSize)))
	beta := math.Exp(math.Ln10 * (Mean + Deviation*g.random.NormFloat64()))
	value := min(max(math.Round(beta*float64(size.Bits())), 1), float64(segment.MaxValue))
	return segment.Sample{Value: segment.Satoshi(value), Size: size}
}

// Samples returns the first n samples of a seed's stream.
func Samples(seed uint64, n int) []segment.Sample {
	g := New(seed)
	samples := make([]segment.Sample, max(n, 0))
	for i := range samples {
		samples[i] = g.Next()
	}
	return samples
}
