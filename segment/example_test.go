package segment_test

import (
	"fmt"
	"log"

	"github.com/hbslib/go-hbs/segment"
)

var mempool = []segment.Sample{
	{Value: 20 * segment.BTC, Size: 250},
	{Value: segment.BTC, Size: 400},
	{Value: 3_000_000, Size: 225},
	{Value: 90_000, Size: 190},
	{Value: 2_000, Size: 250},
}

func Example() {
	bands, err := segment.Uniform(mempool, 3)
	if err != nil {
		log.Fatal(err)
	}
	for level, stats := range bands.Stats(mempool) {
		low, high := bands.Edges(level)
		fmt.Printf("level %d: %d from %.0f to %.0f sat/bit\n", level, stats.Count, low, high)
	}
	fmt.Println("a coffee goes to level", bands.Level(segment.Sample{Value: 5_000, Size: 200}))
	// Output:
	// level 0: 2 from 10000 to 1000000 sat/bit
	// level 1: 1 from 100 to 10000 sat/bit
	// level 2: 2 from 1 to 100 sat/bit
	// a coffee goes to level 2
}

func ExampleFitLogNormal() {
	fit := segment.FitLogNormal(mempool)
	fmt.Printf("log10(beta) is %.1f ± %.1f\n", fit.Mean, fit.Deviation)
	// Output: log10(beta) is 3.1 ± 2.3
}
