package dispute_test

import (
	"bytes"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

var (
	leaf      = ct.At(levels-1, 0)
	everyone  = []int{0, 1, 2, 3, 4, 5, 6, 7}
	strangers = everyone[1:]
	// What each of them follows of the leaf's branch.
	followed = []shard.Position{leaf, leaf, ct.At(2, 0), ct.At(2, 0), ct.At(1, 0), ct.At(1, 0), ct.At(1, 0), ct.At(1, 0)}
)

// forgery returns a leaf block that makes coins from nothing.
func (w *network) forgery() *hbs.Block {
	return w.whole.Forge(leaf, w.whole.Payment(leaf, ct.Paying(1_000_000*segment.BTC)))
}

func TestAForgedLeafIsThrownOutByAllWhoDoNotHoldIt(t *testing.T) {
	w := newNetwork(t)
	w.mute = true
	forged := w.forgery()
	above := w.cover(forged)
	w.publish(append(above, forged)...)
	require.Equal(t, strangers, w.following(last(above)))

	w.run(2 * time.Second)
	assert.Empty(t, w.following(last(above)))
	for _, i := range strangers {
		e := w.nodes[i].events[0]
		assert.Equal(t, dispute.Condemned, e.Step)
		assert.Equal(t, followed[i], e.Position)
		assert.ErrorIs(t, e.Reason, hbs.ErrOverspend)
	}
	honest := w.whole.MineRound()
	w.publish(honest...)
	assert.Equal(t, everyone, w.following(last(honest)))
}

func TestAFaultIsShownWhateverTheOrderAndHoweverDeepInARun(t *testing.T) {
	t.Parallel()
	for name, spoil := range map[string]func(*hbs.Block){
		"height":         func(b *hbs.Block) { b.Height++ },
		"unknown anchor": func(b *hbs.Block) { b.Anchor[0]++ },
		"log":            func(b *hbs.Block) { b.Merged.Logs[hbs.CoinLog].Size++ },
	} {
		for seed := range uint64(3) {
			t.Run(name, func(t *testing.T) {
				w := newNetwork(t)
				w.mute = true
				bad := w.whole.Build(leaf)
				spoil(bad)
				next := ct.Clone(ct.Remine(bad))
				next.Base.PrevBlock, next.Height = bad.Hash(), bad.Height+1
				blocks := append(w.cover(bad, ct.Remine(next)), bad, next)
				root := blocks[levels-2]
				rand.New(rand.NewPCG(seed, 0)).Shuffle(len(blocks), func(i, j int) { blocks[i], blocks[j] = blocks[j], blocks[i] })
				for _, b := range blocks {
					w.publish(b)
					w.run(time.Second)
				}
				w.run(patience)
				assert.Empty(t, w.following(root))
				assert.NotEmpty(t, w.nodes[7].shardsOf(dispute.Condemned))
			})
		}
	}
}

// withhold publishes a cover of a leaf block, and of that block the header alone.
func (w *network) withhold(b *hbs.Block) (root *hbs.Block) {
	above := w.cover(b)
	w.publish(append(above, header(b))...)
	require.Equal(w.t, strangers, w.following(last(above)))
	return last(above)
}

func TestAWithheldBodyIsLeftUntilItComes(t *testing.T) {
	w := newNetwork(t)
	good := w.whole.Build(leaf)
	root := w.withhold(good)
	w.run(interval / 3)
	require.Empty(t, w.following(root))
	for _, i := range strangers {
		assert.Equal(t, followed[i:i+1], w.nodes[i].shardsOf(dispute.Doubted))
	}

	w.start(5)
	assert.Empty(t, w.following(root), "a restart ends no dispute")
	w.give(w.nodes[0], good)
	w.run(interval / 2)
	assert.Equal(t, everyone, w.following(root))
	for _, n := range w.nodes {
		assert.Empty(t, n.Disputes())
	}
}

func TestWithoutAlertsAWithheldBodyFoolsTheStrangers(t *testing.T) {
	w := newNetwork(t)
	w.mute = true
	root := w.withhold(w.forgery())
	w.run(interval)
	assert.Equal(t, strangers, w.following(root))
}

func TestAWithheldHeaderIsLeftToo(t *testing.T) {
	w := newNetwork(t)
	above := w.cover(w.whole.Build(leaf))
	w.publish(above...)
	require.Equal(t, everyone[2:], w.following(last(above)))
	w.run(interval / 3)
	assert.Empty(t, w.following(last(above)))
}

func TestAChainWhoseDisputeEndsLosesATie(t *testing.T) {
	w := newNetwork(t)
	good := w.whole.Build(leaf)
	late := w.withhold(good)
	w.run(interval / 3)
	rival := w.whole.Mine(ct.Root)
	w.publish(rival)
	w.give(w.nodes[0], good)
	w.run(interval / 2)
	require.False(t, w.nodes[7].Disputed(late.Hash()))
	assert.Equal(t, everyone, w.following(rival))
}

// joinMiner adds a node that holds the leaf, has some blocks, and knows only one peer.
func (w *network) joinMiner(peer int, blocks ...*hbs.Block) int {
	i := len(w.nodes)
	n := &node{Node: w.whole.Peer(chain.Config{Scope: chain.Scope{Hold: leaf}}), peers: []int{peer}}
	n.Add(w.whole.Blocks...)
	w.nodes = append(w.nodes, n)
	w.start(i)
	w.give(n, blocks...)
	return i
}

func TestWhatIsReleasedToAStrangerGoesBackToTheHolders(t *testing.T) {
	w := newNetwork(t)
	forged := w.forgery()
	root := w.withhold(forged)
	miner := w.joinMiner(7, forged)
	const give = 2 * 5 // and up, in a message's second byte
	w.overhear = func(l letter) bool { return l.from != miner || (l.data[1] >= give && l.data[1] <= give+2) }
	w.run(interval / 2)
	assert.Equal(t, []shard.Position{leaf}, w.nodes[0].shardsOf(dispute.Condemned)[:1])
	assert.Empty(t, w.following(root))
	for _, i := range strangers {
		assert.Contains(t, w.nodes[i].shardsOf(dispute.Condemned), followed[i])
	}
}

// joinLiar adds a holder of the leaf that says it lacks that shard's block of the last round.
func (w *network) joinLiar(round []*hbs.Block) int {
	liar := w.joinMiner(1)
	w.nodes[liar].Node = w.whole.Peer(chain.Config{Scope: chain.Scope{Hold: leaf}})
	w.nodes[liar].Add(w.whole.Blocks[:len(w.whole.Blocks)-len(round)]...)
	w.start(liar)
	w.give(w.nodes[liar], append(round[1:], header(round[0]))...)
	w.overhear = func(l letter) bool { return l.to != liar || l.data[1]/kinds == askVerb }
	return liar
}

func TestAFalseAlertDiesAtTheFirstLevel(t *testing.T) {
	w := newNetwork(t)
	round := w.whole.MineRound()
	w.publish(round...)
	liar := w.joinLiar(round)
	w.run(interval / 2)

	require.NotEmpty(t, w.nodes[1].shardsOf(dispute.Heeded))
	assert.Equal(t, everyone, w.following(last(round)))
	for _, n := range w.nodes[:liar] {
		assert.Empty(t, n.shardsOf(dispute.Doubted))
		assert.Empty(t, n.shardsOf(dispute.Raised))
	}
}

func TestANewPeerIsToldOfADispute(t *testing.T) {
	w := newNetwork(t)
	w.mute = true
	w.overhear = func(l letter) bool { return l.to != 7 }
	forged := w.forgery()
	above := w.cover(forged)
	w.publish(append(above, forged)...)
	w.run(interval)
	require.Equal(t, []int{7}, w.following(last(above)))

	w.overhear = nil
	w.start(6)
	w.run(time.Second)
	assert.Empty(t, w.following(last(above)))
}

func TestABlockOfAnotherBranchStandsBeforeItIsNamed(t *testing.T) {
	w := newNetwork(t)
	b, parent := w.whole.Mine(leaf), ct.At(levels-2, 0)
	w.publish(b)
	names := func(n *node) bool {
		n.engine.Alert(w.now)
		return ct.Must(ct.Must(n.Draft(parent)).Block(ct.Anyone(), [32]byte{}, w.now)).Tip(0) == b.Hash()
	}
	assert.True(t, names(w.nodes[0]))
	w.run(patience)
	assert.False(t, names(w.nodes[1]))
	w.run(3 * patience)
	assert.True(t, names(w.nodes[1]))
}

func TestAHeaderShownOnlyToStrangersIsDoubtedBeforeItIsNamed(t *testing.T) {
	w := newNetwork(t)
	b := w.whole.Build(leaf)
	w.give(w.nodes[1], header(b))
	w.run(29 * time.Second) // the wait at this level
	assert.True(t, w.nodes[1].Disputed(b.Hash()))
}

func TestAQuietNetworkSendsLittle(t *testing.T) {
	w := newNetwork(t)
	for _, n := range w.nodes {
		assert.Empty(t, n.events)
		assert.Less(t, n.received, 20*2*levels, "a glimpse or two of each block")
	}
}

func TestAWatchWithoutDisputesComesToRest(t *testing.T) {
	whole := ct.New(t, hbs.Merged, 3)
	n := whole.Peer(chain.Config{Scope: chain.Scope{Hold: ct.At(2, 0)}})
	watch := ct.Must(dispute.New[int](n.Chain, dispute.Config{Random: rand.NewPCG(1, 1)}, whole.Now))
	watch.Join(0, chain.Scope{})
	for _, b := range whole.MineRound() {
		if n.Follows(b.Position) {
			ct.Must(watch.AddBlock(b, whole.Now))
		}
	}
	ct.Must(watch.Tick(whole.Now.Add(interval)))
	_, busy := watch.Next()
	assert.False(t, busy)
}

func TestAWatchNeedsAMergedBranchAndRandomness(t *testing.T) {
	merged, config := ct.New(t, hbs.Merged, 2), dispute.Config{Random: rand.NewPCG(1, 1)}
	light := merged.Peer(chain.Config{Scope: chain.Scope{Mode: chain.Light}})
	for _, c := range []*chain.Chain{nil, ct.New(t, hbs.Concurrent, 2).Chain, light.Chain} {
		_, err := dispute.New[int](c, config, merged.Now)
		assert.ErrorIs(t, err, hbs.ErrParams)
	}
	_, err := dispute.New[int](merged.Chain, dispute.Config{}, merged.Now)
	assert.ErrorIs(t, err, hbs.ErrParams)
}

func TestOneAlertFindsTheBlockAmongManyDecoys(t *testing.T) {
	w := newNetwork(t)
	var run []*hbs.Block
	for range 30 {
		run = append(run, w.whole.Mine(leaf))
	}
	for _, b := range run {
		w.publish(header(b))
	}
	// The miner is a peer of the sibling, and gives it every body but the last.
	miner, hidden, alerts := w.joinMiner(1), last(run).Hash(), 0
	w.overhear = func(l letter) bool {
		const giveAlert = 2*5 + 4
		if l.data[1] == giveAlert && l.to == 1 {
			alerts++
			return alerts == 1
		}
		return l.from != miner || !bytes.Contains(l.data, hidden[:])
	}
	w.run(interval / 10)
	assert.Equal(t, []shard.Position{leaf}, w.nodes[1].shardsOf(dispute.Doubted))
}

func TestTimersComeToRestWhileAConvictionStands(t *testing.T) {
	n := ct.New(t, hbs.Merged, 2)
	watch := ct.Must(dispute.New[int](n.Chain, dispute.Config{Random: rand.NewPCG(1, 1)}, n.Now))
	watch.Join(1, chain.Scope{Hold: ct.At(1, 1)})
	_, err := watch.AddBlock(n.Forge(n.Leaf(), n.Payment(n.Leaf(), ct.Paying(2*ct.CoinValue))), n.Now)
	require.ErrorIs(t, err, hbs.ErrOverspend)
	offers := len(watch.Outbox())
	for range 100 {
		if next, ok := watch.Next(); ok {
			ct.Must(watch.Tick(next))
			offers += len(watch.Outbox())
		}
	}
	_, ok := watch.Next()
	require.False(t, ok)
	require.Greater(t, offers, 5)
}
