package p2p

import (
	"context"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/discovery"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	rendezvous "github.com/libp2p/go-libp2p/p2p/discovery/routing"
	ma "github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
	"golang.org/x/sync/errgroup"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/shard"
)

const (
	dialTimeout   = 5 * time.Second
	lookUpTimeout = 10 * time.Second
	// Discovery pauses for twice as long each time that nothing has changed.
	shortestPause, longestPause = 500 * time.Millisecond, 30 * time.Second
	// While a shard has too few holders, one more is dialled this often: the last may be silent.
	dialStagger  = 100 * time.Millisecond
	shardsAtOnce = 32
)

// reachable reports whether peers can be expected to reach the node, given the addresses of
// its machine. One that they cannot must stay out of the DHT, whose look-ups would wait for
// it. That is a node without a public address whose given peers have one.
func (c Config) reachable(interfaces []ma.Multiaddr) bool {
	own := []ma.Multiaddr{c.Listen}
	if manet.IsIPUnspecified(c.Listen) {
		own = interfaces
	}
	return c.Public != nil || slices.ContainsFunc(own, manet.IsPublicAddr) ||
		!slices.ContainsFunc(c.Peers, func(given peer.AddrInfo) bool { return slices.ContainsFunc(given.Addrs, manet.IsPublicAddr) })
}

// due reports whether to dial a peer now, and if so counts the dial.
func (n *Network) due(id peer.ID) bool {
	return id != n.ID() && !n.connected(id) && n.gate.allows(id) && n.backoff.take(id, time.Now())
}

// dial passes over libp2p's back-off, which would keep a node that has just
// restarted out for minutes. The callers ask [Network.due] instead.
func (n *Network) dial(info peer.AddrInfo) error {
	ctx, cancel := context.WithTimeout(n.ctx, dialTimeout)
	defer cancel()
	return n.host.Connect(network.WithForceDirectDial(ctx, "paced by the caller"), info)
}

func (n *Network) keepDialling(given peer.AddrInfo) {
	for open := true; open; open = n.sleep(shortestRedial) {
		if !n.due(given.ID) {
			continue
		}
		if err := n.dial(given); err != nil {
			n.warn(given.ID, err)
		}
	}
}

func (n *Network) wakeDiscovery() {
	select {
	case n.search <- struct{}{}:
	default:
	}
}

// eachShard makes a call for several shards at a time, and reports whether all have succeeded.
func (n *Network) eachShard(call func(context.Context, shard.Position) error) bool {
	var group errgroup.Group
	group.SetLimit(shardsAtOnce)
	for _, p := range slices.Backward(n.shards()) {
		if p.Level == hbs.PlainLevel {
			continue
		}
		group.Go(func() error {
			ctx, cancel := context.WithTimeout(n.ctx, lookUpTimeout)
			defer cancel()
			return call(ctx, p)
		})
	}
	return group.Wait() == nil
}

// advertise lists the node in the DHT under each shard that it holds. A record lives for two
// days at the nodes nearest to its name, so it is renewed every few hours, or when the DHT
// has doubled and has nearer ones, or the tree has grown. After a failure the node tries again, ever more slowly.
func (n *Network) advertise() {
	const renewal = 3 * time.Hour
	directory := rendezvous.NewRoutingDiscovery(n.dht)
	var due time.Time
	levels := n.levels.Load()
	for known, retry := 0, longestPause; n.sleep(shortestPause); {
		if reached := n.levels.Load(); reached > levels {
			due, levels = time.Time{}, reached
		}
		size := n.dht.RoutingTable().Size()
		if known = min(known, size); size == 0 || (size < 2*known && time.Now().Before(due)) {
			continue
		}
		listed := n.eachShard(func(ctx context.Context, p shard.Position) (err error) {
			if n.scope().Holds(n.config.Rules.Tree(), p) {
				_, err = directory.Advertise(ctx, n.topicName(topic{shard: p}))
			}
			return err
		})
		if known = size; listed {
			due, retry = time.Now().Add(renewal), longestPause
		} else {
			n.config.Log.Debug("cannot advertise all shards")
			due, retry = time.Now().Add(retry), min(2*retry, renewal)
		}
	}
}

// discover looks up the holders of the shards for which the node has too few peers.
func (n *Network) discover() {
	for pause := shortestPause; n.sleep(shortestPause); {
		if n.dht.RoutingTable().Size() > 0 {
			n.eachShard(n.lookUp)
		}
		select {
		case <-n.search:
			pause = shortestPause
		case <-time.After(pause):
			pause = min(2*pause, longestPause)
		case <-n.ctx.Done():
		}
	}
}

// lookUp does not wait for its dials, so no silent holder keeps it from the next.
func (n *Network) lookUp(ctx context.Context, p shard.Position) error {
	wanted := 2 // to ask for coins and proofs, and to route to
	if n.scope().Follows(n.config.Rules.Tree(), p) {
		wanted = 6 // a gossip mesh
	}
	if len(n.Holders(p)) >= wanted {
		return nil
	}
	found, err := rendezvous.NewRoutingDiscovery(n.dht).FindPeers(ctx, n.topicName(topic{shard: p}), discovery.Limit(32))
	if err != nil {
		return err
	}
	for info := range found {
		if len(n.Holders(p)) >= wanted {
			break
		}
		if n.due(info.ID) {
			n.spawn(func() { _ = n.dial(info) }) // the next look-up makes up for a failure
			n.sleep(dialStagger)
		}
	}
	return nil
}
