package peer_test

import (
	"encoding/json"
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/peer"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/routing"
	"github.com/hbslib/go-hbs/segment"
)

// bulky returns a payment of about 200 KB, whose script fails.
func bulky(coin hbs.Coin, fee segment.Satoshi) *hbs.Tx {
	return ct.Spend(coin, ct.Paying(coin.Value-fee), ct.Witness(make([]byte, 200_000)))
}

// Each copy costs 7.8 ms, so 640 use up five seconds.
func TestGossipThatIsOfNoUseCostsItsSenderAHearing(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 2)
	n := net.add(peer.Config{})
	flooder, other := net.add(peer.Config{}, n), net.add(peer.Config{}, n)
	net.run(time.Second)
	heard := func(from *node, m peer.Message) bool { return len(n.Receive(net.now, from.name, m).Changes) > 0 }
	flood := peer.TxMessage(left, bulky(net.model.CoinAt(left), 0)) // without a fee, its script is not run
	for range 700 {
		heard(flooder, flood)
	}
	payment := peer.TxMessage(right, ct.Spend(net.model.CoinAt(right)))
	require.False(t, heard(flooder, payment))
	require.True(t, heard(other, payment))
	require.True(t, heard(flooder, gossip(flooder.build(right))), "its blocks have more credit")
	net.run(time.Second)
	require.True(t, heard(flooder, peer.TxMessage(left, ct.Spend(net.model.CoinAt(left)))))
	require.Empty(t, n.drops)
}

// A relay is not to blame for a script that fails, so only the charge keeps it from sending more.
func TestRoutedPaymentsAreChargedForTheirScripts(t *testing.T) {
	t.Run("in the engine", func(t *testing.T) { chargesRoutedScripts(t, peer.Config{}) })
	t.Run("handed out", func(t *testing.T) { chargesRoutedScripts(t, peer.Config{HandOutScripts: true}) })
}

func chargesRoutedScripts(t *testing.T, config peer.Config) {
	net := newNetwork(t, hbs.Merged, 2)
	n := net.add(config)
	takes := func(from *node, m peer.Message) peer.Output {
		out := n.Receive(net.now, from.name, m)
		if len(out.Checks) > 0 {
			return n.finish(out)
		}
		return out
	}
	relay := net.add(holding(right), n)
	net.run(time.Second)
	unsigned := bulky(net.model.CoinAt(left), 10_000)
	refusals := 0
	for i := range uint64(40) {
		m := routing.Message[string]{Kind: routing.Data, Ticket: routing.Ticket(i), Attempt: i + 1, Serial: i + 1, Shard: left, Origin: "far", Hops: 2, Acks: 1, Payload: unsigned.Encode()}
		if out := takes(relay, peer.Message{Kind: peer.Route, Data: ct.Must(json.Marshal(m))}); len(out.Send) > 0 {
			refusals++
		}
	}
	require.InDelta(t, 20, refusals, 1, "at a quarter of a second each")
	require.NotEmpty(t, takes(relay, peer.TxMessage(right, ct.Spend(net.model.CoinAt(right)))).Changes)
}

// Of inventories that stop at 7 MiB, 36 fit in 256.
func TestWhatIsKeptForAllPeersHasOneLimit(t *testing.T) {
	n, frame := newNetwork(t, hbs.Merged, 2).add(peer.Config{}), make([]byte, 1<<20)
	var drops []peer.Drop
	mempools := make(map[string]uint64) // the serial of each request
	for i := range 36 + 4 {
		id := fmt.Sprint("p", i)
		reply := func(to peer.Output, data []byte) peer.Output {
			return n.Receive(n.net.now, id, peer.Message{Kind: peer.Reply, Serial: to.Send[len(to.Send)-1].Serial, Data: data})
		}
		hello := n.Connect(n.net.now, id, netip.Addr{})
		reply(hello, []byte("{}"))
		inventory := reply(hello, nil)
		for _, e := range inventory.Send {
			if isRequest(e.Message, "mempool") {
				mempools[id] = e.Serial
			}
		}
		inventory.Send = slices.DeleteFunc(inventory.Send, func(e peer.Envelope) bool { return !isRequest(e.Message, "inventory") })
		for range 7 {
			drops = append(drops, reply(inventory, frame).Drop...)
		}
	}
	require.Len(t, drops, 4)
	require.Equal(t, "p0", drops[0].ID)
	require.NotErrorIs(t, drops[0].Reason, peer.ErrPeer)

	// The lists of three mempools, at 2 MiB each, do not fit beside them.
	label := append([]byte{'t'}, make([]byte, 32)...)
	for _, id := range []string{"p37", "p38", "p39"} {
		require.Contains(t, mempools, id)
		for range 1 << 16 {
			drops = append(drops, n.Receive(n.net.now, id, peer.Message{Kind: peer.Reply, Serial: mempools[id], Data: label}).Drop...)
		}
	}
	for range 4 { // what is kept is counted every 4 MiB
		drops = append(drops, n.Receive(n.net.now, "p39", peer.Message{Kind: peer.Reply, Data: frame}).Drop...)
	}
	require.Len(t, drops, 5)
	require.Equal(t, "p4", drops[4].ID)
}
