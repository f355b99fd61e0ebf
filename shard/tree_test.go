package shard_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/hbslib/go-hbs/internal/testenv"
	"github.com/hbslib/go-hbs/shard"
)

func TestMain(m *testing.M) { testenv.Main(m) }

func newTree(t require.TestingT, arity, levels int) shard.Tree {
	tree, err := shard.NewTree(arity, levels)
	require.NoError(t, err)
	return tree
}

// drawTree draws any shape within the limits.
func drawTree(t *rapid.T) shard.Tree {
	arity := rapid.IntRange(1, shard.MaxArity).Draw(t, "arity")
	deepest := int(min(shard.MaxLevels, 1+30/math.Log2(float64(arity))))
	return newTree(t, arity, rapid.IntRange(1, deepest).Draw(t, "levels"))
}

func TestShapeLimits(t *testing.T) {
	for _, shape := range [][2]int{{0, 1}, {-1, 1}, {257, 1}, {2, 0}, {1, 32}, {3, 20}, {256, 31}, {math.MaxInt, math.MaxInt}} {
		_, err := shard.NewTree(shape[0], shape[1])
		assert.ErrorIs(t, err, shard.ErrShape, shape)
	}
	assert.Equal(t, math.MaxInt32, newTree(t, 2, shard.MaxLevels).Size())
	assert.Equal(t, 31, newTree(t, 1, shard.MaxLevels).Size())
}

func TestSmallTree(t *testing.T) {
	tree := newTree(t, 2, 3)
	order := slices.Collect(tree.LeavesFirst())
	assert.Equal(t, []shard.Position{{2, 0}, {2, 1}, {2, 2}, {2, 3}, {1, 0}, {1, 1}, {0, 0}}, order)
	assert.Equal(t, 7, tree.Size())
	assert.Equal(t, 0.25, tree.MinerFraction(2))
	assert.Equal(t, []shard.Position{{2, 2}, {2, 3}}, tree.Children(shard.Position{Level: 1, Index: 1}))

	slices.SortFunc(order, shard.Position.Compare)
	assert.Equal(t, []shard.Position{{0, 0}, {1, 0}, {1, 1}, {2, 0}, {2, 1}, {2, 2}, {2, 3}}, order)

	for p := range tree.LeavesFirst() {
		assert.Equal(t, "2/0", p.String())
		break
	}
}

func TestRelativesAgree(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		tree := drawTree(t)
		draw := func() shard.Position {
			level := rapid.IntRange(0, tree.Levels()-1).Draw(t, "level")
			return shard.Position{Level: level, Index: rapid.IntRange(0, tree.Width(level)-1).Draw(t, "index")}
		}
		p, q := draw(), draw()
		branch := tree.Branch(p)
		require.Equal(t, p, branch[p.Level])
		for level, above := range branch {
			ancestor, _ := tree.Ancestor(p, level)
			require.Equal(t, above, ancestor)
			parent, ok := tree.Parent(above)
			require.Equal(t, level > 0, ok)
			if ok {
				require.Equal(t, branch[level-1], parent)
				require.Contains(t, tree.Children(parent), above)
			}
		}
		require.Equal(t, p.Level == tree.Levels()-1, tree.Children(p) == nil)
		require.Equal(t, slices.Contains(branch, q), tree.Contains(q, p))
		require.Equal(t, slices.Contains(branch, q) || slices.Contains(tree.Branch(q), p), tree.OnBranch(p, q))
	})
}

func TestOutsideTheTree(t *testing.T) {
	for _, tree := range []shard.Tree{{}, newTree(t, 2, 3)} {
		for _, p := range []shard.Position{{-1, 0}, {3, 0}, {1, 2}, {1, -1}, {math.MaxInt, 0}, {math.MinInt, 0}} {
			_, hasParent := tree.Parent(p)
			assert.False(t, hasParent || tree.Has(p) || tree.OnBranch(p, shard.Position{}), p)
			assert.Nil(t, tree.Children(p))
			assert.Nil(t, tree.Branch(p))
		}
		for _, level := range []int{-1, 3} {
			_, ok := tree.Locate(shard.Key{}, level)
			assert.False(t, ok)
			assert.Zero(t, tree.MinerFraction(level))
		}
	}
	assert.Zero(t, shard.Tree{}.Leaf(shard.KeyOf(nil)))
	assert.Empty(t, slices.Collect(shard.Tree{}.LeavesFirst()))
}
