package p2p

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"

	"github.com/hbslib/go-hbs/hbs/chain"
	engine "github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/shard"
)

// A Peer is a connected node that has said what it holds.
type Peer struct {
	ID      peer.ID        `json:"id"`
	Hold    shard.Position `json:"hold"`
	Without shard.Set      `json:"without,omitzero"`
	IP      netip.Addr     `json:"ip"`
}

// Scope returns the shards that the peer keeps.
func (p Peer) Scope() chain.Scope { return chain.Scope{Hold: p.Hold, Without: p.Without} }

// ParseListen reads an IP address and port.
func ParseListen(text string) (ma.Multiaddr, error) {
	address, err := netip.ParseAddrPort(text)
	if err != nil {
		return nil, fmt.Errorf("address %q, want an IP address and port, such as 127.0.0.1:8481", text)
	}
	ip, err := manet.FromIP(address.Addr().AsSlice())
	if err != nil {
		return nil, err
	}
	return ma.NewMultiaddr(fmt.Sprintf("%v/tcp/%d", ip, address.Port()))
}

// ParsePeer reads what [Network.Address] returns.
func ParsePeer(text string) (peer.AddrInfo, error) {
	info, err := peer.AddrInfoFromString(text)
	if err != nil || len(info.Addrs) != 1 || !strings.HasPrefix(text, "/ip") || !strings.Contains(text, "/tcp/") {
		return peer.AddrInfo{}, errors.New("want /ip4/ADDRESS/tcp/PORT/p2p/ID, as the other node prints it")
	}
	return *info, nil
}

// Peers returns the connected peers, ordered by identity.
func (n *Network) Peers() []Peer {
	n.mu.Lock()
	defer n.mu.Unlock()
	peers := slices.AppendSeq([]Peer{}, maps.Values(n.peers))
	slices.SortFunc(peers, func(a, b Peer) int { return strings.Compare(string(a.ID), string(b.ID)) })
	return peers
}

// Holders returns the connected peers that hold a shard.
func (n *Network) Holders(p shard.Position) []Peer {
	return slices.DeleteFunc(n.Peers(), func(other Peer) bool { return !other.Scope().Holds(n.config.Rules.Tree(), p) })
}

func (n *Network) watchConnections() {
	changed := func(_ network.Network, c network.Conn) { n.spawn(func() { n.track(c.RemotePeer()) }) }
	n.host.Network().Notify(&network.NotifyBundle{ConnectedF: changed, DisconnectedF: changed})
}

// track brings the handler up to date on a peer. One that is back on another connection
// may have started again with another hold, and so leaves first.
func (n *Network) track(id peer.ID) {
	n.presence.Lock()
	defer n.presence.Unlock()
	if c := n.tracked[id]; c != nil {
		if !c.IsClosed() {
			return
		}
		delete(n.tracked, id)
		n.handler.Disconnect(id.String())
		n.leave(id)
	}
	for _, c := range n.host.Network().ConnsToPeer(id) {
		if !c.IsClosed() {
			ip, _ := manet.ToIP(c.RemoteMultiaddr()) // all connections are TCP
			address, _ := netip.AddrFromSlice(ip)
			n.tracked[id] = c
			n.handler.Connect(id.String(), address.Unmap())
			return
		}
	}
}

// Joined enters a peer that has told the engine what it holds.
func (n *Network) Joined(joined engine.Peer) {
	id, err := peer.Decode(joined.ID)
	if err != nil {
		return
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	n.config.Log.Info("peer joined", "peer", joined.ID, "hold", joined.Scope.Hold.String())
	n.peers[id] = Peer{id, joined.Scope.Hold, joined.Scope.Without, joined.Addr}
	delete(n.warned, id)
	n.backoff.forget(id)
	n.config.Metrics.Peers.Set(float64(len(n.peers)))
	n.wakeDiscovery()
}

// Narrowed notes that a peer holds less, so that others are found for the rest.
func (n *Network) Narrowed(narrowed engine.Peer) {
	id, _ := peer.Decode(narrowed.ID) // no peer has an invalid one
	n.mu.Lock()
	defer n.mu.Unlock()
	if p, known := n.peers[id]; known {
		p.Hold = narrowed.Scope.Hold
		n.peers[id] = p
		n.wakeDiscovery()
	}
}

func (n *Network) leave(id peer.ID) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if _, known := n.peers[id]; known {
		n.config.Log.Info("peer left", "peer", id.String())
		delete(n.peers, id)
		n.config.Metrics.Peers.Set(float64(len(n.peers)))
		n.wakeDiscovery()
	}
}

// Drop disconnects a peer without waiting, and bans it if it is to blame.
func (n *Network) Drop(d engine.Drop) {
	if id, err := peer.Decode(d.ID); err == nil {
		n.spawn(func() {
			if !errors.Is(n.Judge(id, d.Reason), engine.ErrPeer) {
				n.warn(id, d.Reason)
				_ = n.host.Network().ClosePeer(id) // it is closed either way
			}
		})
	}
}

func (n *Network) connected(id peer.ID) bool {
	return n.host.Network().Connectedness(id) == network.Connected
}

// warn logs, once until it next joins, why a given peer is out of reach.
func (n *Network) warn(id peer.ID, err error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	given := slices.ContainsFunc(n.config.Peers, func(given peer.AddrInfo) bool { return given.ID == id })
	if given && !n.warned[id] && !n.closed {
		n.warned[id] = true
		n.config.Log.Warn("cannot join peer", "peer", id.String(), "reason", err.Error())
	}
}
