package difficulty_test

import (
	"fmt"
	"log"
	"time"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/segment"
)

// The paper's table for two levels. With your own data, the statistics come
// from [segment.Bands.Stats].
func ExampleEstimate() {
	estimate, err := difficulty.NewEstimate([]segment.Stats{
		{Size: 245_679 * 533, MeanValuePerBit: 1.2e6},
		{Size: 703_933 * 666, MeanValuePerBit: 1070},
	}, 493, 10*time.Minute)
	if err != nil {
		log.Fatal(err)
	}
	for level := range estimate.Levels() {
		fmt.Printf("level %d: %.2g s/bit, %.1f s\n", level, estimate.TimeInvestment(level), estimate.Seconds(level))
	}
	fmt.Printf("lambda %.2g\n", estimate.HybridLambda(1))
	// Output:
	// level 0: 0.00028 s/bit, 598.1 s
	// level 1: 2.5e-07 s/bit, 1.9 s
	// lambda 0.0032
}

// What a small Bitcoin transaction cost in electricity in 2021.
func ExampleElectricity() {
	grid := difficulty.Electricity{JoulesPerTerahash: 30, PricePerKWh: 0.10}
	bitcoin := difficulty.Effort{
		HashRate:       1.2e20,
		MinerFraction:  1,
		TimeInvestment: difficulty.FlatTimeInvestment(1<<20, 10*time.Minute),
	}
	fmt.Printf("%.0f kWh, %.2f USD\n", grid.TransactionEnergy(bitcoin, 250), grid.TransactionCost(bitcoin, 250))
	// Output: 143 kWh, 14.31 USD
}
