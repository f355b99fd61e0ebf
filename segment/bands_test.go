package segment_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/hbslib/go-hbs/internal/testenv"
	"github.com/hbslib/go-hbs/internal/workload"
	"github.com/hbslib/go-hbs/segment"
)

func TestMain(m *testing.M) { testenv.Main(m) }

var fits = map[string]func([]segment.Sample, int) (segment.Bands, error){
	"uniform": segment.Uniform, "rounded": segment.Rounded, "quantile": segment.Quantile,
}

// at returns samples of 1,000 bits with the given values per bit.
func at(betas ...float64) (samples []segment.Sample) {
	for _, beta := range betas {
		samples = append(samples, segment.Sample{Value: segment.Satoshi(math.Round(1000 * beta)), Size: 125})
	}
	return samples
}

func levelsOf(b segment.Bands, samples []segment.Sample) (levels []int) {
	for _, s := range samples {
		levels = append(levels, b.Level(s))
	}
	return levels
}

func edgesOf(b segment.Bands) []float64 {
	_, top := b.Edges(0)
	edges := []float64{top}
	for level := range b.Levels() {
		low, _ := b.Edges(level)
		edges = append(edges, low)
	}
	return edges
}

func TestPaperEdges(t *testing.T) {
	six, err := segment.Between(0.0197, 2.08e9, 6)
	require.NoError(t, err)
	assert.InEpsilonSlice(t, []float64{2.1e9, 3e7, 4.4e5, 6.4e3, 93, 1.4, 0.02}, edgesOf(six), 0.04)
	two, err := segment.Between(0.0197, 2.08e9, 2)
	require.NoError(t, err)
	assert.InEpsilonSlice(t, []float64{2.08e9, 6.39e3, 0.0197}, edgesOf(two), 0.005)
}

func TestBandIncludesItsLowerEdge(t *testing.T) {
	b, err := segment.Uniform(at(0.01, 1000), 5)
	require.NoError(t, err)
	assert.Equal(t, []float64{1000, 100, 10, 1, 0.1, 0.01}, edgesOf(b))
	assert.Equal(t, []int{0, 0, 0, 1, 1, 2, 3, 4, 4, 4, 4},
		levelsOf(b, at(1e9, 1000, 100, 99.999, 10, 1, 0.1, 0.099, 0.01, 0.001, 0)))
}

// The paper's script would put the second sample at level 1.
func TestEmptyBandsAreSkipped(t *testing.T) {
	samples := at(1e4, 2, 1)
	b, err := segment.Uniform(samples, 4)
	require.NoError(t, err)
	assert.Equal(t, []int{0, 3, 3}, levelsOf(b, samples))
	assert.Equal(t, make([]segment.Stats, 2), b.Stats(samples)[1:3])
}

func TestRounded(t *testing.T) {
	for _, samples := range [][]segment.Sample{at(0.3, 101), at(0.1, 1000), at(0.999, 999)} {
		b, err := segment.Rounded(samples, 4)
		require.NoError(t, err)
		assert.Equal(t, []float64{1000, 100, 10, 1, 0.1}, edgesOf(b), samples)
	}
}

func TestQuantile(t *testing.T) {
	samples := at(3, 1e6, 1, 0, 5, 2, 4)
	b, err := segment.Quantile(samples, 3)
	require.NoError(t, err)
	assert.Equal(t, []int{1, 0, 2, 2, 0, 2, 1}, levelsOf(b, samples))

	ties := at(7, 7, 7, 7, 7, 1)
	b, err = segment.Quantile(ties, 3)
	require.NoError(t, err)
	assert.Equal(t, []int{0, 0, 0, 0, 0, 2}, levelsOf(b, ties))

	samples = workload.Samples(1, 1000)
	b, err = segment.Quantile(samples, 7)
	require.NoError(t, err)
	for _, s := range b.Stats(samples) {
		assert.InDelta(t, 1000.0/7, s.Count, 1)
	}
}

func TestNoValueAndOneValue(t *testing.T) {
	for name, fit := range fits {
		for _, samples := range [][]segment.Sample{nil, {{Value: 0, Size: 100}, {Value: 5}, {Value: -1, Size: -1}}} {
			b, err := fit(samples, 3)
			require.NoError(t, err, name)
			assert.Equal(t, []float64{0, 0, 0, 0}, edgesOf(b), name)
			assert.Equal(t, []int{0, 2}, levelsOf(b, at(0.001, 0)), name)
			assert.Equal(t, make([]segment.Stats, 3), b.Stats(samples), name)
		}
		b, err := fit(at(10, 10), 3)
		require.NoError(t, err, name)
		assert.Equal(t, []int{0, 0, 2}, levelsOf(b, at(11, 10, 9)), name)
	}
}

func TestZeroBandsHaveOneLevel(t *testing.T) {
	var b segment.Bands
	assert.Equal(t, 1, b.Levels())
	assert.Equal(t, []int{0, 0}, levelsOf(b, at(5, 0)))
	assert.Equal(t, 1, b.Stats(at(5, 0))[0].Count)
}

func TestBadArguments(t *testing.T) {
	for _, levels := range []int{-1, 0, segment.MaxLevels + 1} {
		for name, fit := range fits {
			_, err := fit(at(1, 2), levels)
			assert.ErrorIs(t, err, segment.ErrLevels, name)
		}
		_, err := segment.Between(1, 2, levels)
		assert.ErrorIs(t, err, segment.ErrLevels)
	}
	for _, ends := range [][2]float64{{0, 1}, {-1, 1}, {2, 1}, {math.NaN(), 1}, {1, math.NaN()}, {1, math.Inf(1)}} {
		_, err := segment.Between(ends[0], ends[1], 2)
		assert.ErrorIs(t, err, segment.ErrRange, ends)
	}
	b, err := segment.Between(math.SmallestNonzeroFloat64, math.MaxFloat64, segment.MaxLevels)
	require.NoError(t, err)
	assert.IsDecreasing(t, edgesOf(b))
	for _, level := range []int{-1, segment.MaxLevels} {
		low, high := b.Edges(level)
		assert.Zero(t, low+high)
	}
}

func TestUniformFollowsThePapersIntervals(t *testing.T) {
	samples := workload.Samples(2, 5000)
	var logs []float64
	for _, s := range samples {
		logs = append(logs, math.Log10(float64(s.Value)/float64(8*s.Size)))
	}
	top, bottom := slices.Max(logs), slices.Min(logs)
	for levels := 1; levels <= segment.MaxLevels; levels++ {
		var want []int
		for _, x := range logs {
			want = append(want, min(int((top-x)/(top-bottom)*float64(levels)), levels-1))
		}
		b, err := segment.Uniform(samples, levels)
		require.NoError(t, err)
		require.Equal(t, want, levelsOf(b, samples))
	}
}

// Stats finds levels by an index of its own, which must agree with Level for
// any value and size, and for samples that lie on edges.
func TestStatsAgreeWithLevel(t *testing.T) {
	number := rapid.OneOf(rapid.Int64(), rapid.Int64Range(0, 16), rapid.Just[int64](math.MaxInt64))
	sample := rapid.Custom(func(t *rapid.T) segment.Sample {
		return segment.Sample{Value: segment.Satoshi(number.Draw(t, "value")), Size: segment.Bytes(number.Draw(t, "size"))}
	})
	rapid.Check(t, func(t *rapid.T) {
		samples := rapid.SliceOfN(sample, 0, 60).Draw(t, "samples")
		levels := rapid.IntRange(1, segment.MaxLevels).Draw(t, "levels")
		before := slices.Clone(samples)
		for name, fit := range fits {
			b, err := fit(samples, levels)
			require.NoError(t, err)
			require.IsNonIncreasing(t, edgesOf(b), name)
			counts := make([]int, levels)
			for _, s := range samples {
				if s.Counts() {
					counts[b.Level(s)]++
				}
			}
			for level, s := range b.Stats(samples) {
				require.Equal(t, counts[level], s.Count, name)
				if low, high := b.Edges(level); s.Count > 0 {
					require.IsNonDecreasing(t, []float64{low, s.MinValuePerBit, s.MaxValuePerBit, high}, name)
					require.Positive(t, s.Size)
				}
			}
		}
		require.Equal(t, before, samples)
	})
}
