package p2p

import (
	"crypto/sha256"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"sync/atomic"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/metrics"
	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/hbs"
	engine "github.com/hbslib/go-hbs/hbs/peer"
)

func TestOnlyANodeThatCanBeReachedServesTheDHT(t *testing.T) {
	at := func(ip string) ma.Multiaddr { return ma.StringCast("/ip4/" + ip + "/tcp/1") }
	given := func(ip string) []peer.AddrInfo { return []peer.AddrInfo{{Addrs: []ma.Multiaddr{at(ip)}}} }
	const public, home = "1.2.3.4", "192.168.1.2"
	for name, c := range map[string]struct {
		Config
		machine string
		want    bool
	}{
		"on loopback":    {Config{Listen: at("127.0.0.1"), Peers: given("127.0.0.1")}, home, true},
		"on a LAN":       {Config{Listen: at("0.0.0.0"), Peers: given("192.168.1.3")}, home, true},
		"on a server":    {Config{Listen: at("0.0.0.0"), Peers: given(public)}, public, true},
		"behind NAT":     {Config{Listen: at("0.0.0.0"), Peers: given(public)}, home, false},
		"not listening":  {Config{Listen: at("127.0.0.1"), Peers: given(public)}, public, false},
		"port forwarded": {Config{Listen: at(home), Public: at(public), Peers: given(public)}, home, true},
	} {
		require.Equal(t, c.want, c.reachable([]ma.Multiaddr{at("127.0.0.1"), at(c.machine)}), name)
	}
}

// deaf is a handler that does nothing, so no peer ever says what it holds.
type deaf struct{}

func (deaf) Connect(string, netip.Addr)            {}
func (deaf) Disconnect(string)                     {}
func (deaf) Deliver(string, engine.Message) bool   { return false }
func (deaf) DeliverReply(string, uint64, [][]byte) {}
func (deaf) Wrote(string, int)                     {}

func startDeaf(t *testing.T, key byte, public ma.Multiaddr, peers ...peer.AddrInfo) *Network {
	spec := nt.Spec(hbs.Concurrent)
	spec.Levels = 1
	n := nt.Must(New(Config{
		Rules: nt.Must(spec.Rules()), Key: [32]byte{key}, Listen: nt.Must(ParseListen("127.0.0.1:0")), Public: public, Peers: peers,
		Log: slog.New(slog.DiscardHandler), Metrics: metrics.New(),
	}))
	require.NoError(t, n.Start(deaf{}))
	t.Cleanup(func() { require.NoError(t, n.Close()) })
	return n
}

// A dial of a silent holder ends only after five seconds. One at a time, no two would be open at once.
func TestSilentHoldersAreDialledSideBySide(t *testing.T) {
	const silent = 4
	seed := startDeaf(t, 0, nil)
	var open atomic.Int64
	for i := range byte(silent) {
		listener := nt.Must(net.Listen("tcp", "127.0.0.1:0"))
		t.Cleanup(func() { require.NoError(t, listener.Close()) })
		go func() {
			if conn, err := listener.Accept(); err == nil {
				open.Add(1)
				_, _ = io.Copy(io.Discard, conn) // until the dial is given up
				open.Add(-1)
				_ = conn.Close()
			}
		}()
		// The seed has the record of a holder that is no node of the DHT any more.
		holder := startDeaf(t, i+1, nt.Must(ParseListen(listener.Addr().String())))
		seed.Ban(holder.ID()) // or it would dial the holder too
		name := sha256.Sum256([]byte(seed.topicName(topic{})))
		key := append([]byte{0x12, sha256.Size}, name[:]...) // as a multihash
		require.NoError(t, seed.dht.ProviderStore().AddProvider(t.Context(), key, nt.Must(ParsePeer(holder.Address()))))
	}
	startDeaf(t, silent+1, nil, nt.Must(ParsePeer(seed.Address())))
	require.Eventually(t, func() bool { return open.Load() == silent }, nt.Patience, 10*time.Millisecond)
}
