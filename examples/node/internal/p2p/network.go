// Package p2p connects a node to its peers with libp2p: a Kademlia DHT to find
// the holders of a shard, GossipSub topics for what is new, and streams for
// requests, routed transactions and disputes. It only carries the messages of the
// library's engine, and bans the peers that break their framing or that the engine blames.
package p2p

import (
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p"
	dht "github.com/libp2p/go-libp2p-kad-dht"
	pubsub "github.com/libp2p/go-libp2p-pubsub"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-libp2p/p2p/net/connmgr"
	"github.com/libp2p/go-libp2p/p2p/security/noise"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
	ma "github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"

	"github.com/hbslib/go-hbs/examples/node/internal/metrics"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	engine "github.com/hbslib/go-hbs/hbs/peer"
)

// version is part of the name of every protocol and topic.
const version = 1

// MaxItemBytes bounds a frame of gossip or of a reply. It has room for the heaviest block of
// the built-in network, and the wrapping of GossipSub.
const MaxItemBytes = 1<<20 + 2*hbs.MaxHeaderBytes

// maxItem is [MaxItemBytes], and more on a network with heavier blocks.
func (n *Network) maxItem() int {
	return MaxItemBytes + max(0, n.config.Rules.Params().MaxWeight-testnet.MaxWeight)
}

// Config sets a network up.
type Config struct {
	Rules   *hbs.Rules
	Scope   chain.Scope
	Key     [32]byte // the seed of the node's identity
	Listen  ma.Multiaddr
	Public  ma.Multiaddr    // at which others reach Listen, if that is another address
	Peers   []peer.AddrInfo // dialled for as long as the node runs
	Log     *slog.Logger
	Metrics *metrics.Set
}

// A Handler takes what peers send, as a ledger.Node does. It calls the network under its
// own lock, so the network never calls it under its.
type Handler interface {
	Connect(name string, addr netip.Addr)
	Disconnect(name string)
	Deliver(from string, m engine.Message) (relay bool)
	DeliverReply(from string, serial uint64, frames [][]byte)
	Wrote(to string, bytes int)
}

// A Network is one node's connections, and its ledger.Transport. It is safe for concurrent use.
type Network struct {
	config  Config
	handler Handler
	gate    *gate
	backoff backoff
	host    host.Host
	dht     *dht.IpfsDHT
	gossip  *pubsub.PubSub
	topics  map[topic]*pubsub.Topic
	heard   map[topic]pubsub.RelayCancelFunc
	levels  atomic.Int64 // that it takes part in
	held    atomic.Pointer[chain.Scope]
	moved   chan struct{} // tells of a change in either

	routes, disputes, homing *lane
	news                     chan engine.Message // to be published

	// presence orders what the handler is told of connections.
	presence sync.Mutex
	tracked  map[peer.ID]network.Conn // by which it knows each peer

	ctx    context.Context // ends with Close
	cancel context.CancelFunc
	search chan struct{} // wakes discovery

	mu         sync.Mutex
	closed     bool
	tasks      sync.WaitGroup
	peers      map[peer.ID]Peer
	warned     map[peer.ID]bool           // given peers whose failure is in the log
	disputants map[peer.ID]network.Stream // each peer's inbound stream of disputes
	calls      map[exchange]context.CancelFunc
	answers    map[exchange]*answer
	serial     uint64 // of the last answer
}

// Prefix starts the name of every protocol and topic, so that nodes of another
// version or network have none in common with this one.
func Prefix(rules *hbs.Rules) string {
	return fmt.Sprintf("/hbs/%d/%.16s", version, rules.Genesis().String())
}

func (n *Network) protocol(name string) protocol.ID {
	return protocol.ID(Prefix(n.config.Rules) + "/" + name)
}

// New returns a network that has no connections until [Network.Start].
func New(config Config) (*Network, error) {
	n := &Network{
		config: config, gate: newGate(config), search: make(chan struct{}, 1), moved: make(chan struct{}, 1),
		topics: make(map[topic]*pubsub.Topic), heard: make(map[topic]pubsub.RelayCancelFunc), peers: make(map[peer.ID]Peer),
		warned: make(map[peer.ID]bool), disputants: make(map[peer.ID]network.Stream),
		routes: newRouteLane(), disputes: newDisputeLane(), homing: newHomingLane(), news: make(chan engine.Message, maxNews),
		tracked: make(map[peer.ID]network.Conn), calls: make(map[exchange]context.CancelFunc), answers: make(map[exchange]*answer),
	}
	n.held.Store(&config.Scope)
	n.levels.Store(int64(testnet.Depth(config.Rules.FirstRound())))
	var err error
	if n.host, err = newHost(config, n.gate); err != nil {
		return nil, err
	}
	interfaces, _ := manet.InterfaceMultiaddrs() // without them, none is public
	mode := dht.ModeClient
	if config.reachable(interfaces) {
		mode = dht.ModeServer
	}
	// The DHT's own prefix and empty bootstrap list keep it apart from all others.
	n.dht, err = dht.New(n.host, dht.Mode(mode), dht.ProtocolPrefix(protocol.ID(Prefix(config.Rules))), dht.DisableValues())
	if err != nil {
		return nil, errors.Join(err, n.host.Close())
	}
	n.ctx, n.cancel = context.WithCancel(context.Background())
	return n, nil
}

// newHost asks for TCP, Noise and yamux alone. Relays are on unless turned off;
// port mapping, hole punching and multicast discovery are off unless asked for.
func newHost(config Config, gate *gate) (host.Host, error) {
	key, err := crypto.UnmarshalEd25519PrivateKey(ed25519.NewKeyFromSeed(config.Key[:]))
	if err != nil {
		return nil, err
	}
	connections, err := connmgr.NewConnManager(64, 96, connmgr.WithGracePeriod(20*time.Second))
	if err != nil {
		return nil, err
	}
	resources, err := newResourceManager()
	if err != nil {
		return nil, err
	}
	return libp2p.New(
		libp2p.Identity(key),
		libp2p.NoListenAddrs,
		libp2p.AddrsFactory(func(own []ma.Multiaddr) []ma.Multiaddr {
			if config.Public == nil {
				return own
			}
			return append([]ma.Multiaddr{config.Public}, own...)
		}),
		// With port reuse a second node could listen on a port that is taken.
		libp2p.Transport(tcp.NewTCPTransport, tcp.DisableReuseport()),
		libp2p.Security(noise.ID, noise.New),
		libp2p.DisableRelay(),
		libp2p.DisableMetrics(),
		libp2p.Ping(false),
		libp2p.MultiaddrResolver(noDNS{}),
		libp2p.ConnectionGater(gate),
		libp2p.ConnectionManager(connections),
		libp2p.ResourceManager(resources),
		libp2p.UserAgent("go-hbs-node"),
	)
}

// Start listens, and begins to dial and to look for peers.
func (n *Network) Start(handler Handler) error {
	n.handler = handler
	if err := n.startGossip(); err != nil {
		return err
	}
	n.host.SetStreamHandler(n.protocol("request"), n.inbound(n.serve))
	n.host.SetStreamHandler(n.protocol(n.routes.name), n.inbound(n.receiveRouted))
	if n.config.Rules.Params().Structure == hbs.Merged {
		n.host.SetStreamHandler(n.protocol(n.disputes.name), n.inbound(n.receiveDisputes))
	}
	if n.config.Rules.Params().Spend == hbs.HomeShard {
		n.host.SetStreamHandler(n.protocol(n.homing.name), n.inbound(n.receiveHoming))
	}
	n.watchConnections()
	if err := n.host.Network().Listen(n.config.Listen); err != nil {
		return fmt.Errorf("listening for peers on %v: %w", n.config.Listen, err)
	}
	for _, given := range n.config.Peers {
		n.host.ConnManager().Protect(given.ID, "given")
		n.spawn(func() { n.keepDialling(given) })
	}
	n.spawn(n.publishNews)
	n.spawn(n.discover)
	if n.dht.Mode() == dht.ModeServer {
		n.spawn(n.advertise)
	} else {
		n.config.Log.Info("not listed for other nodes", "reason", "it seems to be behind NAT; -public gives an address at which they reach it")
	}
	return nil
}

// Send passes a message on without waiting. Any but a reply may be lost, which the engine allows for.
func (n *Network) Send(e engine.Envelope) {
	to, err := peer.Decode(e.To)
	if err != nil {
		return
	}
	switch x := (exchange{to, e.Serial}); e.Kind {
	case engine.Request:
		n.call(x, e.Data)
	case engine.Cancel:
		n.hangUp(x)
	case engine.Reply, engine.Refuse:
		n.reply(x, e.Message)
	case engine.Route:
		n.post(n.routes, to, e.Data)
	case engine.Homing:
		n.post(n.homing, to, e.Encode())
	case engine.Dispute:
		n.config.Metrics.DisputeBytes.WithLabelValues("sent").Add(float64(len(e.Data)))
		n.post(n.disputes, to, e.Data)
	default: // gossip is published
	}
}

// ID returns the node's identity.
func (n *Network) ID() peer.ID { return n.host.ID() }

// Address returns what other nodes dial to reach this one.
func (n *Network) Address() string {
	address := n.config.Public
	if address == nil {
		address = n.host.Network().ListenAddresses()[0]
	}
	return fmt.Sprintf("%v/p2p/%v", address, n.ID())
}

// Close ends all connections. Once it returns, the handler is called no more.
func (n *Network) Close() error {
	n.mu.Lock()
	n.closed = true
	n.mu.Unlock()
	n.cancel()
	err := errors.Join(n.dht.Close(), n.host.Close())
	n.tasks.Wait()
	return err
}

// enter starts a task for which Close waits, unless it is too late.
func (n *Network) enter() bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	if !n.closed {
		n.tasks.Add(1)
	}
	return !n.closed
}

func (n *Network) spawn(task func()) {
	if n.enter() {
		go func() {
			defer n.tasks.Done()
			task()
		}()
	}
}

// sleep reports whether the network is still open afterwards.
func (n *Network) sleep(d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-n.ctx.Done():
		return false
	}
}
