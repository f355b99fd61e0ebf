package reward_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/reward"
	"github.com/hbslib/go-hbs/segment"
)

func TestTariffChargesByValuePerBit(t *testing.T) {
	// At level 0 a transaction of 250 bytes moves 20 BTC on average.
	s := difficulty.Schedule{Beta: []difficulty.Fixed{difficulty.Ratio(1_000_000, 1), difficulty.Ratio(1000, 1), difficulty.Ratio(1, 1)}}
	tariff := reward.Tariff{PerBTC: 500, Minimum: 3}
	assert.EqualValues(t, 20*500, tariff.Rate(s, 0).Fee(250))
	for level, want := range map[int]reward.Rate{-2: 3, difficulty.PlainLevel: 40_000, 0: 40_000, 1: 40, 2: 3, 3: 3} {
		assert.Equal(t, want, tariff.Rate(s, level), "level %d", level)
	}
	assert.Zero(t, reward.Tariff{PerBTC: -1}.Rate(s, 0))
}

func TestFeeRoundsUpAndSaturates(t *testing.T) {
	assert.EqualValues(t, 1, reward.Rate(1).Fee(1))
	assert.EqualValues(t, 2, reward.Rate(1).Fee(1001))
	assert.Equal(t, segment.MaxValue, reward.Rate(math.MaxInt64).Fee(math.MaxInt64))
	assert.Zero(t, reward.Rate(-1).Fee(100))
	assert.Zero(t, reward.Rate(1).Fee(-100))
}
