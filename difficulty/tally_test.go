package difficulty_test

import (
	"math"
	"math/big"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

var anySample = rapid.Custom(func(t *rapid.T) segment.Sample {
	return segment.Sample{
		Value: segment.Satoshi(rapid.Int64Range(0, int64(segment.MaxValue)).Draw(t, "value")),
		Size:  segment.Bytes(rapid.Int64Range(60, 1_000_000).Draw(t, "size")),
	}
})

func exact(f difficulty.Fixed) string {
	n := new(big.Int).SetUint64(f.Hi)
	return n.Add(n.Lsh(n, 64), new(big.Int).SetUint64(f.Lo)).String()
}

// central is one level's sums, as a node that sees every block would keep them.
type central struct {
	blocks, transactions, bits uint64
	value, beta, blockValue    big.Int
}

func (c *central) add(block []segment.Sample) {
	var count, bits int64
	beta := new(big.Int)
	for _, s := range block {
		if s.Value == 0 {
			continue
		}
		count, bits = count+1, bits+8*int64(s.Size)
		value := new(big.Int).Lsh(big.NewInt(int64(s.Value)), difficulty.FractionBits)
		c.value.Add(&c.value, value)
		beta.Add(beta, value.Quo(value, big.NewInt(8*int64(s.Size))))
	}
	c.blocks, c.transactions, c.bits = c.blocks+1, c.transactions+uint64(count), c.bits+uint64(bits)
	c.beta.Add(&c.beta, beta)
	if count > 0 {
		c.blockValue.Add(&c.blockValue, beta.Mul(beta.Quo(beta, big.NewInt(count)), big.NewInt(bits)))
	}
}

func TestTreeReductionEqualsTheCentralComputation(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		tree, err := shard.NewTree(rapid.IntRange(1, 4).Draw(t, "arity"), rapid.IntRange(1, 4).Draw(t, "levels"))
		require.NoError(t, err)
		want := make([]central, tree.Levels())

		var reduce func(shard.Position) difficulty.Tally
		reduce = func(p shard.Position) difficulty.Tally {
			var own difficulty.Totals
			for _, block := range rapid.SliceOfN(rapid.SliceOfN(anySample, 0, 4), 0, 3).Draw(t, "blocks") {
				want[p.Level].add(block)
				own = own.Add(difficulty.CountBlock(rapid.Permutation(block).Draw(t, "order")))
			}
			var children []difficulty.Tally
			for _, child := range rapid.Permutation(tree.Children(p)).Draw(t, "children") {
				children = append(children, reduce(child))
			}
			return difficulty.Reduce(own, children...)
		}
		got := reduce(shard.Position{})

		require.Len(t, got, tree.Levels())
		for level, totals := range got {
			c := &want[level]
			require.Equal(t,
				[]any{c.blocks, c.transactions, c.bits, c.value.String(), c.beta.String(), c.blockValue.String()},
				[]any{totals.Blocks, totals.Transactions, totals.Bits, exact(totals.Value), exact(totals.Beta), exact(totals.BlockValue)})
		}
	})
}

func TestWindowIsExactAcrossAnOverflow(t *testing.T) {
	nearlyFull := difficulty.Fixed{Hi: math.MaxUint64, Lo: math.MaxUint64 - 5}
	before := difficulty.Totals{Blocks: math.MaxUint64, Bits: math.MaxUint64, Value: nearlyFull, Beta: nearlyFull, BlockValue: nearlyFull}
	block := difficulty.CountBlock([]segment.Sample{{Value: 12_345, Size: 250}})

	after := difficulty.Tally{before.Add(block), block}
	assert.Equal(t, difficulty.Tally{block, block}, after.Sub(difficulty.Tally{before}))
}

func TestThreeEstimates(t *testing.T) {
	// Two blocks of one level. Betas are 1 and 3 in the first, and 8 in the second.
	first := difficulty.CountBlock([]segment.Sample{{Value: 800, Size: 100}, {Value: 7200, Size: 300}})
	second := difficulty.CountBlock([]segment.Sample{{Value: 6400, Size: 100}, {Value: 0, Size: 999}})
	tally := difficulty.Tally{first.Add(second)}

	const seconds = 2 * 600 * 1e8
	assert.InEpsilon(t, seconds/(4*4000), tally.CEta(difficulty.Pooled, 10*time.Minute), 1e-12)
	assert.InEpsilon(t, seconds/14_400, tally.CEta(difficulty.ByValue, 10*time.Minute), 1e-12)
	assert.InEpsilon(t, seconds/(2*3200+8*800), tally.CEta(difficulty.PerBlock, 10*time.Minute), 1e-12)

	assert.Zero(t, tally.CEta(difficulty.Estimator(9), time.Minute))
	assert.Zero(t, difficulty.Tally{}.CEta(difficulty.Pooled, time.Minute))
}

func TestRatio(t *testing.T) {
	assert.Equal(t, "0.375", difficulty.Ratio(3, 8).String())
	assert.InEpsilon(t, float64(math.MaxUint64), difficulty.Ratio(math.MaxUint64, 1).Float64(), 1e-15)
	assert.Zero(t, difficulty.Ratio(1, 0))
}
