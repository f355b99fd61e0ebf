package growth

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/internal/testenv"
	"github.com/hbslib/go-hbs/shard"
)

// The places of the verdicts.
const (
	grows = iota
	noForgery
	noFreeze
	firstDay
	withinBudget
)

func failing(r *Result) (places []int) {
	for place, v := range r.Verdicts {
		if !v.Holds {
			places = append(places, place)
		}
	}
	return places
}

func run(t *testing.T, c Config, prepare func(*world)) (*world, *Result) {
	t.Helper()
	w, err := newWorld(c)
	require.NoError(t, err)
	prepare(w)
	r, err := w.run(func(int64, int64) {})
	require.NoError(t, err)
	return w, r
}

func TestASmallNetworkGrowsAndKeepsItsPromises(t *testing.T) {
	testenv.Slow(t)
	c := Default(4)
	c.Nodes = 12
	w, r := run(t, c, func(*world) {})
	require.Empty(t, failing(r), r.Verdicts)
	assert.Len(t, r.Stages, 3)
	assert.Less(t, r.Costs.MostLeaves, 8, "every node has narrowed")
	assert.Equal(t, 3, r.FirstDay.DeepestLevel)

	// The same audit, had things gone otherwise.
	audit := func() *Result {
		r, err := w.audit()
		require.NoError(t, err)
		return r
	}
	w.nodes[0].meter.most = smallBudget + 1
	assert.Equal(t, []int{withinBudget}, failing(audit()))
	leaf := w.savers[0].account.Branch()
	w.nodes = slices.DeleteFunc(w.nodes, func(n *node) bool { return n.holds(leaf) })
	assert.Subset(t, failing(audit()), []int{grows, noFreeze, firstDay})
}

// forced opens the third level at once, for nodes that each hold one of its first leaves.
func forced(t *testing.T, leaves int, disputes bool) *Result {
	t.Helper()
	testenv.Slow(t)
	c := Default(3)
	c.Nodes, c.Vote, c.Disputes = 4, VoteYes, disputes
	_, r := run(t, c, func(w *world) {
		w.hold = func(number int) shard.Position { return shard.Position{Level: 2, Index: number % leaves} }
		for range c.Nodes {
			w.addNode()
		}
		if !disputes { // the network splits, and would take long to end by itself
			w.after(6*window*interval, func() { w.ended = true })
		}
	})
	require.Positive(t, r.Forgeries.Followed)
	return r
}

func TestOneHonestHolderIsEnough(t *testing.T) {
	r := forced(t, 4, true)
	assert.Empty(t, failing(r), r.Verdicts)
	assert.Equal(t, 1, r.Stages[1].FewestHolders)
}

func TestWithoutDisputesAForgerySettles(t *testing.T) {
	assert.Contains(t, failing(forced(t, 4, false)), noForgery)
}

func TestALeafWithoutAHolderForgesAndFreezes(t *testing.T) {
	r := forced(t, 3, true)
	assert.Subset(t, failing(r), []int{noForgery, noFreeze}, r.Verdicts)
	assert.GreaterOrEqual(t, r.Forgeries.MostConfirmations, settling)
	assert.Positive(t, r.Coins.NotArrived)
	assert.Zero(t, r.Stages[1].FewestHolders)
}
