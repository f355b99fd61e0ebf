package dispute_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

// A script is what happens at each beat, beside honest mining.
type script map[int][]func()

func (s script) at(beat int, event func()) { s[beat] = append(s[beat], event) }

// A node that accepts a root block has checked its own branch under it, so a tip that all
// share covers nothing bad.
func TestAllAgreeAfterRivalAttacksRestartsAndAPartition(t *testing.T) {
	t.Parallel()
	const beats = int(2 * interval / beat)
	seeds := uint64(8)
	if testing.Short() {
		seeds = 1
	}
	for seed := range seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			w, s := newMiningNetwork(t, seed), make(script)
			for range 3 {
				start := w.random.IntN(2) * w.random.IntN(beats/4)
				s.at(start, func() { w.attack(func(after int, release func()) { s.at(start+1+after, release) }) })
				s.at(w.random.IntN(beats), func() { w.start(w.random.IntN(len(w.nodes))) })
			}
			bit, parted := 1<<w.random.IntN(levels-1), w.random.IntN(beats/2)
			s.at(parted, func() { w.cut = func(a, b int) bool { return a^b == bit } })
			s.at(parted+1+w.random.IntN(beats/4), w.mend)
			for i := range beats {
				for _, event := range s[i] {
					event()
				}
				w.mineByLot()
				w.live(beat)
			}

			differs := func(n *node) bool { return n.Round().Anchor() != w.nodes[0].Round().Anchor() }
			for ties := 0; slices.ContainsFunc(w.nodes, differs); ties++ {
				require.Less(t, ties, 3, "the network is split")
				w.mine(w.random.IntN(len(w.nodes)), 0)
				w.live(interval / 2)
			}
			for _, n := range w.nodes {
				require.Empty(t, n.shardsOf(dispute.Overruled))
			}
		})
	}
}

// mineByLot has each shard find a block as often as its pace says.
func (w *miningNetwork) mineByLot() {
	for level := range levels {
		for range 1 << level {
			if w.random.IntN(int(interval/beat)) < 1<<level {
				w.mine(w.random.IntN(len(w.nodes)), level)
			}
		}
	}
}

// attack publishes a root block over a few branches. At the foot of each is a block of which it
// shows the header at most, and which it may later release to one node. It may add a forgery.
func (w *miningNetwork) attack(later func(beats int, release func())) {
	miner := w.whole.Peer(chain.Config{})
	miner.Now = w.now
	for _, b := range slices.Concat(w.whole.Blocks, w.honest) {
		_, _ = miner.AddBlock(b, w.now) // some build on what an earlier attack has hidden
	}
	for range 1 + w.random.IntN(2) {
		level := 1 + w.random.IntN(levels-1)
		holder := w.random.IntN(len(w.nodes))
		hidden := miner.Mine(ct.At(level, holder>>(levels-1-level)))
		if w.random.IntN(2) == 0 {
			w.publish(header(hidden))
		}
		if w.random.IntN(2) == 0 {
			later(w.random.IntN(int(interval/beat)), func() { w.gossip(holder, hidden) })
		}
		for level--; level > 0; level-- {
			w.publish(miner.Mine(ct.At(level, holder>>(levels-1-level))))
		}
	}
	w.publish(miner.Mine(ct.Root))
	if level := w.random.IntN(2 * levels); level > 0 && level < levels {
		forged := miner.Build(ct.At(level, w.random.IntN(1<<level)))
		forged.Merged.Logs[hbs.CoinLog].Size++
		w.publish(append((&network{whole: miner}).cover(ct.Remine(forged)), forged)...)
	}
}

func TestADoubtClearsAfterTheCacheHasTurnedOver(t *testing.T) {
	w := newMiningNetwork(t, 1)
	good := w.whole.Build(leaf)
	root := w.withhold(good)
	w.live(interval / 3)
	require.Empty(t, w.following(root))

	w.flush(7)
	w.cut = func(a, b int) bool { return a == 7 || b == 7 } // it is the last to hear
	w.gossip(0, good)
	w.live(interval / 2)
	require.Equal(t, everyone[:7], w.following(root))
	w.mend()
	w.mine(0, 0)
	w.live(interval / 2)
	require.Equal(t, everyone, w.following(root))
}

func TestHoldersObjectAfterTheirCacheHasTurnedOver(t *testing.T) {
	w := newMiningNetwork(t, 1)
	anchor, forged := w.whole.Mine(ct.Root), w.forgery()
	above := w.cover(forged)
	w.publish(append(above, header(forged))...)
	w.flush(0)
	w.publish(anchor)
	require.Equal(t, strangers, w.following(last(above)))
	w.live(interval / 3)
	require.Empty(t, w.following(last(above)))
}

// forgeWhileSplit cuts the tree's halves apart, and publishes a forgery in the first under a root block.
func (w *miningNetwork) forgeWhileSplit() (root *hbs.Block) {
	at := ct.At(1, 0)
	w.cut = func(a, b int) bool { return a^b == 4 }
	forged := w.whole.Forge(at, w.whole.Payment(at, ct.Paying(2*ct.CoinValue)))
	root = last(w.cover(forged))
	w.publish(forged, root)
	return root
}

func TestADossierIsOfferedAgainToThoseWhoMineOnItsRootBlock(t *testing.T) {
	w := newMiningNetwork(t, 1)
	root := w.forgeWhileSplit()
	w.live(20 * patience) // past the last offer
	w.mend()
	require.Equal(t, []int{4, 5, 6, 7}, w.following(root))
	w.mine(7, 0)
	w.live(patience)
	require.Empty(t, w.following(root))
}

// The holders have seen the second root block already, and can accept neither.
func TestADossierIsOfferedAgainToThoseWhoMineFurtherUp(t *testing.T) {
	w := newMiningNetwork(t, 1)
	root := w.forgeWhileSplit()
	w.mine(7, 0)
	w.publish(last(w.honest))
	w.live(20 * patience) // past the last offer
	w.mend()
	require.Equal(t, []int{4, 5, 6, 7}, w.following(root))
	for range 3 {
		w.mine(7, 0)
		w.live(interval / 3)
	}
	require.Empty(t, w.following(root))
}
