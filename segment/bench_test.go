package segment_test

import (
	"testing"

	"github.com/hbslib/go-hbs/internal/workload"
	"github.com/hbslib/go-hbs/segment"
)

// paperSamples is about the size of the paper's data set.
const paperSamples = 950_000

func BenchmarkFit(b *testing.B) {
	samples := workload.Samples(1, paperSamples)
	for _, name := range []string{"uniform", "quantile"} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for range b.N {
				if _, err := fits[name](samples, 6); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func BenchmarkStats(b *testing.B) {
	samples := workload.Samples(1, paperSamples)
	bands, _ := segment.Uniform(samples, 6)
	b.ReportAllocs()
	b.ResetTimer()
	for range b.N {
		bands.Stats(samples)
	}
}
