package dispute_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

func mineRoots(n *ct.Node, count int) (roots []*hbs.Block) {
	for range count {
		roots = append(roots, n.Mine(ct.Root))
	}
	return roots
}

// growTo publishes honest root blocks, one an interval, until there are so many.
func (w *network) growTo(roots int) {
	for w.whole.Round().Height()-w.whole.Rules().Params().Genesis.Height <= int64(roots) {
		if w.whole.Now.After(w.now) {
			w.now = w.whole.Now
		}
		w.publish(w.whole.Mine(ct.Root))
	}
}

// lieAboutOld shows node 7 the rest of a rival, and a false alert about a good block.
func (w *network) lieAboutOld(good, rival []*hbs.Block) {
	victim, tip := w.nodes[7], last(w.whole.Blocks)
	for _, b := range rival {
		_ = victim.addBlock(b) // it may have pruned their start
	}
	w.lie(victim, good[levels-2])
	w.run(interval / 10)
	assert.Equal(w.t, everyone, w.following(tip))
	assert.Empty(w.t, victim.shardsOf(dispute.Doubted))
}

// A rival ties with the honest chain. Twice, an interval apart, a root block that covers a
// forgery puts it ahead for the seconds that a dossier takes.
func TestARivalThatLedForSecondsMakesNoBlockYounger(t *testing.T) {
	for name, times := range map[string]int{"once": 1, "twice": 2} {
		t.Run(name, func(t *testing.T) {
			const depth, tie = 24, 15
			w := newPruningNetwork(t, depth)
			honest, attacker := w.whole, w.whole.Fork()
			good := w.mineLeafToRoot()
			w.publish(good...)
			w.growTo(tie)
			tip := last(honest.Blocks)
			w.publish(mineRoots(attacker, tie)...)
			for range times {
				w.whole = attacker
				bad := w.forgery()
				above := w.cover(bad)
				w.whole = honest
				w.publish(append([]*hbs.Block{bad}, above...)...)
				require.Contains(t, w.following(last(above)), 7)
				w.run(patience)
				require.Equal(t, everyone, w.following(tip), "all are back within a patience")
				w.now = w.now.Add(interval)
			}
			w.growTo(2*depth + 2)
			w.lieAboutOld(good, mineRoots(attacker, depth+3-tie))
		})
	}
}

// Every node, the holder too, has followed a chain that is then displaced, as after a partition.
func TestARestartLetsAHolderPruneNoSooner(t *testing.T) {
	for name, restart := range map[string]bool{"running": false, "restarted": true} {
		t.Run(name, func(t *testing.T) {
			const depth, lost = 24, 25
			w := newPruningNetwork(t, depth)
			winner, loser := w.whole, w.whole.Fork()
			good := w.mineLeafToRoot()
			mineRoots(winner, lost)
			w.whole = loser
			w.growTo(lost)
			w.whole, w.now = winner, winner.Now
			if w.publish(winner.Blocks...); restart {
				w.start(0)
			}
			w.growTo(2*depth + 2)
			w.lieAboutOld(good, mineRoots(loser, 2))
		})
	}
}

// A new node gets a rival and the start of the good chain at once, then a false alert, and
// twenty seconds later the rest.
func TestADoubtFromASyncEndsWhicheverForkCameFirst(t *testing.T) {
	for name, rivalFirst := range map[string]bool{"rival last": false, "rival first": true} {
		t.Run(name, func(t *testing.T) {
			const depth = 24
			w := newPruningNetwork(t, depth)
			rival := mineRoots(w.whole.Fork(), depth+3)
			good := w.mineLeafToRoot()
			w.publish(good...)
			w.growTo(2*depth + 2)
			_, err := w.nodes[0].Block(good[0].Hash())
			require.ErrorIs(t, err, chain.ErrPruned)

			victim := w.nodes[7]
			victim.Node = w.whole.Peer(chain.Config{Scope: victim.Scope()})
			if w.start(7); rivalFirst {
				w.give(victim, rival...)
			}
			w.give(victim, good...)
			w.lie(victim, good[levels-2])
			w.run(2 * patience)
			w.give(victim, rival...)
			w.give(victim, w.whole.Blocks...)
			w.run(interval / 10)

			w.growTo(5 * depth)
			w.run(interval / 10)
			require.Equal(t, everyone, w.following(last(w.whole.Blocks)))
			assert.Empty(t, victim.Disputes())
		})
	}
}
