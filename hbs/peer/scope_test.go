package peer_test

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/peer"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/shard"
)

func without(shards ...shard.Position) peer.Config {
	return peer.Config{Chain: chain.Config{Scope: chain.Scope{Without: shard.NewSet(shards...)}}}
}

func TestAShardThatIsGoneForGoodIsNamedAndCostsOnlyItself(t *testing.T) {
	for _, c := range []struct {
		config        peer.Config
		gone          []int // leaves
		lacking, held string
	}{
		{peer.Config{}, []int{3}, "2/3", "[2/0 2/1 2/2 1/0 1/1 0/0]"},
		{withSnapshot(peer.Config{}), []int{1, 3}, "2/1 2/3", "[2/0 2/2 1/0 1/1 0/0]"},
		{peer.Config{}, []int{1, 3}, "2/1 2/3", "[2/0 2/2 1/0 1/1 0/0]"},
		{peer.Config{Chain: chain.Config{Scope: chain.Scope{Mode: chain.AllHeaders}}}, []int{2, 3}, "1/1", "[2/0 2/1 1/0 0/0]"},
		{withSnapshot(holding(ct.At(2, 3))), []int{3}, "2/3", "[2/2 1/1 0/0]"},
		{withSnapshot(holding(ct.At(2, 3))), []int{2, 3}, "1/1", "[2/0 2/1 1/0 0/0]"},
	} {
		net := newNetwork(t, hbs.Merged, 3)
		for leaf := range 4 {
			net.add(holding(ct.At(2, leaf)), net.nodes...)
		}
		net.rounds(3, net.nodes...)
		for _, leaf := range c.gone {
			net.nodes[leaf].stop()
		}
		others := slices.DeleteFunc(slices.Clone(net.nodes), func(n *node) bool { return n.Engine == nil })
		net.rounds(12, others...)

		n := net.add(c.config, others...)
		all := append(slices.Clone(others), n)
		net.rounds(14, all...)
		status := n.Status()
		require.Equal(t, "no peer gives the data of shard "+c.lacking, status.Reason())
		require.Zero(t, n.mined)

		n.stop()
		c.config.Chain.Hold, c.config.Chain.Without = *status.Instead, status.Without
		n.start(withSnapshot(c.config), others...)
		net.run(time.Second)
		held := slices.DeleteFunc(slices.Collect(net.rules.Tree().LeavesFirst()), func(p shard.Position) bool { return !n.Chain().Holds(p) })
		require.Equal(t, c.held, fmt.Sprint(held))
		net.rounds(2, n)
		net.rounds(2, all...)
		net.requireAgreement(all...)

		n.stop()
		n.start(c.config, others...)
		net.run(time.Second)
		net.requireAgreement(all...)
	}
}

func TestANodeDoesNotSpeakForAShardThatItLeavesOut(t *testing.T) {
	ct.ForEach(t, func(t *testing.T, structure hbs.Structure) {
		net, omitted := newNetwork(t, structure, 3), ct.At(2, 3)
		partial := net.add(without(omitted))
		asker := net.add(holding(left), partial)
		_, unreachable := asker.balance(bob)
		require.Equal(t, []shard.Position{omitted}, unreachable)
		require.ErrorIs(t, asker.submit(ct.Spend(net.model.CoinAt(omitted))).Err, peer.ErrUnreachable)
		asker.pay(ct.At(2, 2), bob)

		// A holder of the whole tree is another kind of peer, to be asked as well.
		whole := net.add(peer.Config{}, partial, asker)
		net.run(time.Second)
		payment := partial.pay(omitted, bob)
		net.rounds(2, whole)
		for range 4 {
			for _, n := range []*node{asker, partial} {
				r, _ := n.await(n.Prove(net.now, payment.ID()))
				require.NoError(t, r.Err)
				requireBobHasBoth(n)
			}
		}
		net.requireAgreement(partial, asker, whole)
	}, hbs.Concurrent, hbs.Merged)
}

func TestTheFirstReleasesAreToldOfAHoldThatIsWhole(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 3)
	n := net.add(without(ct.At(2, 0)))
	n.Connect(net.now, "old", netip.Addr{})
	out := n.Receive(net.now, "old", peer.Message{Kind: peer.Request, Data: []byte(`{"method":"hello"}`)})
	require.JSONEq(t, fmt.Sprintf(`{"level":1,"index":1,"genesis":"%v","partial":{"hold":{"level":0,"index":0},"without":[{"level":2,"index":0}]}}`,
		net.rules.Genesis()), string(out.Send[0].Data))
}

func TestAPeerThatLeavesOutWhatItCannotIsDropped(t *testing.T) {
	for _, shards := range []string{`{"level":0}`, `{"level":9}`, `{"level":1},{"level":1,"index":1}`} {
		net := newNetwork(t, hbs.Merged, 2)
		hostile := net.add(peer.Config{})
		hostile.play(map[string]script{"hello": func(reply func(time.Duration, []byte)) {
			reply(0, []byte(`{"partial":{"without":[`+shards+`]}}`))
			reply(0, nil)
		}})
		n := net.add(peer.Config{}, hostile)
		net.run(time.Second)
		require.ErrorIs(t, n.drops[0].Reason, peer.ErrPeer)
	}
}
