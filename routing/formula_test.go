package routing

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/hbslib/go-hbs/shard"
)

func TestPeersNeededMatchesThePaper(t *testing.T) {
	for _, c := range []struct {
		levels              int
		miss, want, rounded float64
	}{{16, 1e-10, 754_500, 1}, {24, 1e-10, 193e6, 0.5e6}, {24, 0.1, 19.3e6, 0.05e6}} {
		n, err := PeersNeeded(newTree(t, 2, c.levels), c.levels-1, c.miss)
		require.NoError(t, err)
		require.InDelta(t, c.want, n, c.rounded)
	}
}

func TestFormulasAtTheEdges(t *testing.T) {
	tree := newTree(t, 2, 4)
	for _, c := range []struct {
		level int
		miss  float64
		peers int64
	}{{0, 1, 0}, {3, 1, 0}, {1, 0.125, 3}, {1, 0x1p-29, 29}, {2, 0.5625, 2}} {
		n, err := PeersNeeded(tree, c.level, c.miss)
		require.NoError(t, err)
		require.Equal(t, c.peers, n)
		miss, err := MissProbability(tree, c.level, c.peers)
		require.NoError(t, err)
		require.InEpsilon(t, c.miss, miss, 1e-12)
	}
	n, err := PeersNeeded(newTree(t, 1, 4), 3, 1e-10)
	require.NoError(t, err)
	require.EqualValues(t, 1, n, "in a stack any peer will do")

	for _, miss := range []float64{0, -1, 1.5, math.NaN(), math.Inf(1)} {
		_, err := PeersNeeded(tree, 1, miss)
		require.ErrorIs(t, err, ErrArgument)
	}
	for _, level := range []int{-1, 4} {
		_, err := PeersNeeded(tree, level, 0.5)
		require.ErrorIs(t, err, ErrArgument)
	}
	_, err = MissProbability(tree, 1, -1)
	require.ErrorIs(t, err, ErrArgument)
	_, err = MissProbability(shard.Tree{}, 0, 1)
	require.ErrorIs(t, err, ErrArgument)
}

func TestPeersNeededIsTheLeastThatSuffices(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		arity, level := rapid.IntRange(2, 5).Draw(t, "arity"), rapid.IntRange(1, 6).Draw(t, "level")
		miss := rapid.Float64Range(1e-12, 0.99).Draw(t, "miss")
		n, err := PeersNeeded(newTree(t, arity, 7), level, miss)
		require.NoError(t, err)
		perPeer := 1 - math.Pow(float64(arity), -float64(level))
		require.LessOrEqual(t, math.Pow(perPeer, float64(n)), miss*(1+1e-9))
		require.Greater(t, math.Pow(perPeer, float64(n-1)), miss*(1-1e-9))
	})
}
