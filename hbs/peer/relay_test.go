package peer_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/peer"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

func gossip(b *hbs.Block) peer.Message { return ct.Must(peer.BlockMessage(b)) }

// tell gives a node a message as if a peer had sent it.
func (n *node) tell(from *node, m peer.Message) peer.Output {
	out := n.Receive(n.net.now, from.name, m)
	n.handle(out)
	return out
}

// line returns nodes of the whole tree, each connected to the one before, that hear only gossip.
func (net *network) line(count int) (nodes []*node) {
	for i := range count {
		nodes = append(nodes, net.add(peer.Config{}, nodes[max(0, i-1):]...))
	}
	net.run(time.Second)
	net.tamper = func(l *letter) bool { return l.Kind != peer.Request }
	return nodes
}

func TestAnOrphanIsPassedOnOnceItIsAccepted(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 2)
	nodes := net.line(4)
	parent, child := net.model.Mine(left), net.model.Mine(left)
	require.Empty(t, nodes[1].tell(nodes[0], gossip(child)).Publish)
	nodes[1].tell(nodes[0], gossip(parent))
	net.run(6 * latency)
	require.True(t, nodes[3].Chain().IsBest(child.Hash()))
}

func TestATransactionThatOvertakesItsParentIsPassedOnAfterIt(t *testing.T) {
	net := newNetwork(t, hbs.Concurrent, 1)
	nodes := net.line(3)
	parent := ct.Spend(net.model.CoinAt(ct.Root))
	child := ct.Spend(ct.Output(parent))
	require.Empty(t, nodes[1].tell(nodes[0], peer.TxMessage(ct.Root, child)).Publish)
	nodes[1].tell(nodes[0], peer.TxMessage(ct.Root, parent))
	net.run(time.Second)
	require.Equal(t, 2, nodes[2].Pool().Len())
}

func TestAFloodOfEarlyTransactionsPushesOutOnlyItsSenders(t *testing.T) {
	net := newNetwork(t, hbs.Concurrent, 1)
	nodes := net.line(3)
	parent := ct.Spend(net.model.CoinAt(ct.Root))
	nodes[1].tell(nodes[0], peer.TxMessage(ct.Root, ct.Spend(ct.Output(parent))))
	flooded := ct.Spend(net.model.CoinAt(ct.Root))
	nodes[1].tell(nodes[2], peer.TxMessage(ct.Root, ct.Spend(ct.Output(flooded))))
	for i := range uint32(1024) {
		unknown := ct.Output(parent)
		unknown.OutPoint.Index = 9
		nodes[1].tell(nodes[2], peer.TxMessage(ct.Root, ct.Spend(unknown, ct.Variant(i))))
	}
	nodes[1].tell(nodes[0], peer.TxMessage(ct.Root, parent))
	nodes[1].tell(nodes[0], peer.TxMessage(ct.Root, flooded))
	net.run(2 * time.Second)
	require.Equal(t, 3, nodes[1].Pool().Len())
}

func TestEachPeerIsSentWhatItsScopeNeeds(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 3)
	miner := net.add(peer.Config{})
	holder, follower := net.add(holding(ct.At(2, 0)), miner), net.add(holding(ct.At(2, 1)), miner)
	net.add(holding(ct.At(2, 3)), miner)
	light := net.add(peer.Config{Chain: chain.Config{Scope: chain.Scope{Mode: chain.Light}}}, miner)
	net.run(time.Second)
	audience := func(b *hbs.Block) map[peer.Kind][]string {
		to := make(map[peer.Kind][]string)
		for _, p := range ct.Must(miner.AddBlock(net.now, b)).Publish {
			to[p.Kind] = p.To
		}
		return to
	}
	require.Equal(t, map[peer.Kind][]string{peer.Body: {holder.name}, peer.Header: {follower.name}}, audience(miner.build(ct.At(2, 0))))
	require.Equal(t, []string{light.name}, audience(miner.build(ct.Root))[peer.Header])
}

func TestANewPeerGetsTheMempool(t *testing.T) {
	net := newNetwork(t, hbs.Concurrent, 2)
	first := net.add(peer.Config{})
	first.pay(left, bob)
	first.pay(right, bob)
	second := net.add(holding(right), first)
	net.run(time.Second)
	require.Equal(t, 1, second.Pool().Len())
}

// Otherwise anyone could have an honest node dropped by its peers.
func TestAForgeryUnderAKnownNameIsNotPassedOn(t *testing.T) {
	net := newNetwork(t, hbs.Concurrent, 1)
	nodes := net.line(2)
	relays := func(m peer.Message) bool { return len(nodes[1].tell(nodes[0], m).Publish) > 0 }
	tx := ct.Spend(net.model.CoinAt(ct.Root))
	require.True(t, relays(peer.TxMessage(ct.Root, tx)))
	require.False(t, relays(peer.TxMessage(ct.Root, ct.Edited(tx, ct.Witness([]byte{1})))))

	b := net.model.Mine(ct.Root)
	require.True(t, relays(gossip(b)))
	require.False(t, relays(gossip(&hbs.Block{Header: b.Header, Txs: []*hbs.Tx{tx}})))
}

func TestAPeerThatSendsWhatNoHonestOneWouldIsDropped(t *testing.T) {
	net := newNetwork(t, hbs.Concurrent, 2)
	n := net.add(peer.Config{})
	spoiled := func(spoil func(*hbs.Block)) *hbs.Block {
		b := net.model.Build(left)
		spoil(b)
		return ct.Remine(b)
	}
	parent := net.model.Build(left)
	greedy, badChild := spoiled(func(b *hbs.Block) { b.Minted++ }), spoiled(func(b *hbs.Block) { b.Base.PrevBlock = parent.Hash() })
	tx := ct.Spend(net.model.CoinAt(left))
	misplaced := gossip(parent)
	misplaced.Shard = right
	text := func(kind peer.Kind, data string) peer.Message { return peer.Message{Kind: kind, Data: []byte(data)} }

	for _, c := range []struct {
		reason   string
		messages []peer.Message
	}{
		{"item of kind", []peer.Message{text(peer.Body, "garbage")}},
		{"does not meet its target", []peer.Message{gossip(ct.Unsolve(net.model.Build(left)))}},
		{"wrong reward", []peer.Message{gossip(greedy)}},
		{"does not belong", []peer.Message{misplaced}},
		{"wrong height", []peer.Message{gossip(badChild), gossip(parent)}},
		{"belongs in shard 1/0", []peer.Message{peer.TxMessage(right, tx)}},
		{"outputs exceed inputs", []peer.Message{peer.TxMessage(left, ct.Edited(tx, ct.Paying(1<<50)))}},
		{"oversized", []peer.Message{{Kind: peer.Request, Data: make([]byte, peer.Request.MaxData()+1)}}},
		{"invalid character", []peer.Message{text(peer.Request, "garbage")}},
		{"not in the tree", []peer.Message{text(peer.Request, `{"method":"hello","hold":{"level":9}}`)}},
		{"malformed", []peer.Message{text(peer.Request, `{"method":"piece","piece":"AAAA"}`)}},
		{"names no item", []peer.Message{text(peer.Have, "b")}},
		{"names no item", []peer.Message{text(peer.Want, strings.Repeat("x", 33))}},
		{"no peer ID", []peer.Message{text(peer.Route, `{"kind":1,"origin":"<"}`)}},
	} {
		sender := net.add(peer.Config{}, n)
		for _, m := range c.messages {
			n.tell(sender, m)
		}
		require.NotContains(t, n.links, sender, c.reason)
		drop := n.drops[len(n.drops)-1]
		require.ErrorIs(t, drop.Reason, peer.ErrPeer)
		require.ErrorContains(t, drop.Reason, c.reason)
	}

	// What an honest peer with another clock, tip or release might send costs it nothing.
	honest, unknown := net.add(peer.Config{}, n), ct.Spend(ct.Output(tx))
	for _, m := range []peer.Message{
		gossip(spoiled(func(b *hbs.Block) { b.Base.Timestamp = b.Base.Timestamp.AddDate(0, 0, 1) })),
		peer.TxMessage(ct.Must(net.model.Round().Place(unknown)), unknown),
		text(peer.Request, `{"method":"novel","novel":1}`), text(peer.Want+1, "novel"), {Kind: peer.Reply, Serial: 99},
	} {
		n.tell(honest, m)
	}
	require.Contains(t, n.links, honest)
}

func TestAPeerThatRepliesFalselyIsDropped(t *testing.T) {
	for method, reason := range map[string]string{"hello": "invalid character", "roots": "item of kind", "piece": "wrong piece", "blocks": "item of kind"} {
		net := newNetwork(t, hbs.Merged, 2)
		liar := net.add(peer.Config{})
		net.rounds(12, liar)
		var serials []uint64
		net.tamper = func(l *letter) bool {
			if isRequest(l.Message, method) && l.to == liar {
				serials = append(serials, l.Serial)
			}
			if l.from == liar && l.Kind == peer.Reply && len(l.Data) > 0 && slices.Contains(serials, l.Serial) {
				l.Data = []byte("garbage")
			}
			return true
		}
		n := net.add(withSnapshot(peer.Config{}), liar)
		net.run(time.Second)
		require.Len(t, n.drops, 1, method)
		require.ErrorIs(t, n.drops[0].Reason, peer.ErrPeer)
		require.ErrorContains(t, n.drops[0].Reason, reason)
	}
}

func TestAPeerOfAnotherNetworkOrWithNoGreetingIsLetGoWithoutBlame(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 2)
	n := net.add(peer.Config{})
	net.add(peer.Config{}, n).paused = true
	net.rules = ct.Rules(t, hbs.Merged, 3)
	stranger := net.add(peer.Config{}, n)
	net.run(15 * time.Second)
	require.Empty(t, n.links)
	drops := slices.Concat(stranger.drops, n.drops)
	require.ErrorContains(t, drops[0].Reason, "another network")
	require.ErrorContains(t, drops[len(drops)-1].Reason, "has not said")
	for _, d := range drops {
		require.NotErrorIs(t, d.Reason, peer.ErrPeer)
	}
}

func TestStrangersLeaveAChainThatCoversAnInvalidBlock(t *testing.T) {
	for _, trusting := range []bool{false, true} {
		net := newNetwork(t, hbs.Merged, 2)
		holder := net.add(holding(left))
		config := holding(right)
		config.NoDisputes = trusting
		stranger := net.add(config, holder)
		cheat := net.add(peer.Config{}, holder, stranger)
		net.run(time.Second)
		cheat.paused = true

		theft := ct.Spend(net.model.CoinAt(left), ct.Paying(1<<50))
		forged, fooled := net.model.Forge(left, theft), net.model.Peer(chain.Config{Scope: config.Chain.Scope})
		fooled.Add(forged)
		covering := fooled.Mine(ct.Root)
		stranger.tell(cheat, gossip(&hbs.Block{Header: forged.Header}))
		stranger.tell(cheat, gossip(covering))
		require.True(t, stranger.Chain().IsBest(covering.Hash()))
		holder.tell(cheat, gossip(forged))
		net.run(5 * time.Second)
		require.Equal(t, trusting, stranger.Chain().IsBest(covering.Hash()))
		require.Contains(t, holder.links, stranger)
	}
}

func FuzzReceive(f *testing.F) {
	for _, m := range []peer.Message{
		{Kind: peer.Request, Data: []byte(`{"method":"inventory","hold":{"level":1,"index":1}}`)},
		{Kind: peer.Request, Data: []byte(`{"method":"holdings","script":"UQ==","mode":2}`)},
		{Kind: peer.Request, Data: []byte(`{"method":"proofs","coins":[{"index":1}],"shard":{"level":-7}}`)},
		{Kind: peer.Route, Data: []byte(`{"kind":3,"ticket":1,"holder":"x","shard":{"level":99}}`)},
		{Kind: peer.Reply, Serial: 2, Data: []byte(`{"shard":{"level":-1,"index":5}}`)},
		{Kind: peer.Dispute, Data: []byte{1}},
		gossip(ct.New(f, hbs.Merged, 2, everySecond).Mine(left)),
	} {
		f.Add(m.Encode())
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := peer.DecodeMessage(data)
		if err != nil {
			require.ErrorIs(t, err, peer.ErrPeer)
			return
		}
		require.Equal(t, data, m.Encode())
		net := newNetwork(t, hbs.Merged, 2)
		n := net.add(peer.Config{})
		sender := net.add(holding(left), n)
		net.run(2 * latency)
		n.tell(sender, m)
		net.rounds(1, n)
		require.Equal(t, peer.Synced, n.State())
	})
}
