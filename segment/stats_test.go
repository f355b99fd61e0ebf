package segment_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/segment"
)

func TestStats(t *testing.T) {
	b, err := segment.Between(1, 10_000, 2)
	require.NoError(t, err)
	stats := b.Stats([]segment.Sample{
		{Value: 1_600_000, Size: 200}, // 1,000 per bit
		{Value: 1_920_000, Size: 400}, // 600
		{Value: 4_000, Size: 250},     // 2
		{Value: 0, Size: 999},
	})
	assert.Equal(t, []segment.Stats{
		{
			Count: 2, Size: 600, MinValuePerBit: 600, MaxValuePerBit: 1000, MeanValuePerBit: 800,
			MinValue: 1_600_000, MaxValue: 1_920_000, TotalValue: 3_520_000,
		},
		{
			Count: 1, Size: 250, MinValuePerBit: 2, MaxValuePerBit: 2, MeanValuePerBit: 2,
			MinValue: 4_000, MaxValue: 4_000, TotalValue: 4_000,
		},
	}, stats)
	assert.Equal(t, 300.0, stats[0].MeanSize())
	assert.Equal(t, 1_760_000.0, stats[0].MeanValue())
	assert.Zero(t, segment.Stats{}.MeanSize()+segment.Stats{}.MeanValue())
}

func TestFitLogNormal(t *testing.T) {
	fit := segment.FitLogNormal(at(10, 1000, 0, 100_000))
	assert.InDelta(t, 3, fit.Mean, 1e-12)
	assert.InDelta(t, 2, fit.Deviation, 1e-12)
	// The standard normal density is 0.398942 at 0 and 0.241971 at 1.
	assert.InDelta(t, 0.398942/2, fit.Density(3), 1e-6)
	assert.InDelta(t, 0.241971/2, fit.Density(1), 1e-6)

	assert.Zero(t, segment.FitLogNormal(nil))
	one := segment.FitLogNormal(at(50, 50, 50))
	assert.Equal(t, segment.LogNormal{Mean: math.Log10(50)}, one)
	assert.Zero(t, one.Density(one.Mean))
}
