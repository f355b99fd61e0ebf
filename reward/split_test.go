package reward_test

import (
	"fmt"
	"log"
	"math"
	"math/big"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/reward"
	"github.com/hbslib/go-hbs/segment"
)

func scheduleOf(lambda difficulty.Share, shares ...difficulty.Share) difficulty.Schedule {
	return difficulty.Schedule{Target: difficulty.Easiest, Lambda: lambda, Shares: shares, Beta: make([]difficulty.Fixed, len(shares))}
}

func TestBitcoinsEmission(t *testing.T) {
	e := reward.Bitcoin()
	require.NoError(t, e.Check())
	for height, want := range map[int64]segment.Satoshi{
		-1: 0, 0: 5e9, 209_999: 5e9, 210_000: 25e8, 702_861: 625e6, 840_000: 3125e5, 6_929_999: 1, 6_930_000: 0, math.MaxInt64: 0,
	} {
		assert.Equal(t, want, e.Subsidy(height), "height %d", height)
	}
	var supply segment.Satoshi
	for era := range int64(70) {
		supply += 210_000 * e.Subsidy(era*210_000)
	}
	assert.EqualValues(t, int64(2_099_999_997_690_000), supply)
}

func TestUnsoundEmissions(t *testing.T) {
	for _, e := range []reward.Emission{{}, {Initial: -1, Halving: 1}, {Initial: 50*segment.BTC + 1, Halving: 210_000}} {
		assert.ErrorIs(t, e.Check(), reward.ErrAmount)
	}
	assert.Zero(t, reward.Emission{Initial: 1}.Subsidy(1))
}

func TestSplitLosesAndMakesNothing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const whole = int64(difficulty.Whole)
		subsidy := rapid.Int64Range(0, int64(segment.MaxValue)).Draw(t, "subsidy")
		lambda := rapid.Int64Range(1, whole).Draw(t, "lambda")
		cuts := append(rapid.SliceOfNDistinct(rapid.Int64Range(1, whole-1), 0, 15, rapid.ID).Draw(t, "cuts"), 0, whole)
		slices.Sort(cuts)
		var shares []difficulty.Share
		for i, cut := range cuts[1:] {
			shares = append(shares, difficulty.Share(cut-cuts[i]))
		}

		levels, paid, err := reward.Split(segment.Satoshi(subsidy), scheduleOf(difficulty.Share(lambda), shares...))
		require.NoError(t, err)
		for level, amount := range levels {
			miss := big.NewRat(lambda*int64(shares[level]), whole*whole)
			miss.Sub(miss.Mul(miss, big.NewRat(subsidy, 1)), big.NewRat(int64(amount), 1))
			require.Negative(t, miss.Abs(miss).Cmp(big.NewRat(2, 1)))

			shards := rapid.IntRange(1, 40).Draw(t, "shards")
			for index := range shards {
				portion := reward.Portion(amount, shards, index)
				require.Contains(t, []segment.Satoshi{0, 1}, portion-amount/segment.Satoshi(shards))
				require.GreaterOrEqual(t, reward.Portion(amount+1, shards, index), portion)
				paid += portion
			}
		}
		require.EqualValues(t, subsidy, paid)
	})
}

func TestSplitRefusesNonsense(t *testing.T) {
	_, _, err := reward.Split(-1, scheduleOf(difficulty.Whole, difficulty.Whole))
	assert.ErrorIs(t, err, reward.ErrAmount)
	_, _, err = reward.Split(1, difficulty.Schedule{})
	assert.ErrorIs(t, err, difficulty.ErrSchedule)
	for _, c := range [][3]int{{-5, 2, 0}, {5, 0, 0}, {5, 2, 2}, {5, 2, -1}} {
		assert.Zero(t, reward.Portion(segment.Satoshi(c[0]), c[1], c[2]))
	}
}

func ExampleSplit() {
	schedule := difficulty.Schedule{
		Target: difficulty.Easiest,
		Lambda: difficulty.Whole,
		Shares: []difficulty.Share{899_999_998, 100_000_002},
		Beta:   make([]difficulty.Fixed, 2),
	}
	levels, _, err := reward.Split(reward.Bitcoin().Subsidy(840_000), schedule)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("root:", levels[0])
	fmt.Println("its children:", reward.Portion(levels[1], 2, 0), reward.Portion(levels[1], 2, 1))
	// Output:
	// root: 281249999
	// its children: 15625001 15625000
}
