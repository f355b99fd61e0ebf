package peer_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/btcsuite/btcd/txscript"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/peer"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/segment"
)

func TestABlockOfSeveralMegabytesIsGossipedAndFetched(t *testing.T) {
	const pairs, payments = 200, 18
	script := append(bytes.Repeat([]byte{txscript.OP_2DROP}, pairs), txscript.OP_TRUE)
	program := sha256.Sum256(script)
	witness := append(slices.Repeat([][]byte{make([]byte, txscript.MaxScriptElementSize)}, 2*pairs), script)
	var coins []hbs.Coin
	var txs []*hbs.Tx
	for i := range payments {
		coins = append(coins, ct.GenesisCoin(1000+i, 0, segment.BTC, append([]byte{txscript.OP_0, txscript.OP_DATA_32}, program[:]...)))
		txs = append(txs, ct.Spend(coins[i], ct.Witness(witness...), ct.Paying(1000)))
	}
	net := newNetwork(t, hbs.Concurrent, 1, ct.Coins(coins...))
	heavy := net.model.Mine(ct.Root, txs...)
	require.Greater(t, len(gossip(heavy).Data), 3_500_000)

	nodes := net.line(2)
	nodes[0].give(heavy)
	net.run(latency)
	require.True(t, nodes[1].Chain().IsBest(heavy.Hash()))
	net.tamper = nil
	late := net.add(peer.Config{}, nodes[1])
	net.run(time.Second)
	net.requireAgreement(nodes[0], nodes[1], late)
}

// count has the network add up the data that arrives, by its kind.
func (net *network) count() map[peer.Kind]int {
	sizes := make(map[peer.Kind]int)
	net.tamper = func(l *letter) bool {
		sizes[l.Kind] += len(l.Data)
		return true
	}
	return sizes
}

func TestAnInventoryLeavesOutWhatTheAskerHas(t *testing.T) {
	net := newNetwork(t, hbs.Concurrent, 2)
	miner := net.add(peer.Config{})
	n := net.add(holding(left), miner)
	net.run(time.Second)
	for range 20 {
		miner.mine(left)
		miner.mine(right)
	}
	net.run(latency)
	sizes := net.count()
	net.run(5 * time.Second)
	require.Positive(t, sizes[peer.Request])
	require.Zero(t, sizes[peer.Reply])

	// It lists what follows a tip, and the whole round of a shard in which the asker has a fork.
	net.tamper = func(*letter) bool { return false }
	n.mine(left)
	miner.mine(left)
	miner.mine(left)
	miner.mine(right)
	net.run(latency)
	net.tamper = nil
	net.run(15 * time.Second)
	net.requireAgreement(miner, n)
}

// diamond returns a first node, and a last one that hears of its gossip from three others.
func (net *network) diamond() (first *node, between []*node, last *node) {
	first = net.add(peer.Config{})
	for range 3 {
		between = append(between, net.add(peer.Config{}, append(slices.Clone(between), first)...))
	}
	last = net.add(peer.Config{}, between...)
	net.run(time.Second / 2)
	return first, between, last
}

func TestGossipComesToEachNodeOnce(t *testing.T) {
	net := newNetwork(t, hbs.Concurrent, 1)
	first, _, last := net.diamond()
	sizes := net.count()
	tx := first.pay(ct.Root, bob)
	net.run(4 * latency)
	require.Equal(t, 1, last.Pool().Len())
	b := first.mine(ct.Root)
	net.run(4 * latency)
	require.True(t, last.Chain().IsBest(b.Hash()))
	net.run(time.Minute)
	require.Equal(t, 4*(len(peer.TxMessage(ct.Root, tx).Data)+len(gossip(b).Data)), sizes[peer.Body])
}

func TestPeersThatAnnounceAndKeepAnItemHoldItUpForASecond(t *testing.T) {
	net := newNetwork(t, hbs.Concurrent, 1)
	first, between, last := net.diamond()
	net.tamper = func(l *letter) bool { return l.Kind != peer.Want || l.to == between[2] }
	first.pay(ct.Root, bob)
	net.run(time.Second)
	require.Zero(t, last.Pool().Len())
	net.run(4 * latency)
	require.Equal(t, 1, last.Pool().Len())
}

func TestAnnouncementsAndWantsBuyLittle(t *testing.T) {
	net := newNetwork(t, hbs.Concurrent, 1)
	nodes := net.line(3)
	hash := nodes[0].mine(ct.Root).Hash()
	net.run(latency)
	answers := func(from *node, kind peer.Kind, data []byte) int {
		return len(nodes[1].Receive(net.now, from.name, peer.Message{Kind: kind, Data: data}).Send)
	}
	block := append([]byte{'b'}, hash[:]...)
	require.Zero(t, answers(nodes[0], peer.Want, block), "it was not announced to its sender")
	require.Equal(t, 1, answers(nodes[2], peer.Want, block))
	require.Zero(t, answers(nodes[2], peer.Want, block))

	asked := 0
	for i := range 5000 {
		asked += answers(nodes[2], peer.Have, fmt.Appendf(nil, "b%032d", i))
	}
	require.Equal(t, 4096, asked)
	require.Equal(t, 1, answers(nodes[0], peer.Have, fmt.Appendf(nil, "t%032d", 0)))
	net.run(time.Second)
	require.Equal(t, 1, answers(nodes[2], peer.Have, fmt.Appendf(nil, "b%032d", 0)))
}

func TestLagLetsNodesTalkOverSlowLinks(t *testing.T) {
	for lag, peers := range map[time.Duration]int{0: 0, 20 * time.Second: 1} {
		net := newNetwork(t, hbs.Concurrent, 1)
		a, b := net.add(peer.Config{Lag: lag}), net.add(peer.Config{Lag: lag})
		a.connect(b)
		for i := range net.flight {
			net.flight[i].due = net.now.Add(20 * time.Second)
		}
		net.run(time.Minute)
		require.Len(t, a.Status().Peers, peers)
	}
}

func TestASharedBlockIsCheckedLikeAnyOther(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 1)
	good, bad := net.model.Build(ct.Root), ct.Unsolve(net.model.Build(ct.Root))
	sender := net.add(peer.Config{})
	n := net.add(peer.Config{Decoded: func(data []byte) *hbs.Block { return map[string]*hbs.Block{"good": good, "bad": bad}[string(data)] }}, sender)
	n.tell(sender, peer.Message{Kind: peer.Body, Data: []byte("good")})
	require.True(t, n.Chain().Has(good.Hash()))
	n.tell(sender, peer.Message{Kind: peer.Body, Data: []byte("bad")})
	require.ErrorIs(t, n.drops[0].Reason, hbs.ErrWork)
}
