package p2p

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/control"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"

	engine "github.com/hbslib/go-hbs/hbs/peer"
)

const (
	banTime = time.Hour
	maxBans = 4096 // identities cost nothing, so their list needs a bound
)

// A gate decides which connections may exist.
type gate struct {
	// A node that was told only of loopback addresses dials no others, whatever
	// its peers name.
	loopbackOnly bool

	mu   sync.Mutex
	bans map[peer.ID]time.Time // until when
}

func newGate(config Config) *gate {
	addresses := []ma.Multiaddr{config.Listen}
	if config.Public != nil {
		addresses = append(addresses, config.Public)
	}
	for _, given := range config.Peers {
		addresses = append(addresses, given.Addrs...)
	}
	remote := slices.ContainsFunc(addresses, func(a ma.Multiaddr) bool { return !manet.IsIPLoopback(a) })
	return &gate{loopbackOnly: !remote, bans: make(map[peer.ID]time.Time)}
}

// ban reports whether the peer was allowed until now.
func (g *gate) ban(id peer.ID) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	if len(g.bans) >= maxBans {
		byEnd := func(a, b peer.ID) int { return g.bans[a].Compare(g.bans[b]) }
		delete(g.bans, slices.MinFunc(slices.Collect(maps.Keys(g.bans)), byEnd))
	}
	allowed := time.Now().After(g.bans[id])
	g.bans[id] = time.Now().Add(banTime)
	return allowed
}

func (g *gate) allows(id peer.ID) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return time.Now().After(g.bans[id])
}

func (g *gate) InterceptPeerDial(id peer.ID) bool           { return g.allows(id) }
func (g *gate) InterceptAccept(network.ConnMultiaddrs) bool { return true }

func (g *gate) InterceptAddrDial(_ peer.ID, address ma.Multiaddr) bool {
	return !g.loopbackOnly || manet.IsIPLoopback(address)
}

func (g *gate) InterceptSecured(_ network.Direction, id peer.ID, _ network.ConnMultiaddrs) bool {
	return g.allows(id)
}

func (g *gate) InterceptUpgraded(c network.Conn) (bool, control.DisconnectReason) {
	return g.allows(c.RemotePeer()), 0
}

// noDNS keeps a peer from making the node look names up.
type noDNS struct{}

var errNoDNS = errors.New("peers have IP addresses, not names")

func (noDNS) ResolveDNSAddr(context.Context, peer.ID, ma.Multiaddr, int, int) ([]ma.Multiaddr, error) {
	return nil, errNoDNS
}

func (noDNS) ResolveDNSComponent(context.Context, ma.Multiaddr, int) ([]ma.Multiaddr, error) {
	return nil, errNoDNS
}

// Judge drops a peer if err says that its message was invalid, and returns err.
func (n *Network) Judge(id peer.ID, err error) error {
	if errors.Is(err, engine.ErrPeer) && n.Ban(id) {
		n.config.Log.Warn("dropped peer", "peer", id.String(), "reason", err.Error())
		n.config.Metrics.PeersDropped.Inc()
	}
	return err
}

// Ban disconnects a peer and refuses it for an hour. It reports whether that is news.
func (n *Network) Ban(id peer.ID) bool {
	news := n.gate.ban(id)
	_ = n.host.Network().ClosePeer(id) // it is closed either way
	return news
}

// Unban lets a peer connect again.
func (n *Network) Unban(id peer.ID) {
	n.gate.mu.Lock()
	delete(n.gate.bans, id)
	n.gate.mu.Unlock()
	n.backoff.forget(id)
	n.wakeDiscovery()
}

// Banned returns the peers that are refused now.
func (n *Network) Banned() []peer.ID {
	n.gate.mu.Lock()
	defer n.gate.mu.Unlock()
	maps.DeleteFunc(n.gate.bans, func(_ peer.ID, until time.Time) bool { return time.Now().After(until) })
	ids := slices.AppendSeq([]peer.ID{}, maps.Keys(n.gate.bans))
	slices.Sort(ids)
	return ids
}
