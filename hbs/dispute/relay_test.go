package dispute_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
)

// The only way from the holder to node 3 leads through node 1, which has doubted the leaf
// block before any block above names it.
func TestARelayWithoutMinersPassesOnAlertsAboutWhatItDoubts(t *testing.T) {
	for _, restart := range []bool{false, true} {
		w := newNetwork(t)
		w.cut = func(a, b int) bool { return a != 1 && b != 1 }
		w.nodes[1].alerted = w.now.Add(100 * interval)
		hidden := w.whole.Build(leaf)
		w.publish(header(hidden))
		w.run(3 * patience)
		require.NotEmpty(t, w.nodes[1].shardsOf(dispute.Doubted))
		if restart {
			w.start(1)
		}

		above := w.cover(hidden)[0]
		w.publish(above)
		require.True(t, w.nodes[3].IsBest(above.Hash()))
		w.run(interval / 3)
		require.False(t, w.nodes[3].IsBest(above.Hash()))
	}
}

// The alerts about the second block come while the first keeps it off the chain anyway.
func TestADismissalBringsBackNoWithheldBlockThatBuildsOnTheDismissedOne(t *testing.T) {
	w := newNetwork(t)
	first, second := w.whole.Mine(leaf), w.whole.Mine(leaf)
	w.publish(header(first))
	w.run(3 * patience)
	w.publish(header(second))
	w.run(3 * interval / 2)

	n := w.nodes[1]
	out, err := n.engine.Do(w.now, func(c *chain.Chain) (chain.Update, error) { return c.Dismiss(first.Hash()) })
	require.NoError(t, err)
	require.NoError(t, n.handle(out))
	w.run(interval)
	require.True(t, n.IsBest(first.Hash()))
	require.False(t, n.IsBest(second.Hash()))
}
