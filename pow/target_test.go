package pow_test

import (
	"math/big"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/hbslib/go-hbs/internal/testenv"
	"github.com/hbslib/go-hbs/pow"
)

func TestMain(m *testing.M) { testenv.Main(m) }

func power(n uint) *big.Int { return new(big.Int).Lsh(big.NewInt(1), n) }

func oneBelow(n *big.Int) *big.Int { return new(big.Int).Sub(n, big.NewInt(1)) }

func newTarget(t require.TestingT, n *big.Int) pow.Target {
	target, err := pow.NewTarget(n)
	require.NoError(t, err)
	return target
}

func number(hash pow.Hash) *big.Int {
	slices.Reverse(hash[:])
	return new(big.Int).SetBytes(hash[:])
}

// anyHash has any number of leading zeros.
var anyHash = rapid.Custom(func(t *rapid.T) (hash pow.Hash) {
	copy(hash[:], rapid.SliceOfN(rapid.Byte(), 32, 32).Draw(t, "bytes")[rapid.IntRange(0, 31).Draw(t, "zeros"):])
	return hash
}).Filter(func(hash pow.Hash) bool { return hash != pow.Hash{} })

func TestCompact(t *testing.T) {
	for _, c := range []struct {
		bits, canonical pow.Compact
		target          string
	}{
		{0x01123456, 0x01120000, "12"},
		{0x02008000, 0x02008000, "80"},
		{0x03123456, 0x03123456, "123456"},
		{0x04000001, 0x02010000, "100"},
		{0x05009234, 0x05009234, "92340000"},
		{0x1d00ffff, 0x1d00ffff, "ffff0000000000000000000000000000000000000000000000000000"},
		{0x2100ffff, 0x2100ffff, "ffff000000000000000000000000000000000000000000000000000000000000"},
		{0x220000ff, 0x2100ff00, "ff00000000000000000000000000000000000000000000000000000000000000"},
	} {
		target, err := c.bits.Target()
		require.NoError(t, err)
		require.Equal(t, c.target, target.Big().Text(16))
		require.Equal(t, c.canonical, target.Compact())
	}
	for reason, all := range map[string][]pow.Compact{
		"zero":     {0, 0x00123456, 0x01003456, 0x04800000, 0xff000000},
		"negative": {0x01fedcba, 0x04923456},
		"overflow": {0x21010000, 0x22000100, 0x23000001, 0xff123456},
	} {
		for _, bits := range all {
			_, err := bits.Target()
			require.ErrorIs(t, err, pow.ErrTarget)
			require.ErrorContains(t, err, reason)
			require.ErrorIs(t, pow.Check(pow.Hash{}, bits), pow.ErrTarget)
		}
	}
}

func TestNewTargetRefuses(t *testing.T) {
	for _, n := range []*big.Int{nil, big.NewInt(0), big.NewInt(-1), power(256)} {
		_, err := pow.NewTarget(n)
		require.ErrorIs(t, err, pow.ErrTarget)
	}
}

func TestZeroTarget(t *testing.T) {
	var target pow.Target
	require.Zero(t, target.Compact())
	require.Zero(t, target.Work())
	require.False(t, target.Met(pow.Hash{1}))
}

func TestTargetIsItsNumber(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, b := anyHash.Draw(t, "a"), anyHash.Draw(t, "b")
		n := number(a)
		target := newTarget(t, n)
		require.Equal(t, a.String(), target.String())
		require.Equal(t, n.Cmp(number(b)), target.Cmp(newTarget(t, number(b))))
		require.Equal(t, number(b).Cmp(n) <= 0, target.Met(b))
		require.True(t, target.Met(a))

		rounded, err := target.Compact().Target()
		require.NoError(t, err)
		lost := new(big.Int).Sub(n, rounded.Big())
		require.GreaterOrEqual(t, lost.Sign(), 0)
		require.LessOrEqual(t, lost.BitLen(), max(0, n.BitLen()-16))
	})
}

func TestCheck(t *testing.T) {
	const bits = 0x03123456
	require.NoError(t, pow.Check(pow.Hash{0x56, 0x34, 0x12}, bits))
	require.ErrorIs(t, pow.Check(pow.Hash{0x57, 0x34, 0x12}, bits), pow.ErrAboveTarget)
	require.ErrorIs(t, pow.Check(pow.Hash{31: 1}, bits), pow.ErrAboveTarget)
}

func FuzzCompact(f *testing.F) {
	for _, bits := range []uint32{0, 0x1d00ffff, 0x01fedcba, 0x220000ff, 0xff123456} {
		f.Add(bits)
	}
	f.Fuzz(func(t *testing.T, bits uint32) {
		target, err := pow.Compact(bits).Target()
		if err != nil {
			require.ErrorIs(t, err, pow.ErrTarget)
			return
		}
		again, err := target.Compact().Target()
		require.NoError(t, err)
		require.Equal(t, target, again)
		require.NotZero(t, target.Work())
	})
}
