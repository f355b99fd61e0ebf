package peer_test

import (
	"maps"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/peer"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/shard"
)

var bob = []byte{0x52}

func TestLatecomersOfEveryScopeCatchUpAndKeepUp(t *testing.T) {
	ct.ForEach(t, func(t *testing.T, structure hbs.Structure) {
		net := newNetwork(t, structure, 3)
		first := net.add(peer.Config{})
		net.rounds(10, first)
		light := net.add(peer.Config{Chain: chain.Config{Scope: chain.Scope{Mode: chain.Light}}}, first)
		branch := net.add(holding(net.model.Leaf()), first)
		headers := net.add(peer.Config{Chain: chain.Config{Scope: chain.Scope{Hold: net.model.Leaf(), Mode: chain.AllHeaders}}}, first)
		require.Equal(t, peer.Syncing, branch.State())
		net.run(time.Second)
		net.requireAgreement(first, light, branch, headers)

		// Gossip alone, since a poll would take longer.
		net.rounds(1, first)
		net.run(2 * latency)
		net.requireAgreement(first, light, branch, headers)
		require.EqualValues(t, 11, light.height())
	})
}

// The rival chain takes several pages, and has less work until the last.
func TestALongForkIsPiecedTogetherFromPeersThatEachHoldHalf(t *testing.T) {
	net := newNetwork(t, hbs.Concurrent, 3)
	losing, winning := net.model.Fork().MineRounds(7), net.model
	for range 8 {
		for range 40 {
			winning.Mine(ct.At(2, 0))
			winning.Mine(ct.At(2, 3))
		}
		winning.MineRound()
	}
	net.now = winning.Now
	a, b, n := net.add(holding(left)), net.add(holding(right)), net.add(peer.Config{})
	a.give(winning.Blocks...)
	b.give(winning.Blocks...)
	n.give(losing...)
	n.connect(a, b)
	net.run(time.Second)
	net.requireAgreement(a, b, n)
	require.EqualValues(t, 8, n.height())
}

func TestANodeThatIsAheadOfAPrunedPeerMinesOn(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 2)
	ahead, behind := net.add(pruning(ct.Root)), net.add(pruning(ct.Root))
	net.rounds(16, behind)
	net.rounds(60, ahead)
	payment := ahead.pay(left, bob)
	net.rounds(6, ahead)

	ahead.connect(behind)
	net.rounds(15, ahead)
	require.EqualValues(t, 81, ahead.height(), "it never stopped")
	require.NotContains(t, ahead.events, peer.GotStranded)
	require.NotContains(t, ahead.events, peer.SnapshotBegun)
	net.requireAgreement(ahead, behind)
	require.True(t, behind.Chain().Includes(payment.ID()))
}

// halves returns the only holders of the two lower shards, each of which has paid Bob.
func halves(t *testing.T) (net *network, a, b *node) {
	net = newNetwork(t, hbs.Merged, 2)
	a = net.add(pruning(left))
	b = net.add(pruning(right), a)
	a.pay(left, bob)
	b.pay(right, bob)
	net.rounds(4, a, b)
	return net, a, b
}

func requireBobHasBoth(n *node) {
	total, unreachable := n.balance(bob)
	require.Empty(n.net, unreachable)
	require.Equal(n.net, 2*ct.Output(ct.Spend(n.net.model.CoinAt(left))).Value, total)
}

func TestTheOnlyHolderOfAShardComesBackFromPastTheHorizon(t *testing.T) {
	net, a, b := halves(t)
	b.disconnect(a)
	unheard := b.mine(right)
	b.stop()
	net.rounds(16, a)

	b.start(pruning(right), a)
	net.run(time.Second)
	require.Contains(t, b.events, peer.SnapshotEnded)
	require.True(t, b.Chain().IsBest(unheard.Hash()))
	requireBobHasBoth(a)
	requireBobHasBoth(b)
	net.rounds(3, a, b)
	net.requireAgreement(a, b)
}

func TestTwoLastHoldersThatBothAskForASnapshotLoseNothing(t *testing.T) {
	net, a, b := halves(t)
	b.stop()
	net.rounds(16, a)
	a.stop()

	a.start(withSnapshot(pruning(left)))
	b.start(withSnapshot(pruning(right)), a)
	net.run(time.Second)
	net.rounds(3, a, b)
	net.requireAgreement(a, b)
	requireBobHasBoth(a)
	requireBobHasBoth(b)
}

func TestANodeThatStopsInTheMiddleOfAMoveHasItsOldShard(t *testing.T) {
	net, a, b := halves(t)
	net.rounds(16, a, b)
	b.stop()
	net.tamper = func(l *letter) bool { return !isRequest(l.Message, "piece") }
	b.start(withSnapshot(pruning(ct.Root)), a)
	net.run(time.Minute)
	require.Equal(t, peer.Stranded, b.State())
	b.stop()

	net.tamper = nil
	b.start(pruning(right), a)
	net.run(time.Second)
	net.requireAgreement(a, b)
	requireBobHasBoth(a)
}

func TestACloseRivalMakesAMoveWaitAndLoseNothing(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 2)
	mover, rival := net.add(pruning(ct.Root)), net.add(peer.Config{})
	source := net.add(pruning(left), mover)
	net.run(time.Second)
	payment := mover.pay(right, bob)
	net.rounds(16, mover)
	net.rounds(15, rival)
	mover.stop()

	mover.start(withSnapshot(pruning(right)), rival, source)
	net.run(5 * time.Second)
	require.Equal(t, peer.Joining, mover.State())
	net.rounds(10, source)
	net.run(3 * time.Second)
	net.requireAgreement(mover, source)
	require.True(t, mover.Chain().Includes(payment.ID()))
}

func TestAShardsFirstHolderJoinsAPrunedNetwork(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 2)
	a := net.add(pruning(left))
	net.rounds(20, a)
	b := net.add(withSnapshot(holding(right)), a)
	require.Equal(t, peer.Joining, b.State())
	net.run(time.Second)
	payment := a.pay(right, bob)
	net.rounds(3, a, b)
	net.requireAgreement(a, b)
	require.True(t, b.Chain().Includes(payment.ID()))
}

func TestAPausedMinerStopsAndRecovers(t *testing.T) {
	for _, config := range []peer.Config{pruning(ct.Root), {}} {
		net := newNetwork(t, hbs.Merged, 2)
		others := net.add(pruning(ct.Root))
		miner := net.add(config, others)
		net.rounds(4, others, miner)
		miner.disconnect(others) // which is what becomes of its connections
		miner.paused = true
		net.rounds(52, others)

		miner.resume()
		require.Equal(t, peer.Syncing, miner.State())
		mined := miner.mined
		net.rounds(2, others, miner)
		miner.connect(others)
		if config.Chain.PruneDepth == 0 { // it keeps all its blocks until it is told otherwise
			net.rounds(30, others, miner)
			require.Equal(t, peer.Stranded, miner.State())
			miner.disconnect(others)
			net.rounds(30, others, miner)
			require.Equal(t, mined, miner.mined)
			require.Equal(t, "no peer gives the next blocks", miner.Status().Reason())
			miner.stop()
			miner.start(withSnapshot(config), others)
		}
		require.Equal(t, mined, miner.mined)
		net.run(time.Second)
		net.rounds(3, others, miner)
		require.Greater(t, miner.mined, mined)
		net.requireAgreement(others, miner)
	}
}

func TestAMinerThatHasPrunedItsOwnForkGoesBackToTheBestChain(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 2)
	others := net.add(pruning(ct.Root))
	miner := net.add(pruning(ct.Root), others)
	net.rounds(4, others, miner)
	miner.disconnect(others)
	net.rounds(16, miner)
	net.rounds(30, others)
	miner.connect(others)
	net.run(time.Second)
	net.requireAgreement(others, miner)
	require.EqualValues(t, 34, miner.height())
}

func TestALeadOfLessThanTheDisputeDepthStopsNoMiner(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 2)
	withholder, miner := net.add(peer.Config{}), net.add(peer.Config{})
	net.rounds(5, withholder)
	net.tamper = func(l *letter) bool { return !isRequest(l.Message, "blocks") && l.Kind != peer.Dispute }
	miner.connect(withholder)
	net.run(time.Minute)
	require.Equal(t, peer.Synced, miner.State())

	net.rounds(1, withholder)
	net.run(time.Minute)
	require.Equal(t, peer.Stranded, miner.State())
}

// steepAndFlat returns a node with a short chain whose difficulty rises fast, and one with so many cheap blocks.
func steepAndFlat(t *testing.T, cheap int) (net *network, steepNode, flatNode *node) {
	const firstWork = 8
	net = newNetwork(t, hbs.Merged, 1, ct.Arity(1), func(p *hbs.Params) {
		p.Policy.Window, p.Policy.Interval, p.Schedule.Target, p.DisputeDepth = 4, time.Hour, pow.NewWork(firstWork).Target().Compact(), 2
	})
	flat, steep := net.model, net.model.Fork()
	for steep.Tip(ct.Root) == nil || steep.Tip(ct.Root).Work().Float64() < 32*firstWork {
		steep.Add(steep.Build(ct.Root))
	}
	for range cheap {
		flat.Mine(ct.Root)
	}
	net.now = flat.Now
	steepNode, flatNode = net.add(peer.Config{}), net.add(peer.Config{})
	steepNode.give(steep.Blocks...)
	flatNode.give(flat.Blocks...)
	return net, steepNode, flatNode
}

func TestAJoinerStoresACheapChainOnlyIfItIsTheHeavier(t *testing.T) {
	for _, cheap := range []int{140, 150} { // the steep chain has the work of 147
		net, steep, flat := steepAndFlat(t, cheap)
		net.tamper = func(l *letter) bool { return !isRequest(l.Message, "piece") } // so that no join ends yet
		n, control := net.add(withSnapshot(peer.Config{}), steep, flat), net.add(withSnapshot(peer.Config{}), steep)
		net.run(time.Second)
		best := flat
		if cheap < 147 {
			best = steep
			require.Len(t, n.store.Values, len(control.store.Values))
		}
		net.tamper = nil
		n.disconnect(steep, flat)
		n.connect(best)
		net.run(30 * time.Second)
		net.requireAgreement(n, best)
	}
}

func TestAShortSteepForkDoesNotMisleadAFirstSync(t *testing.T) {
	for _, mode := range []chain.Mode{chain.Minimal, chain.Light} {
		net, liar, source := steepAndFlat(t, 600)

		// The orphan pool is too small to help.
		n := net.add(peer.Config{Chain: chain.Config{Scope: chain.Scope{Mode: mode}, MaxOrphans: 2}}, liar)
		net.run(time.Second)
		require.Equal(t, liar.Chain().Tip(ct.Root).Hash(), n.Chain().Tip(ct.Root).Hash())
		n.disconnect(liar)
		n.connect(source)
		net.run(5 * time.Second)
		net.requireAgreement(n, source)
	}
}

func TestASnapshotOfAFalseChainIsGivenUpForTheBest(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 2)
	liar, honest := net.add(pruning(ct.Root)), net.add(pruning(ct.Root))
	net.rounds(14, liar)
	net.rounds(24, honest)
	net.tamper = func(l *letter) bool { return l.to != liar || !isRequest(l.Message, "piece") }
	n := net.add(withSnapshot(holding(left)), liar)
	net.run(time.Second)
	n.connect(honest)
	net.run(5 * time.Second)
	net.requireAgreement(n, honest)
}

func TestAJoinerDoesNotSettleForTheFirstPeerHavingNothing(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 2)
	empty, source := net.add(peer.Config{}), net.add(pruning(ct.Root))
	net.rounds(14, source)
	n, young := net.add(withSnapshot(holding(left)), empty), net.add(withSnapshot(holding(left)), empty)
	net.run(time.Second)
	require.Equal(t, peer.Joining, n.State())
	n.disconnect(empty)
	n.connect(source)
	net.run(3 * time.Second)
	net.requireAgreement(n, source)
	net.requireAgreement(young, empty)
}

func TestANodeIsNotSyncedHalfWayThroughALongCatchUp(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 1)
	net.model.MineRounds(600)
	net.now = net.model.Now
	source, n := net.add(peer.Config{}), net.add(peer.Config{})
	source.give(net.model.Blocks...)
	net.run(time.Minute)
	n.connect(source)
	net.run(time.Second)
	net.requireAgreement(n, source)
	require.Equal(t, []peer.EventKind{peer.PeerJoined, peer.FellBehind, peer.CaughtUp}, n.events)
}

func TestASnapshotIsGivenUpWhenBlocksComeAfterAll(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 2)
	archive := net.add(peer.Config{})
	pruned := net.add(pruning(left), archive)
	net.rounds(20, archive)
	n := net.add(pruning(right), pruned)
	net.run(15 * time.Second)
	require.Equal(t, []shard.Position{right}, n.Status().Lacking)

	net.tamper = func(l *letter) bool { return !isRequest(l.Message, "piece") }
	n.connect(archive)
	net.run(time.Second)
	net.requireAgreement(archive, pruned, n)
	for key := range maps.Keys(n.store.Values) {
		require.NotEqual(t, "J", key[:1], "a staged record is left")
	}
}

func TestAMempoolOutlastsASnapshot(t *testing.T) {
	net, a, b := halves(t)
	b.disconnect(a)
	payment := b.pay(right, bob)
	net.rounds(16, a)
	b.connect(a)
	net.run(time.Second)
	require.Contains(t, b.events, peer.SnapshotEnded)
	net.rounds(1, b)
	require.True(t, b.Chain().Includes(payment.ID()))
}

func TestALockstepTreeGetsOverATie(t *testing.T) {
	net := newNetwork(t, hbs.Tree, 2)
	one, other := net.model.Fork().MineRound(), net.model.Fork().MineRound()
	a, b := net.add(holding(left)), net.add(holding(right))
	a.give(append(one, other...)...)
	b.give(append(other, one...)...)
	a.connect(b)
	net.run(2 * roundEvery)
	require.NotEqual(t, a.Chain().Round().Anchor(), b.Chain().Round().Anchor())
	net.run(2 * roundEvery)
	require.Equal(t, a.Chain().Round().Anchor(), b.Chain().Round().Anchor())
}

func TestTheSameCallsGiveTheSameMessages(t *testing.T) {
	story := func() (uint64, string) {
		net, a, b := halves(t)
		c := net.add(pruning(ct.Root), a, b)
		b.stop()
		net.rounds(16, a, c)
		b.start(pruning(right), a, c)
		net.rounds(2, a, b, c)
		requireBobHasBoth(a)
		return net.trace.Sum64(), b.String()
	}
	trace, state := story()
	traceAgain, stateAgain := story()
	require.Equal(t, trace, traceAgain)
	require.Equal(t, state, stateAgain)
	require.Contains(t, state, "timer poll: in ")
}

// A snapshot of a young chain is empty, and leaves all the node's blocks as spares.
func TestANodeThatStopsRightAfterAnEarlyMoveKeepsItsBlocks(t *testing.T) {
	net, a, b := halves(t)
	last := b.Chain().Tip(right).Hash()
	b.stop()
	config := pruning(ct.Root).Chain
	config.Storage = b.store
	joiner := ct.Must(chain.Join(net.rules, config))
	require.NoError(t, joiner.Aim())
	require.NoError(t, joiner.Finish())

	ct.Must(chain.Join(net.rules, config))
	_, err := chain.Open(net.rules, config)
	require.NoError(t, err, "a second join leaves the spares within reach")

	b.start(withSnapshot(pruning(ct.Root)), a)
	net.run(time.Second)
	require.NotContains(t, b.events, peer.SnapshotBegun)
	require.True(t, b.Chain().IsBest(last))
	net.requireAgreement(a, b)
}

// It has not caught up after the first, so its mempool is still set aside.
func TestAMempoolOutlastsTwoSnapshotsInARow(t *testing.T) {
	net, a, b := halves(t)
	b.disconnect(a)
	payment := b.pay(right, bob)
	net.rounds(16, a)
	net.tamper = func(l *letter) bool { return !isRequest(l.Message, "blocks") }
	b.connect(a)
	net.run(time.Second)
	require.Contains(t, b.events, peer.SnapshotEnded)
	b.disconnect(a)
	net.rounds(16, a)
	net.tamper, b.events = nil, nil
	b.connect(a)
	net.run(time.Second)
	require.Contains(t, b.events, peer.SnapshotEnded)
	net.rounds(1, b)
	require.True(t, b.Chain().Includes(payment.ID()))
}
