package sim

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
)

func cheated(structure hbs.Structure, fault string) Config {
	c := calm(small(structure, 3))
	c.Nodes, c.Fault, c.Attacker = 4, fault, 0.2
	return c
}

// playBriefly stops mining soon after the attack, whatever is still unconfirmed.
func playBriefly(t *testing.T, c Config, scripts ...func(*world)) Network {
	t.Helper()
	w, err := newWorld(planOf(t, c))
	require.NoError(t, err)
	for _, script := range scripts {
		script(w)
	}
	w.after(c.duration()+aftermath, w.stop)
	require.NoError(t, w.run(func(int64, int64) {}))
	n, err := w.measure()
	require.NoError(t, err)
	return n
}

func TestBranchNodesAloneThrowBadBlocksOut(t *testing.T) {
	for fault, median := range map[string]Figure{faultInvalid: 10, faultWithheld: 200, faultDecoys: 200, faultJammed: 200} {
		t.Run(fault, func(t *testing.T) {
			n := playBriefly(t, cheated(hbs.Merged, fault))
			assert.Equal(t, n.Nodes, n.NodesAgreeing)
			assert.Positive(t, n.Disputes.Followed)
			assert.Less(t, n.Disputes.P50, median)
			assert.Zero(t, n.Disputes.BadBlocksSettled)
			assert.Zero(t, n.Disputes.GoodBlocksRefused)
		})
	}
}

func TestWithoutDisputesBadBlocksSettle(t *testing.T) {
	trusting := cheated(hbs.Merged, faultWithheld)
	trusting.Disputes = false
	for _, c := range []Config{cheated(hbs.Concurrent, faultInvalid), trusting} {
		c.Attacker, c.Rounds, c.Seed = 0.5, 4, 2
		n := playBriefly(t, c)
		assert.Positive(t, n.Disputes.BadBlocksSettled, c.Structure)
		assert.Positive(t, n.Disputes.MostConfirmations, c.Structure)
	}
}

func TestFalseAlertsCostBytesAndNothingElse(t *testing.T) {
	n := playBriefly(t, cheated(hbs.Merged, faultFalseAlerts))
	assert.Positive(t, n.Disputes.Steps["heeded"])
	assert.Zero(t, n.Disputes.Steps["doubted"])
	assert.Less(t, n.Disputes.WorstFactor, Figure(3))

	quiet := playBriefly(t, calm(cheated(hbs.Merged, faultNone)))
	assert.Less(t, quiet.Disputes.DownloadFactor, Figure(1.05))
	assert.Less(t, 5*quiet.Disputes.Downloaded, n.Disputes.Downloaded)
}

func TestARefusedGoodBlockIsCounted(t *testing.T) {
	w, _ := play(t, calm(cheated(hbs.Merged, faultNone)))
	n := w.nodes[0]
	tip := w.blocks[n.chain.Tip(w.strangeTo(n)[1]).Hash()]
	_, err := n.chain.Doubt(tip.ref(), nil)
	assert.NoError(t, err)
	assert.Positive(t, w.goodBlocksRefused())
}

func TestABadBlockUnderTheCheatsRootBlockIsThrownOut(t *testing.T) {
	for _, fault := range []string{faultInvalid, faultWithheld} {
		c := cheated(hbs.Merged, fault)
		c.Attacker, c.Rounds = 0.001, 1
		n := playBriefly(t, c, func(w *world) { // two lucky hashes
			w.after(time.Second, func() {
				w.cheat.plots[0].todo[0].invalid = true // or a release could make it good
				w.cheat.finds(w.cheat.branch[1])
			})
			w.after(2*time.Second, func() { w.cheat.finds(w.cheat.branch[0]) })
		})
		require.Positive(t, n.Disputes.MostConfirmations, fault)
		assert.Equal(t, 0, n.Disputes.ByLevel[0].Level, fault)
		assert.Less(t, n.Disputes.ByLevel[0].P50, Figure(200), fault)
		assert.Zero(t, n.Disputes.BadBlocksSettled, fault)
		assert.Equal(t, n.Nodes, n.NodesAgreeing, fault)
	}
}
