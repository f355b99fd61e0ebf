package study

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/segment"
)

// The figures themselves are tested through the program, in examples/study.

func TestHistogramIsADensity(t *testing.T) {
	// log10(beta) is 0, 1, 1.3 and 4: two bins, each two powers of ten wide.
	samples := []segment.Sample{{Value: 8, Size: 1}, {Value: 80, Size: 1}, {Value: 160, Size: 1}, {Value: 80_000, Size: 1}, {Size: 1}}
	h := newHistogram(samples, segment.Bands{}.Stats(samples)[0])
	assert.InDeltaSlice(t, []float64{0.375, 0.125}, h.density, 1e-12)
	assert.InDelta(t, 4, h.at(2), 1e-12)
}

func TestSharesInWords(t *testing.T) {
	for x, want := range map[float64]string{
		0: "none", 1: "all", 0.9996: "nearly all", 0.999: "99.9%", 0.25: "25%", 0.001: "0.1%",
		0.00097: "a thousandth", 4e-4: "one part in 2,500", 1.18e-5: "one part in 85,000", 1.25e-6: "one part in 800,000",
		9.72e-7: "a millionth", 4.36e-8: "one part in 23 million", 4e-10: "one part in 2.5 billion",
		1e-12: "a trillionth", 1e-30: "less than a trillionth",
	} {
		assert.Equal(t, want, share(x, 1), x)
	}
}

func TestSortByBlock(t *testing.T) {
	order, starts := sortByBlock([]int32{0, 2, 0, 2, 3}, 4)
	assert.Equal(t, []int32{0, 2, 1, 3, 4}, order)
	assert.Equal(t, []int32{0, 2, 2, 4, 5}, starts)
}

func BenchmarkAnalyze(b *testing.B) {
	data := Generate(1)
	b.ReportAllocs()
	b.ResetTimer()
	for range b.N {
		_, err := Analyze(data, nil, Paper())
		require.NoError(b, err)
	}
}
