package peer_test

import (
	"net/netip"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/peer"
)

func TestAScriptThatFitsNoRequestGetsNobodyBanned(t *testing.T) {
	net, a, b := halves(t)
	r, _ := a.await(a.Funds(net.now, make([]byte, 100<<10)))
	require.Empty(t, b.drops)
	require.ErrorIs(t, r.Err, hbs.ErrParams)
	_, unreachable := a.balance(make([]byte, 64<<10))
	require.Empty(t, unreachable)
}

// An orphan remembers its sender, so that it can be blamed.
func TestAPeerThatHasLeftKeepsNoInventoryInMemory(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 2)
	n := net.add(peer.Config{})
	net.model.Mine(left)
	orphan := gossip(net.model.Mine(left))
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	reply := func(serial uint64, frames int) peer.Output {
		for range frames {
			n.Receive(net.now, "p", peer.Message{Kind: peer.Reply, Serial: serial, Data: []byte("{}")})
		}
		return n.Receive(net.now, "p", peer.Message{Kind: peer.Reply, Serial: serial})
	}
	inventory := reply(n.Connect(net.now, "p", netip.Addr{}).Send[0].Serial, 1).Send[0].Serial
	n.Receive(net.now, "p", orphan)
	before := heap()
	reply(inventory, 1<<16)
	n.Disconnect(net.now, "p")
	require.Less(t, heap()-before, int64(1<<20))
	require.Len(t, n.Chain().Missing(), 1)
}
