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

// behindAHolderWithoutMiners links the stranger 1 to no other node than a holder of the leaf, which
// it returns. That has no miners, and its other peer is the holder 0.
func behindAHolderWithoutMiners(t *testing.T) (w *miningNetwork, relay int) {
	w = newMiningNetwork(t, 1)
	relay = w.newcomer(0)
	w.give(w.nodes[relay], w.whole.Blocks...)
	w.nodes[relay].peers, w.nodes[relay].alerted = []int{0, 1}, w.now.Add(100*interval)
	w.start(relay)
	w.cut = func(a, b int) bool { return a != relay && b != relay }
	return w, relay
}

func TestAHolderWithoutMinersPassesOnAlertsAboutWhatItLacks(t *testing.T) {
	for name, covered := range map[string]bool{"alone": false, "under a block above": true} {
		t.Run(name, func(t *testing.T) {
			w, relay := behindAHolderWithoutMiners(t)
			hidden := w.whole.Build(leaf)
			if w.publish(header(hidden)); covered {
				w.publish(w.cover(hidden)[0])
			}
			require.Contains(t, w.following(hidden), 1)
			w.run(3 * patience)
			require.Empty(t, w.nodes[relay].shardsOf(dispute.Raised))
			require.Empty(t, w.following(hidden))
		})
	}
}

// By then nobody mines alerts, and the restart has cost the holder the header.
func TestAHolderWithoutMinersPassesOnAnOldAlertAfterARestart(t *testing.T) {
	w, relay := behindAHolderWithoutMiners(t)
	hidden := w.whole.Build(leaf)
	w.give(w.nodes[0], header(hidden))
	w.run(2 * interval)
	w.start(relay)
	w.run(interval / 3)
	w.give(w.nodes[1], header(hidden))
	w.run(interval / 3)
	require.Empty(t, w.following(hidden))
}

func TestAHolderWithoutMinersShowsOthersAHeaderThatOnlyItsStrangerHas(t *testing.T) {
	w, _ := behindAHolderWithoutMiners(t)
	hidden := w.whole.Build(leaf)
	w.give(w.nodes[1], header(hidden))
	require.Contains(t, w.following(hidden), 1)
	w.run(6 * patience)
	require.Empty(t, w.following(hidden))
}
