package town_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/internal/town"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/internal/testenv"
)

func run(t *testing.T, spend hbs.SpendRule, months int) *town.Result {
	testenv.Slow(t)
	r, err := town.Run(town.Config{Spend: spend, Levels: 8, Months: months, Seed: 1}, func(_, _ int64) {})
	require.NoError(t, err)
	return r
}

func TestMoneyWorksUnderTheHomeShardRule(t *testing.T) {
	r := run(t, hbs.HomeShard, 12)
	require.Less(t, r.Coins, 400)
	require.LessOrEqual(t, r.TransactionsPerPurchase, 1.05)
	require.LessOrEqual(t, r.TransactionsPerWage, 2.0)
	require.Equal(t, 1.0, r.SeenByShop)
	require.Zero(t, r.Refused)
}

func TestCoinsNeverMergeUnderTheHomeLevelRule(t *testing.T) {
	r := run(t, hbs.HomeLevel, 2)
	require.Greater(t, r.Coins, 400)
	require.Greater(t, r.TransactionsPerWage, 10.0)
	require.Less(t, r.SeenByShop, 0.2)
}
