package sim

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
)

// coverDuel returns a duel at the last level, whose miners wait before naming if they run disputes.
func coverDuel(tb testing.TB, spend hbs.SpendRule, levels int, disputes bool) *duel {
	c := calm(small(hbs.Merged, levels))
	c.Spend, c.Disputes, c.Miners = spend.Name(), disputes, 1 // a duel has no use for miners
	d, err := newDuel(planOf(tb, c), levels-1, false)
	require.NoError(tb, err)
	return d
}

// cover mines from a payment to its root cover, with no attacker. A whole
// network has too few root blocks to show what the wait before naming adds.
func (d *duel) cover(tb testing.TB) *audience {
	a := &audience{duel: d, seller: d.newSide(d.payment, d.path[d.level]).watching(), strangers: make([]*side, d.Levels)}
	for a.seller.cover > 0 {
		front := min(a.seller.cover, d.level)
		level, _ := a.nextMiner(0, front, front)
		a.mine(level, front)
		require.NoError(tb, a.seller.err)
	}
	return a
}

func TestTheWaitBeforeNamingAddsLessThanHalfToRootCover(t *testing.T) {
	const levels, trials = 8, 150
	d, sum := coverDuel(t, hbs.HomeLevel, levels, true), 0.0
	for range trials {
		sum += d.cover(t).now.Seconds()
	}
	// With no wait each level takes the time between its blocks: 600 s, 300 s and so on.
	var unhindered float64
	for _, pace := range d.params.Pace {
		unhindered += paperInterval.Seconds() / float64(pace)
	}
	assert.Greater(t, sum/trials, unhindered)
	assert.Less(t, sum/trials, 1.5*unhindered)
}

func TestADeepShardMinesOnlyToIncludeOrCover(t *testing.T) {
	const levels, minting = 18, 13
	d := coverDuel(t, hbs.HomeShard, levels, true)
	blocks := make(map[int]int)
	for _, b := range d.cover(t).public {
		blocks[b.Position.Level]++
	}
	for level := minting; level < levels; level++ {
		assert.Equal(t, 1, blocks[level], "level %d", level)
	}
}

// BenchmarkRootCover times one payment in each iteration, in virtual seconds.
func BenchmarkRootCover(b *testing.B) {
	for _, spend := range []hbs.SpendRule{hbs.HomeLevel, hbs.HomeShard} {
		for _, levels := range []int{5, 8, 18} {
			for _, disputes := range []bool{false, true} {
				b.Run(fmt.Sprintf("%s/levels=%d/disputes=%t", spend.Name(), levels, disputes), func(b *testing.B) {
					d, times := coverDuel(b, spend, levels, disputes), []float64(nil)
					for b.Loop() {
						times = append(times, d.cover(b).now.Seconds())
					}
					median, _, _ := summarize(times)
					mean, margin := meanRange(times)
					b.ReportMetric(float64(median), "median-s")
					b.ReportMetric(float64(mean), "mean-s")
					b.ReportMetric(float64(margin.High-mean)/z, "error-s")
				})
			}
		}
	}
}
