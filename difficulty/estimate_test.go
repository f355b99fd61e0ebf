package difficulty_test

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/internal/workload"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// asPrinted is how far a figure may lie from the paper's, which are rounded.
const asPrinted = 0.04

const paperBlocks = 493

func estimateOf(t testing.TB, stats []segment.Stats, blocks int) difficulty.Estimate {
	e, err := difficulty.NewEstimate(stats, blocks, 10*time.Minute)
	require.NoError(t, err)
	return e
}

func TestEstimateOfThePapersTwoLevels(t *testing.T) {
	e := estimateOf(t, []segment.Stats{
		{Size: 245_679 * 533, MeanValuePerBit: 1.2e6},
		{Size: 703_933 * 666, MeanValuePerBit: 1070},
	}, paperBlocks)
	assert.InEpsilonSlice(t, []float64{0.000281, 2.52e-7}, []float64{e.TimeInvestment(0), e.TimeInvestment(1)}, asPrinted)
	assert.InEpsilonSlice(t, []float64{598, 1.92}, []float64{e.Seconds(0), e.Seconds(1)}, asPrinted)
	assert.InEpsilon(t, 0.0032, e.HybridLambda(1), asPrinted)
	assert.InEpsilon(t, 0.0032, e.Share(1), asPrinted)
	assert.Equal(t, 1.0, e.HybridLambda(0))
	assert.Zero(t, e.HybridLambda(2))
}

func TestEstimateOfThePapersSixLevels(t *testing.T) {
	beta := []float64{3.6e8, 2.3e6, 6.3e4, 1.3e3, 45, 0.73}
	eta := []float64{0.13, 8.2e-4, 2.3e-5, 4.7e-7, 1.6e-8, 2.6e-10}
	seconds := []float64{429, 124, 44.5, 2.85, 0.0247, 5.89e-6}
	// This table prints no sizes, so they come from its times and etas.
	var stats []segment.Stats
	for level := range beta {
		size := segment.Bytes(paperBlocks * seconds[level] / eta[level] / 8)
		stats = append(stats, segment.Stats{Size: size, MeanValuePerBit: beta[level]})
	}
	e := estimateOf(t, stats, paperBlocks)
	assert.InEpsilon(t, 0.036, e.CEta(), asPrinted)
	for level := range e.Levels() {
		assert.InEpsilon(t, eta[level], e.TimeInvestment(level), asPrinted)
		assert.InEpsilon(t, seconds[level], e.Seconds(level), asPrinted)
	}
	// "Three levels are certainly possible", and more than four unthinkable.
	assert.Equal(t, 3, e.UsableLevels(15*time.Second))
	assert.Equal(t, 4, e.UsableLevels(time.Second))
	assert.Equal(t, 1, e.UsableLevels(time.Hour))
}

func TestEstimateGivesEqualSecurityOnAnyTree(t *testing.T) {
	// Each level moves 2 BTC in its one transaction, so c_eta is 600 s / 6 BTC.
	samples := []segment.Sample{{Value: 2e8, Size: 100}, {Value: 2e8, Size: 1000}, {Value: 2e8, Size: 10_000}}
	bands, err := segment.Uniform(samples, 3)
	require.NoError(t, err)
	e := estimateOf(t, bands.Stats(samples), 1)
	assert.InDelta(t, 100, e.CEta(), 1e-9)
	for arity := 1; arity <= 3; arity++ {
		tree, err := shard.NewTree(arity, 3)
		require.NoError(t, err)
		for level, s := range samples {
			effort := e.Effort(tree, level, 7)
			assert.InEpsilon(t, 200*math.Pow(float64(arity), float64(level)), effort.HashTime(s.Size), 1e-12)
			assert.InEpsilon(t, 700, effort.Security(s), 1e-12)
		}
	}
}

func TestEstimateMatchesTheTally(t *testing.T) {
	samples := workload.Samples(3, 2000)
	bands, err := segment.Uniform(samples, 8)
	require.NoError(t, err)
	levels := make([][]segment.Sample, 8)
	for _, s := range samples {
		levels[bands.Level(s)] = append(levels[bands.Level(s)], s)
	}
	var tally difficulty.Tally
	for _, level := range levels {
		tally = append(tally, difficulty.CountBlock(level))
	}
	assert.InEpsilon(t, tally.CEta(difficulty.Pooled, 10*time.Minute), estimateOf(t, bands.Stats(samples), 1).CEta(), 1e-9)
}

func TestEstimateOfEmptyLevels(t *testing.T) {
	for _, e := range []difficulty.Estimate{{}, estimateOf(t, nil, 1), estimateOf(t, make([]segment.Stats, 2), 1)} {
		for _, level := range []int{-1, 0, 2} {
			assert.Zero(t, e.CEta()+e.TimeInvestment(level)+e.Seconds(level)+e.Share(level)+e.HybridLambda(level))
			assert.Zero(t, e.Effort(shard.Tree{}, level, 1).Difficulty(1))
		}
		assert.Equal(t, min(e.Levels(), 1), e.UsableLevels(0))
	}
	full := segment.Stats{Size: 1, MeanValuePerBit: 1}
	assert.Equal(t, 3, estimateOf(t, []segment.Stats{full, {}, full, {}}, 1).UsableLevels(time.Second))
}

func TestEstimateRefusesNonsense(t *testing.T) {
	_, err := difficulty.NewEstimate(nil, 0, time.Second)
	assert.ErrorIs(t, err, difficulty.ErrEstimate)
	_, err = difficulty.NewEstimate(nil, 1, 0)
	assert.ErrorIs(t, err, difficulty.ErrEstimate)
	for _, s := range []segment.Stats{{Size: -1}, {MeanValuePerBit: -1}, {MeanValuePerBit: math.NaN()}, {Size: 1, MeanValuePerBit: math.Inf(1)}} {
		_, err = difficulty.NewEstimate([]segment.Stats{s}, 1, time.Second)
		assert.ErrorIs(t, err, difficulty.ErrEstimate)
	}
}

// BenchmarkBandsAndCEta does the work of segment_transactions and
// compute_c_eta_and_eta in the paper's appendix, on as many transactions.
func BenchmarkBandsAndCEta(b *testing.B) {
	samples := workload.Samples(1, 950_000)
	b.ReportAllocs()
	b.ResetTimer()
	for range b.N {
		bands, err := segment.Uniform(samples, 6)
		require.NoError(b, err)
		require.Positive(b, estimateOf(b, bands.Stats(samples), paperBlocks).CEta())
	}
}
