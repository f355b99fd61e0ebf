package peer_test

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/peer"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/shard"
)

func TestACoinIsSeenBeforeItArrives(t *testing.T) {
	net, first, last := newLine(t, holding)
	shop := net.add(holding(home), last)
	other := net.add(holding(home), last, shop)
	net.run(time.Second)
	messages, _ := net.countHoming()
	tx, arrivals := first.send(source, home)
	b := first.mine(source)
	net.run(10 * latency)
	want := peer.Sighting{
		Arrival: arrivals[0], Home: home, Script: ct.Anyone(), Value: ct.CoinValue - ct.Fee - ct.Toll,
		Departed: ct.Output(tx).OutPoint, Source: source, Block: b.Hash(),
	}
	for _, n := range []*node{last, shop, other} {
		require.Equal(t, []peer.Sighting{want}, n.Sightings())
		require.Zero(t, n.Pool().Len())
	}
	require.Empty(t, net.nodes[2].Sightings())
	require.Equal(t, 3+2, messages['n'], "it comes to each node once")

	net.rounds(3, net.nodes...)
	require.Empty(t, shop.Sightings(), "it has arrived")
	net.requireAgreement(net.nodes...)
}

func TestAHolderOfBothShardsSeesACoinInItsBlock(t *testing.T) {
	net := newHomeNetwork(t, 3)
	whole := net.add(holding(ct.Root))
	shop := net.add(holding(home), whole)
	net.run(time.Second)
	whole.send(source, home)
	whole.mine(source)
	net.run(time.Second)
	require.Len(t, whole.Sightings(), 1)
	require.Equal(t, whole.Sightings(), shop.Sightings())

	rival := net.model.Fork()
	whole.give(rival.Mine(source), rival.Mine(source))
	require.Empty(t, whole.Sightings(), "its block is undone")
	for range 12 {
		shop.mine(ct.Root)
		net.run(time.Second)
	}
	require.Empty(t, shop.Sightings(), "a coin that does not come is forgotten")
}

// noticesOf returns those that the miner of a block with a payment sends.
func noticesOf(net *network, miner *node, homes ...shard.Position) (notices []peer.Message) {
	net.tamper = func(l *letter) bool {
		if isHoming(l.Message, 'n') {
			notices = append(notices, l.Message)
		}
		return l.Kind != peer.Homing
	}
	miner.send(source, homes...)
	miner.mine(source)
	net.run(2 * latency)
	return notices
}

func TestAChangedNoticeIsNeverSeen(t *testing.T) {
	net := newHomeNetwork(t, 3)
	first := net.add(holding(source))
	shop := net.add(holding(home), first)
	net.run(time.Second)
	sound := noticesOf(net, first, home)[0]
	drops := 0
	for i := 3; i < len(sound.Data); i++ { // after the letter and the course
		m := sound
		m.Data = bytes.Clone(m.Data)
		m.Data[i] ^= 0x10
		out := shop.Receive(net.now, first.name, m)
		for _, s := range shop.Sightings() { // a new parent block can have the easy work by luck
			require.Equal(t, ct.CoinValue-ct.Fee-ct.Toll, s.Value)
			require.Equal(t, source, s.Source)
		}
		if shop.handle(out); len(out.Drop) > 0 {
			drops++
			shop.connect(first)
			net.run(10 * latency)
		}
	}
	require.Greater(t, drops, len(sound.Data)*9/10)
}

func TestAFloodOfNoticesIsCutOff(t *testing.T) {
	net := newHomeNetwork(t, 3)
	first := net.add(holding(source))
	relay := net.add(holding(ct.At(2, 2)), first)
	net.add(holding(home), relay)
	net.run(time.Second)
	m, passed := noticesOf(net, first, home)[0], 0
	for range 3 << 20 / len(m.Data) {
		if slices.ContainsFunc(relay.Receive(net.now, first.name, m).Send, func(e peer.Envelope) bool { return e.Kind == peer.Homing }) {
			passed += len(m.Data)
		}
	}
	require.InEpsilon(t, 2<<20, passed, 0.02)
}

func TestACoinWithoutAFairTollIsNotSeen(t *testing.T) {
	net := newHomeNetwork(t, 3, func(p *hbs.Params) { p.Tariff.Minimum *= 1000 })
	whole := net.add(holding(ct.Root))
	whole.give(net.model.Mine(source, net.model.Send(net.model.CoinAt(source), home)))
	require.Empty(t, whole.Sightings())
}
