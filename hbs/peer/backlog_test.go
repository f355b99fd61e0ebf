package peer_test

import (
	"bytes"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/peer"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/segment"
)

func TestANewNodeGetsTheMempoolsOfItsPeers(t *testing.T) {
	const payments, peers = 600, 3 // more than one request names
	var coins []hbs.Coin
	for i := range payments {
		coins = append(coins, ct.GenesisCoin(1000+i, 0, segment.BTC, ct.Anyone()))
	}
	for name, c := range map[string]struct {
		spoil  func(l *letter) (arrives bool)
		wait   time.Duration
		copies int
	}{
		"each payment once": {func(*letter) bool { return true }, time.Second, 1},
		"although two keep what they list": {func(l *letter) bool {
			return l.to.name == "n0" || !bytes.Contains(l.Data, []byte(`"hashes"`)) || !isRequest(l.Message, "mempool")
		}, 5 * time.Second, 1},
		"from released nodes, which make no list": {func(l *letter) bool {
			l.Data = bytes.Replace(l.Data, []byte(`"list":`), []byte(`"unknown":`), 1)
			return true
		}, time.Second, peers},
	} {
		t.Run(name, func(t *testing.T) {
			net := newNetwork(t, hbs.Concurrent, 1, ct.Coins(coins...))
			others := net.mesh(make([]peer.Config, peers)...)
			for _, coin := range coins {
				others[0].handle(ct.Must(others[0].AddTx(net.now, ct.Spend(coin))))
			}
			net.run(time.Second)
			n, copies := net.add(peer.Config{}, others...), 0
			net.tamper = func(l *letter) bool {
				if l.to == n && len(l.Data) > 33 && l.Data[0] == 't' {
					copies++
				}
				return c.spoil(l)
			}
			net.run(c.wait)
			require.Equal(t, payments, n.Pool().Len())
			require.Equal(t, c.copies*payments, copies)
			net.requireAgreement(net.nodes...)
		})
	}
}

func TestANodeGetsTheMempoolsOfItsPeersAgainAfterASnapshot(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 2)
	a := net.add(pruning(ct.Root))
	n := net.add(pruning(ct.Root), a)
	net.rounds(4, a)
	net.tamper = func(l *letter) bool { return l.to != n }
	net.rounds(16, a)
	a.pay(left, bob)
	net.run(time.Second)
	net.tamper = nil
	net.run(time.Minute)
	require.Contains(t, n.events, peer.SnapshotEnded)
	require.Equal(t, 1, n.Pool().Len())
	net.requireAgreement(a, n)
}
