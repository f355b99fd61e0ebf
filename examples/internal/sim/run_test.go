package sim

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
)

var structures = []hbs.Structure{hbs.Stack, hbs.Hybrid, hbs.Tree, hbs.Concurrent, hbs.Merged}

// small returns a run of a few dozen payments.
func small(structure hbs.Structure, levels int) Config {
	c := Default()
	c.Structure, c.Levels, c.TPS, c.Rounds, c.Trials = structure, levels, 0.02, 2, 0
	c.Buyers = 0
	return c
}

// calm takes the faults and the attacker out of a run.
func calm(c Config) Config {
	c.Churn, c.Partition, c.Attacker = 0, 0, 0
	return c
}

func planOf(t testing.TB, c Config) *plan {
	t.Helper()
	require.NoError(t, c.Check())
	orders, err := drawLoad(c)
	require.NoError(t, err)
	p, err := newPlan(c.complete(), orders)
	require.NoError(t, err)
	return p
}

// play runs a network without the flat chain and the duels.
func play(t *testing.T, c Config) (*world, Network) {
	t.Helper()
	return playPlan(t, planOf(t, c))
}

func playPlan(t *testing.T, p *plan) (*world, Network) {
	t.Helper()
	w, err := newWorld(p)
	require.NoError(t, err)
	require.NoError(t, w.run(func(int64, int64) {}))
	n, err := w.measure()
	require.NoError(t, err)
	return w, n
}

func assertSettled(t *testing.T, n Network) {
	t.Helper()
	assert.Positive(t, n.Submitted)
	assert.Equal(t, n.Submitted, n.Confirmed, n.Unconfirmed)
	assert.Zero(t, n.DoubleSpendsAccepted)
	assert.Equal(t, n.Nodes, n.NodesAgreeing)
}

func TestEveryShapeSettles(t *testing.T) {
	for _, structure := range structures {
		for _, shape := range []struct {
			levels, nodes int
			load          string
		}{{1, 1, loadEven}, {1, 5, loadMainnet}, {3, 3, loadEven}, {3, 4, loadMainnet}} {
			t.Run(fmt.Sprint(structure, shape), func(t *testing.T) {
				c := small(structure, shape.levels)
				c.Nodes, c.Load = shape.nodes, shape.load
				_, n := play(t, c)
				assertSettled(t, n)
				assert.Len(t, n.Levels, shape.levels)
				assert.Equal(t, structure == hbs.Hybrid, n.Plain != nil)
				assert.GreaterOrEqual(t, n.RootBlocks, c.Rounds)
			})
		}
	}
}

func TestSameSeedSameOutput(t *testing.T) {
	output := func(c Config) string {
		r, err := Run(c, nil)
		require.NoError(t, err)
		var out bytes.Buffer
		require.NoError(t, json.NewEncoder(&out).Encode(r))
		require.NoError(t, r.Page().WriteHTML(&out))
		assert.NotContains(t, out.String(), "NaN")
		return out.String()
	}
	for _, structure := range structures {
		c := small(structure, 2)
		c.Nodes, c.Churn, c.Trials = 4, 0.3, 2
		assert.Equal(t, output(c), output(c), structure)
	}
	a, b := small(hbs.Stack, 2), small(hbs.Stack, 2)
	b.Seed++
	_, first := play(t, a)
	_, second := play(t, b)
	assert.NotEqual(t, first.Seconds, second.Seconds)
}

// The root keeps its interval whether miners wait, race in private or divide
// their hashes. 200 exponential intervals have a standard error of 7%.
func TestRootKeepsItsInterval(t *testing.T) {
	whole := small(hbs.Stack, 4)
	whole.Broadcast = broadcastWhole
	for _, c := range []Config{small(hbs.Tree, 3), small(hbs.Hybrid, 2), whole} {
		c.Rounds, c.TPS, c.Nodes = 200, 0.001, 4
		_, n := play(t, calm(c))
		assert.InEpsilon(t, 600, float64(n.RootInterval), 0.2, c.Structure)
	}
}

func TestConcurrentShardsKeepTheirPace(t *testing.T) {
	c := calm(small(hbs.Concurrent, 3))
	c.Nodes, c.TPS, c.Rounds = 4, 0.1, 4
	w, n := play(t, c)
	assertSettled(t, n)
	for level, perRound := range map[int]float64{1: 2 * 8, 2: 4 * 128} {
		want := perRound * w.stopped.Seconds() / 600
		assert.InDelta(t, want, n.Levels[level].Blocks, 4*math.Sqrt(want))
	}
	assert.Less(t, n.Levels[2].InclusionP50, Figure(10))
	assert.Greater(t, n.Levels[2].CoverP50, Figure(60))
	assert.Positive(t, n.ByProof)
	assert.Positive(t, n.Traffic.Routed)
	assert.InDelta(t, 3.0/7, float64(n.StoredFraction), 0.1)
}

func TestWithholdingWastesSubBlocks(t *testing.T) {
	stale := func(policy string) []int {
		c := calm(small(hbs.Stack, 8))
		c.Broadcast, c.Rounds = policy, 4
		_, n := play(t, c)
		assertSettled(t, n)
		return []int{n.Levels[2].StaleBlocks, n.Levels[7].StaleBlocks}
	}
	each, grouped, whole := stale(broadcastEach), stale(broadcastGrouped), stale(broadcastWhole)
	assert.Less(t, each[1], grouped[1], "a small sub-block is held for its group")
	assert.Less(t, grouped[0], whole[0], "a large one is not")
}

func TestFaultsCauseCatchUp(t *testing.T) {
	base := calm(small(hbs.Concurrent, 2))
	base.Nodes = 6
	_, quiet := play(t, base)
	assert.Zero(t, quiet.Traffic.Synced)

	churn, partition := base, base
	churn.Churn, partition.Partition = 0.3, 10*time.Minute
	for _, c := range []Config{churn, partition} {
		_, n := play(t, c)
		assertSettled(t, n)
		assert.Positive(t, n.Traffic.Synced)
		if c.Partition > 0 {
			assert.Greater(t, n.Levels[1].StaleBlocks, 2*quiet.Levels[1].StaleBlocks)
		}
	}
}

func TestStandInMinesIdleShards(t *testing.T) {
	c := calm(small(hbs.Tree, 3))
	c.Miners = 2
	_, n := play(t, c)
	assert.GreaterOrEqual(t, n.RootBlocks, c.Rounds)
	assert.GreaterOrEqual(t, n.Levels[2].StandInBlocks, n.RootBlocks)
	assert.GreaterOrEqual(t, n.Levels[2].EmptyBlocks, n.Levels[2].StandInBlocks)
}

func TestStandInEndsATieOfRootBlocks(t *testing.T) {
	c := calm(small(hbs.Tree, 2))
	c.Nodes, c.Rounds, c.TPS, c.Latency, c.Seed = 2, 60, 0.001, 10*time.Second, 5
	_, n := play(t, c)
	assert.Positive(t, n.Levels[0].StaleBlocks)
	assert.Positive(t, n.Levels[1].StandInBlocks)
	assert.GreaterOrEqual(t, n.RootBlocks, c.Rounds)
	assertSettled(t, n)
}

func TestUnconfirmedPaymentsAreExplained(t *testing.T) {
	c := calm(small(hbs.Tree, 6))
	c.Miners, c.Nodes = 1, 1
	_, n := play(t, c)
	assert.Less(t, n.Confirmed, n.Submitted)
	assert.Contains(t, n.Unconfirmed, "of the 32 leaves without")
}

func TestFullBlocksLeaveABacklog(t *testing.T) {
	c := calm(small(hbs.Stack, 1))
	c.Nodes, c.TPS = 1, 0.1
	p := planOf(t, c)
	p.params.MaxWeight = 4000 // three payments
	var err error
	p.rules, err = hbs.NewRules(p.params)
	require.NoError(t, err)

	_, n := playPlan(t, p)
	assert.LessOrEqual(t, n.Confirmed, 3*n.RootBlocks)
	assert.Contains(t, n.Unconfirmed, "Blocks of level 0 were full")
}

func TestAttackerReversesPaymentsButSpendsNoCoinTwice(t *testing.T) {
	for _, structure := range structures {
		c := calm(small(structure, 2))
		c.Attacker, c.Nodes = 0.7, 2
		if c.lockstep() {
			c.Rounds, c.TPS = 20, 0.002
		}
		_, n := play(t, c)
		assertSettled(t, n)
		assert.Positive(t, n.ReversedPayments, structure)
		assert.LessOrEqual(t, n.ReversedPayments, n.PaymentsAtRisk)
	}
}

func TestAuditFindsADoubleSpend(t *testing.T) {
	w, n := play(t, calm(small(hbs.Tree, 2)))
	require.Zero(t, n.DoubleSpendsAccepted)

	spend := w.payments[0]
	other := w.mined[slices.IndexFunc(w.mined, func(b *block) bool { return b.best && b != spend.block })]
	other.Txs = append(slices.Clip(other.Txs), spend.tx)
	assert.Equal(t, 1, w.audit())
}

func TestKeepShardSparesTheWaitForARootBlock(t *testing.T) {
	for _, structure := range []hbs.Structure{hbs.Concurrent, hbs.Merged} {
		c := calm(small(structure, 4))
		c.Nodes, c.Buyers, c.Rounds = 8, 9, 1
		_, n := play(t, c)
		assertSettled(t, n)
		kept, moved := n.SecondPayments.KeepShard, n.SecondPayments.AnyShard
		assert.Equal(t, []int{9, 9}, []int{kept.Paid, moved.Paid})
		assert.Less(t, kept.P50, Figure(15))
		assert.Greater(t, moved.P50, Figure(100))
	}
}
