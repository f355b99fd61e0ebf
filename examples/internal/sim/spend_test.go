package sim

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/segment"
)

// homed returns a small run under the home-shard rule.
func homed(levels int) Config {
	c := small(hbs.Merged, levels)
	c.Spend = hbs.HomeShard.Name()
	return c
}

func TestCoinsArriveThroughTheEnginesAndAreSpentOn(t *testing.T) {
	for name, longPoll := range map[string]bool{"fresh jobs": false, "pools": true} {
		t.Run(name, func(t *testing.T) {
			c := homed(3)
			c.Nodes, c.Rounds, c.Buyers, c.LongPoll, c.Churn, c.Partition = 4, 4, 4, longPoll, 0, 0
			w, n := play(t, c)
			assertSettled(t, n)
			require.Equal(t, 1, n.LeavesPerNode, "no node holds both ends of a coin's way")

			// Half of the coins of level 1 leave, and three quarters of level 2.
			departed := float64(n.Levels[1].Submitted)/2 + float64(n.Levels[2].Submitted)*3/4
			assert.InDelta(t, departed, n.Arrivals.Departed, 2*math.Sqrt(float64(n.Submitted)))
			assert.Equal(t, n.Arrivals.Departed, n.Arrivals.Arrived)
			assert.Nil(t, n.Levels[0].Arrivals)
			// An offer waits at least 3 s for the root block to spread.
			assert.Greater(t, n.Arrivals.P50, Figure(3))
			assert.Less(t, n.Arrivals.P50, Figure(60))
			assert.True(t, slices.ContainsFunc(w.payments, func(p *payment) bool { return p.source != nil && p.source.tx.Keyless() }))
			assert.Equal(t, []int{4, 4}, []int{n.SecondPayments.KeepShard.Paid, n.SecondPayments.AnyShard.Paid})

			rounds := w.stopped.Seconds() / 600
			assert.InDelta(t, 2*24*rounds, n.Levels[1].Blocks, 4*math.Sqrt(2*24*rounds))
			assert.InDelta(t, 4*64*rounds, n.Levels[2].Blocks, 4*math.Sqrt(4*64*rounds))
		})
	}
}

func TestRewardsArePaidOut(t *testing.T) {
	c := calm(homed(2))
	c.Nodes, c.Rounds = 2, 5
	p := planOf(t, c)
	p.params.PayoutInterval, p.params.Maturity = 2, 1
	var err error
	p.rules, err = hbs.NewRules(p.params)
	require.NoError(t, err)
	w, n := playPlan(t, p)
	assertSettled(t, n)
	for at := range w.tree.LeavesFirst() {
		assert.Positive(t, w.observer.chain.Tip(at).Paid(), at)
	}
}

func TestBadBlocksOfTheHomeShardRuleAreThrownOut(t *testing.T) {
	for fault, made := range map[string]func(*flaw) bool{
		faultInvalid: func(f *flaw) bool { return f.block.Txs[0].Sample().Value >= 1_000_000*segment.BTC },
		faultDecoys:  func(f *flaw) bool { return !f.chief },
	} {
		t.Run(fault, func(t *testing.T) {
			c := cheated(hbs.Merged, fault)
			c.Spend, c.Rounds = hbs.HomeShard.Name(), 1
			var played *world
			n := playBriefly(t, c, func(w *world) { played = w })
			assert.True(t, slices.ContainsFunc(played.cheat.flaws, made))
			assert.Equal(t, n.Nodes, n.NodesAgreeing)
			assert.Positive(t, n.Disputes.Followed)
			assert.Zero(t, n.Disputes.BadBlocksSettled)
			assert.Zero(t, n.Disputes.GoodBlocksRefused)
		})
	}
}

func TestRacesOfTheHomeShardRuleFollowTheFlatChainAfterCover(t *testing.T) {
	const trials, share = 150, 0.3
	d, err := newDuel(planOf(t, homed(3)), 2, true)
	require.NoError(t, err)
	wins := 0
	for range trials {
		won, err := d.fight(share)
		if require.NoError(t, err); won {
			wins++
		}
	}
	assert.InDelta(t, 0.31*trials, wins, 3*math.Sqrt(trials*0.31*0.69))
}
