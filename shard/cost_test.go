package shard_test

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/hbslib/go-hbs/shard"
)

// printed is how far a figure may lie from the paper's, which are rounded.
const printed = 0.04

// megabytesPerDay is what one transaction of 250 bytes per second comes to.
const megabytesPerDay = 86400 * 250.0 / (1 << 20)

func TestPaperNodeRatio(t *testing.T) {
	assert.InEpsilon(t, 0.41, newTree(t, 2, 10).NodeRatio(4200), printed)
	assert.InEpsilon(t, 0.0073, newTree(t, 2, 15).NodeRatio(32767), printed)
}

func TestPaperCapacityAndNodes(t *testing.T) {
	assert.InEpsilon(t, 1750, newTree(t, 2, 20).Capacity(10*time.Minute), printed)
	assert.InEpsilon(t, 3.3e6, newTree(t, 2, 16).NodesNeeded(100), printed)
}

func TestStorageAndDownload(t *testing.T) {
	tree := newTree(t, 3, 3) // 13 shards, with 10 transactions each
	assert.InDelta(t, 30, tree.Storage(130), 1e-12)
	assert.InDelta(t, 93, tree.Download(130), 1e-12)
	assert.InDelta(t, 93.0/13, tree.NodeRatio(130), 1e-12)
}

func TestPaperBestLevels(t *testing.T) {
	for rate, want := range map[float64]shard.Optimum{
		100:    {Levels: 13, RealLevels: 13.2, Download: 310, Storage: 2.9},
		49_900: {Levels: 24, RealLevels: 24.1, Download: 530, Storage: 1.4},
	} {
		got := shard.BestLevels(rate)
		assert.Equal(t, want.Levels, got.Levels)
		assert.InDelta(t, want.RealLevels, got.RealLevels, 0.05)
		assert.InEpsilon(t, want.Download, got.Download*megabytesPerDay, printed)
		assert.InEpsilon(t, want.Storage, got.Storage*megabytesPerDay, printed)
	}
}

func TestNoTreeBeatsBestLevels(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rate := math.Pow(10, rapid.Float64Range(-2, 9).Draw(t, "log10 rate"))
		best := shard.BestLevels(rate)
		least := newTree(t, 2, best.Levels).Download(rate)
		require.LessOrEqual(t, best.Download, least*(1+1e-9))
		for levels := 1; levels <= shard.MaxLevels; levels++ {
			require.LessOrEqual(t, least, newTree(t, 2, levels).Download(rate)*(1+1e-9))
		}
	})
}

func TestCostsOfNothing(t *testing.T) {
	for _, rate := range []float64{0, -1, math.NaN(), math.Inf(1)} {
		assert.Equal(t, shard.Optimum{Levels: 1, RealLevels: 1, Download: 1}, shard.BestLevels(rate))
	}
	var none shard.Tree
	assert.Zero(t, none.NodeRatio(1)+none.Storage(1)+none.Download(1)+none.Capacity(time.Second)+none.NodesNeeded(1))
	assert.Zero(t, newTree(t, 2, 2).Capacity(0))
}
