package pow_test

import (
	"math"
	"math/big"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/hbslib/go-hbs/pow"
)

func TestWorkOfGenesisBlock(t *testing.T) {
	target, err := pow.Compact(0x1d00ffff).Target()
	require.NoError(t, err)
	require.Equal(t, pow.NewWork(0x1_0001_0001), target.Work())
	require.Equal(t, "4295032833", target.Work().String())
	require.Equal(t, 4295032833.0, target.Work().Float64())
}

func TestWorkArithmetic(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a := newTarget(t, number(anyHash.Draw(t, "a"))).Work()
		b := newTarget(t, number(anyHash.Draw(t, "b"))).Work()
		require.Equal(t, a.Big().Cmp(b.Big()), a.Cmp(b))
		if sum := new(big.Int).Add(a.Big(), b.Big()); sum.BitLen() <= 256 {
			require.Equal(t, sum.String(), a.Add(b).String())
			require.Equal(t, a, a.Add(b).Sub(b))
		}
		require.GreaterOrEqual(t, a.Target().Work().Cmp(a), 0)
	})
}

func TestWorkMax(t *testing.T) {
	less, more := pow.NewWork(2), pow.NewWork(3)
	require.Equal(t, more, less.Max(more))
	require.Equal(t, more, more.Max(less))
}

func TestWorkSaturates(t *testing.T) {
	half := impossible.Work()
	require.Equal(t, power(255), half.Big())
	most := half.Add(half)
	require.Equal(t, oneBelow(power(256)), most.Big())
	require.Equal(t, most, most.Add(pow.NewWork(1)))
	require.Zero(t, pow.NewWork(math.MaxUint64).Sub(half))
	require.Equal(t, impossible, most.Target())
}

func TestWorkTarget(t *testing.T) {
	easiest := newTarget(t, oneBelow(power(256)))
	require.Equal(t, easiest, pow.Work{}.Target())
	require.Equal(t, easiest, pow.NewWork(1).Target())
	require.Equal(t, oneBelow(power(246)), pow.NewWork(1024).Target().Big())
	rapid.Check(t, func(t *rapid.T) {
		work := pow.NewWork(rapid.Uint64Min(1).Draw(t, "hashes"))
		require.Equal(t, work, work.Target().Work())
	})
}
