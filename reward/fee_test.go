package reward_test

import (
	"fmt"
	"log"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/reward"
	"github.com/hbslib/go-hbs/segment"
)

func TestFairFee(t *testing.T) {
	// A quarter of 1,000 H/s for 400 s makes 100,000 hashes.
	effort := difficulty.Effort{HashRate: 1000, MinerFraction: 0.25, TimeInvestment: 0.5}
	assert.InDelta(t, 300, reward.FairFee(effort, 100, 0.003), 1e-9)
}

func TestPaperFeeRatios(t *testing.T) {
	fees := func(betas ...float64) []float64 {
		var stats []segment.Stats
		for _, beta := range betas {
			stats = append(stats, segment.Stats{Size: 1000, MeanValuePerBit: beta})
		}
		e, err := difficulty.NewEstimate(stats, 1, time.Minute)
		require.NoError(t, err)
		return reward.RelativeFees(e)
	}
	assert.InEpsilonSlice(t, []float64{1, 1.0 / 1120}, fees(1.2e6, 1070), 0.04)
	assert.InEpsilonSlice(t, []float64{1, 1.0 / 159, 1.0 / 5650}, fees(3.6e8, 2.3e6, 6.3e4), 0.04)
	assert.Equal(t, []float64{0, 1, 0, 0.25}, fees(0, 8, 0, 2))
	assert.Empty(t, reward.RelativeFees(difficulty.Estimate{}))
}

func TestPaperEnergyBound(t *testing.T) {
	revenue := reward.Revenue(625_000_000, 40_000, 1<<20, 0.001875)
	assert.InEpsilon(t, 2.66e6, difficulty.Electricity{PricePerKWh: 0.1}.EnergyBound(revenue), 0.002)
}

func ExampleRelativeFees() {
	estimate, err := difficulty.NewEstimate([]segment.Stats{
		{Size: 130e6, MeanValuePerBit: 1.2e6},
		{Size: 470e6, MeanValuePerBit: 1070},
	}, 493, 10*time.Minute)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("a bit at level 1 pays %.0f times less\n", 1/reward.RelativeFees(estimate)[1])
	// Output: a bit at level 1 pays 1121 times less
}
