package sim

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
)

func TestOneHashEarnsSeveralLevels(t *testing.T) {
	c := calm(small(hbs.Merged, 3))
	c.Nodes = 4
	w, n := play(t, c)
	assertSettled(t, n)
	for level, perRound := range map[int]float64{1: 2 * 8, 2: 4 * 128} {
		want := perRound * w.stopped.Seconds() / 600
		assert.InDelta(t, want, n.Levels[level].Blocks, 4*math.Sqrt(want))
	}
	for i, b := range w.mined {
		if b.Position.Level < 2 {
			assert.Equal(t, w.mined[i-1].Merged.Work, b.Merged.Work)
		}
	}
	first := w.mined[0]
	require.NoError(t, first.Merged.Carrier.Check(first.Base.MerkleRoot, 2, first.Anchor, uint32(w.params.ChainID)))
	assert.Greater(t, len(first.Merged.Carrier.AuxPoW.Encode()), 800)
}

// In half an interval, 30 times its share is the work of 15 paces. In one round that
// buys a merged shard four, then one for two, one for four, and five eighths.
func TestCrowdedShardIsSlowedOnlyIfMerged(t *testing.T) {
	crowd := func(structure hbs.Structure) (*world, Crowded) {
		c := calm(small(structure, 6))
		c.Nodes, c.Crowd, c.Rounds, c.TPS = 1, 30, 1, 0.001
		w, err := newWorld(planOf(t, c))
		require.NoError(t, err)
		w.after(paperInterval/2, w.stop)
		require.NoError(t, w.run(func(int64, int64) {}))
		return w, w.measureCrowd()[4]
	}
	_, free := crowd(hbs.Concurrent)
	assert.InDelta(t, 30, float64(free.HashRate), 1e-9)
	assert.InEpsilon(t, 15*128, free.Blocks, 0.08)

	w, slowed := crowd(hbs.Merged)
	assert.Greater(t, slowed.Blocks, 6*128)
	assert.Less(t, slowed.Blocks, 7*128*(w.rootBlocks()+1))
	assert.Less(t, slowed.Blocks, free.Blocks)
}

func TestShallowMinersSlowTheLowerLevels(t *testing.T) {
	c := calm(small(hbs.Merged, 3))
	c.Nodes, c.Shallow = 4, 0.5
	w, n := play(t, c)
	assertSettled(t, n)
	rounds := w.stopped.Seconds() / 600
	assert.InDelta(t, 16*rounds, n.Levels[1].Blocks, 4*math.Sqrt(16*rounds))
	assert.InEpsilon(t, 256*rounds, n.Levels[2].Blocks, 0.15)
}
