package p2p

import (
	"log/slog"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/metrics"
	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/hbs"
	engine "github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/shard"
)

// An inbox is a handler that keeps the messages which it is given.
type inbox struct {
	deaf
	messages chan engine.Message
}

func (i inbox) Deliver(_ string, m engine.Message) bool {
	i.messages <- m
	return false
}

func TestAHomingMessageKeepsItsNumberAndShard(t *testing.T) {
	rules, got := nt.Must(hbs.NewRules(nt.Must(hbs.TestNetworkParams("test", 2, 2)))), inbox{messages: make(chan engine.Message, 1)}
	start := func(key byte, peers ...peer.AddrInfo) *Network {
		n := nt.Must(New(Config{
			Rules: rules, Key: [32]byte{key}, Listen: nt.Must(ParseListen("127.0.0.1:0")), Peers: peers,
			Log: slog.New(slog.DiscardHandler), Metrics: metrics.New(),
		}))
		require.NoError(t, n.Start(got))
		t.Cleanup(func() { require.NoError(t, n.Close()) })
		return n
	}
	home := start(0)
	source := start(1, nt.Must(ParsePeer(home.Address())))
	require.Eventually(t, func() bool { return source.connected(home.ID()) }, nt.Patience, 10*time.Millisecond)

	sent := engine.Message{Kind: engine.Homing, Serial: 300, Shard: shard.Position{Level: 1, Index: 1}, Data: []byte("o")}
	source.Send(engine.Envelope{To: home.ID().String(), Message: sent})
	select {
	case m := <-got.messages:
		require.Equal(t, sent, m)
	case <-time.After(nt.Patience):
		t.Fatal("it has not come")
	}
}
