package workload

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/hbslib/go-hbs/segment"
)

func TestSeedFixesTheStream(t *testing.T) {
	assert.Equal(t, Samples(1, 10), Samples(1, 20)[:10])
	assert.NotEqual(t, Samples(1, 10), Samples(2, 10))
	assert.Empty(t, Samples(1, -1))
}

func TestDistribution(t *testing.T) {
	samples := Samples(1, 100_000)
	fit := segment.FitLogNormal(samples)
	assert.InDelta(t, 3.2, fit.Mean, 0.02)
	assert.InDelta(t, 1.2, fit.Deviation, 0.02)

	all := segment.Bands{}.Stats(samples)[0]
	assert.Equal(t, len(samples), all.Count)
	assert.LessOrEqual(t, all.MaxValue, segment.MaxValue)
	assert.InEpsilon(t, 630, all.MeanSize(), 0.05)

	slices.SortFunc(samples, func(a, b segment.Sample) int { return int(a.Size - b.Size) })
	assert.Equal(t, MinSize, samples[0].Size)
	assert.InDelta(t, 260, int(samples[len(samples)/2].Size), 5)
	assert.Equal(t, MaxSize, samples[len(samples)-1].Size)
}
