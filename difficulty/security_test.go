package difficulty_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/segment"
)

func TestHashRate(t *testing.T) {
	// Bitcoin's first block has difficulty 1 and a chain work of 0x100010001.
	assert.InDelta(t, 0x100010001/600.0, difficulty.HashRate(1, 10*time.Minute), 1e-3)
	assert.Zero(t, difficulty.HashRate(1, 0))
}

func TestPaperFlatTimeInvestment(t *testing.T) {
	assert.InEpsilon(t, 7.15e-5, difficulty.FlatTimeInvestment(1<<20, 10*time.Minute), 0.001)
	assert.Zero(t, difficulty.FlatTimeInvestment(0, time.Second))
}

func TestEffort(t *testing.T) {
	e := difficulty.Effort{HashRate: 1000, MinerFraction: 0.25, TimeInvestment: 0.5}
	assert.Equal(t, 400.0, e.HashTime(100))
	assert.Equal(t, 100_000.0, e.Difficulty(100))
	samples := []segment.Sample{{Value: 2 * segment.BTC, Size: 100}, {Value: segment.BTC, Size: 100}, {Size: 100}}
	assert.Equal(t, 50_000.0, e.Security(samples[0]))
	assert.Zero(t, e.Security(samples[2]))
	assert.Equal(t, 75_000.0, e.MeanSecurity(samples))
	assert.Zero(t, e.MeanSecurity(nil))
}

func TestBlockSecurityIsThatOfItsMeanTransaction(t *testing.T) {
	const delta, interval = 2e13, 10 * time.Minute
	bitcoin := difficulty.Effort{
		HashRate: difficulty.HashRate(delta, interval), MinerFraction: 1,
		TimeInvestment: difficulty.FlatTimeInvestment(2000*500, interval),
	}
	block := difficulty.BlockSecurity(delta, 2000*3*segment.BTC)
	assert.InEpsilon(t, (1<<32)*delta/6000, block, 1e-4)
	assert.InEpsilon(t, block, bitcoin.Security(segment.Sample{Value: 3 * segment.BTC, Size: 500}), 1e-12)
	assert.Zero(t, difficulty.BlockSecurity(delta, 0))
}

func TestPaperEnergy(t *testing.T) {
	grid := difficulty.Electricity{JoulesPerTerahash: 30, PricePerKWh: 0.1}
	bitcoin := difficulty.Effort{HashRate: 1.2e20, MinerFraction: 1, TimeInvestment: difficulty.FlatTimeInvestment(1<<20, 10*time.Minute)}
	assert.InEpsilon(t, 3.6e9, grid.Power(bitcoin.HashRate), 1e-12)
	assert.InEpsilon(t, 600_000, grid.Energy(600*bitcoin.HashRate), 1e-12)
	assert.InEpsilon(t, 143, grid.TransactionEnergy(bitcoin, 250), 0.001)
	assert.InEpsilon(t, 14.3, grid.TransactionCost(bitcoin, 250), 0.001)
	assert.Zero(t, difficulty.Electricity{}.EnergyBound(1))
}
