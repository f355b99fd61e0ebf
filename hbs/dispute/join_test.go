package dispute_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

// newcomer adds a node without blocks or peers, on the leaf of another.
func (w *miningNetwork) newcomer(like int) int {
	w.nodes = append(w.nodes, &node{Node: w.whole.Peer(chain.Config{Scope: w.nodes[like].Scope()})})
	w.start(len(w.nodes) - 1)
	return len(w.nodes) - 1
}

// connect gives a newcomer another node and its peers, who tell it of their disputes.
func (w *miningNetwork) connect(i, like int) {
	w.nodes[i].peers = append(slices.Clone(w.nodes[like].peers), like)
	w.start(i)
}

// snapshot starts a node again from a peer's snapshot, in the storage that it has.
func (w *miningNetwork) snapshot(i int, peer *ct.Node) {
	n := w.nodes[i]
	j := ct.Must(ct.Aim(peer, chain.Config{Scope: n.Scope(), Storage: n.Store}))
	ct.Must(ct.FetchPieces(j, peer))
	w.start(i)
}

// age mines enough root blocks for a snapshot to have a horizon.
func (w *miningNetwork) age() {
	for range 2 * w.whole.Rules().Params().DisputeDepth {
		w.now = w.whole.Now
		w.publish(w.whole.Mine(ct.Root))
	}
	w.now = w.whole.Now
}

// Peers brief a node as it connects, which is before it has the dossier's anchor.
func TestANewcomerLeavesAnInvalidBlock(t *testing.T) {
	t.Parallel()
	for _, like := range []int{1, 2, 7} {
		for _, snapshot := range []bool{false, true} {
			t.Run(fmt.Sprint(like, snapshot), func(t *testing.T) {
				w := newMiningNetwork(t, 1)
				w.age()
				forged := w.forgery()
				bad := append([]*hbs.Block{forged}, w.cover(forged)...)
				w.publish(bad...)
				w.live(20 * patience) // past the last offer

				i := w.newcomer(like)
				if snapshot {
					w.snapshot(i, w.whole)
					require.NotNil(t, w.nodes[i].Horizon())
				}
				w.connect(i, like)
				w.run(2 * patience)
				w.live(patience)
				w.give(w.nodes[i], bad...)
				w.live(3 * patience)
				require.True(t, w.nodes[i].Disputed(last(bad).Hash()))
			})
		}
	}
}

// Once nobody builds on the block the alerts end, and a newcomer has only its briefing.
func TestANewcomerLeavesAWithheldBlock(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name               string
		quiet, early, aged bool // if aged, the alert's anchor is unknown too
	}{
		{"while alerts are mined", false, true, false},
		{"briefed after its sync", true, false, false},
		{"briefed before its sync", true, true, false},
		{"briefed long before its sync", true, true, true},
	} {
		t.Run(c.name, func(t *testing.T) {
			w := newMiningNetwork(t, 1)
			if c.aged {
				w.age()
			}
			hidden := w.whole.Build(leaf)
			bad := append([]*hbs.Block{header(hidden)}, w.cover(hidden)...)
			w.publish(bad...)
			if w.live(interval / 3); c.quiet {
				w.live(2 * interval)
			}
			require.Empty(t, w.following(last(bad)))

			i := w.newcomer(7)
			if c.early {
				w.connect(i, 7)
				w.run(patience)
			}
			if c.aged {
				w.run(2 * interval)
			}
			w.give(w.nodes[i], slices.Concat(w.whole.Blocks, bad)...)
			require.Contains(t, w.following(last(bad)), i)
			if !c.early {
				w.connect(i, 7)
			}
			w.live(interval)
			require.Empty(t, w.following(last(bad)))
		})
	}
}

// A restart loses the orphans, which are all that a holder has of the blocks above.
func TestAllRestartDuringADispute(t *testing.T) {
	t.Parallel()
	for _, after := range []int{0, 3, 12} {
		t.Run(fmt.Sprint(after), func(t *testing.T) {
			w := newMiningNetwork(t, 1)
			good := w.whole.Build(leaf)
			root := w.withhold(good)
			for range after {
				w.live(beat)
			}
			for i := range w.nodes {
				w.start(i)
			}
			w.live(interval / 3)
			require.Empty(t, w.following(root))
			w.gossip(0, good)
			w.live(interval / 2)
			require.Equal(t, everyone, w.following(root))
		})
	}
}

// A join keeps the doubt, and drops the header that the doubt is about.
func TestADoubtEndsAfterAJoinInTheSameStorage(t *testing.T) {
	w := newMiningNetwork(t, 1)
	w.age()
	good := w.whole.Build(leaf)
	root := w.withhold(good)
	w.live(interval / 3)
	require.Empty(t, w.following(root))

	w.snapshot(7, w.whole)
	w.live(patience)
	w.gossip(0, good)
	w.live(interval / 2)
	w.mine(0, 0)
	w.live(2 * interval)
	require.True(t, w.nodes[7].Has(last(w.honest).Hash()))
	require.Equal(t, everyone, w.following(root))
	require.Empty(t, w.nodes[7].Disputes())
}

// The header comes last, so that one update both accepts and overrules it.
func TestAnOverruledDoubtEndsAfterAJoinInTheSameStorage(t *testing.T) {
	w := newMiningNetwork(t, 1)
	w.age()
	good := w.whole.Build(leaf)
	blocks := append([]*hbs.Block{header(good)}, w.cover(good)...)
	attacker := w.follower(blocks)
	w.publish(blocks...)
	w.live(interval / 3)

	w.snapshot(7, w.whole)
	n := w.nodes[7]
	w.give(n, w.whole.Blocks...)
	for range w.whole.Rules().Params().DisputeDepth {
		blocks = append(blocks, attacker.Mine(ct.Root))
	}
	slices.Reverse(blocks)
	w.publish(blocks...)
	require.True(t, n.Disputes()[0].Overruled)

	w.gossip(0, good)
	w.live(2 * interval)
	require.Empty(t, n.Disputes())
}

// The alerts about the second block list nothing of the first, on which nobody builds.
func TestANewcomerLeavesAWithheldBlockThoughLaterAlertsAreAboutAnother(t *testing.T) {
	w := newMiningNetwork(t, 1)
	var bad []*hbs.Block
	for range 2 {
		bad = append(bad, header(w.whole.Build(leaf)))
		w.publish(last(bad))
		w.live(3 * interval / 2)
	}
	i := w.newcomer(1)
	w.give(w.nodes[i], append(w.whole.Blocks, bad...)...)
	w.connect(i, 1)
	w.live(3 * patience)
	require.Len(t, w.nodes[i].Disputes(), 2)
}

// By then nobody mines alerts, and only a few are still on offer.
func TestANewcomerLeavesAllTheWithheldBlocksOfOneAlert(t *testing.T) {
	w := newMiningNetwork(t, 1)
	var rivals []*hbs.Block
	for range 30 {
		rivals = append(rivals, header(w.whole.Build(leaf)))
	}
	w.publish(rivals...)
	w.live(3 * interval / 2)
	require.Len(t, w.nodes[1].Disputes(), len(rivals))

	i := w.newcomer(1)
	w.give(w.nodes[i], append(w.whole.Blocks, rivals...)...)
	w.connect(i, 0)
	w.live(interval / 2)
	for _, b := range rivals {
		require.False(t, w.nodes[i].IsBest(b.Hash()))
	}
}
