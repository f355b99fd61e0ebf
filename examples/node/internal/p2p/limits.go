package p2p

import (
	"net/netip"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	rcmgr "github.com/libp2p/go-libp2p/p2p/host/resource-manager"
	"github.com/libp2p/go-libp2p/x/rate"
)

// Limits for one IPv4 address or IPv6 /56 outside loopback. They count both
// directions, and dials that fail. libp2p's own, 8 connections and one more in
// five seconds, are too few for a machine that runs a node for each leaf.
const (
	connsPerAddress = 32
	connsPerSecond  = 2
	connsInABurst   = 64
)

func newResourceManager() (network.ResourceManager, error) {
	limits := rcmgr.PartialLimitConfig{
		System:      rcmgr.ResourceLimits{Conns: 256, ConnsInbound: 128, Memory: 1 << 30},
		PeerDefault: rcmgr.ResourceLimits{Conns: 8, StreamsInbound: 128},
	}
	pace := rate.Limit{RPS: connsPerSecond, Burst: connsInABurst}
	sitePace := rate.Limit{RPS: 2 * connsPerSecond, Burst: 2 * connsInABurst}
	return rcmgr.NewResourceManager(
		rcmgr.NewFixedLimiter(limits.Build(rcmgr.DefaultLimits.Scale(1<<30, 512))),
		rcmgr.WithMetricsDisabled(),
		rcmgr.WithLimitPerSubnet(
			[]rcmgr.ConnLimitPerSubnet{{PrefixLength: 32, ConnCount: connsPerAddress}},
			[]rcmgr.ConnLimitPerSubnet{{PrefixLength: 56, ConnCount: connsPerAddress}, {PrefixLength: 48, ConnCount: 2 * connsPerAddress}},
		),
		rcmgr.WithConnRateLimiters(&rate.Limiter{
			// A prefix without a limit is exempt.
			NetworkPrefixLimits: []rate.PrefixLimit{{Prefix: netip.MustParsePrefix("127.0.0.0/8")}, {Prefix: netip.MustParsePrefix("::1/128")}},
			SubnetRateLimiter: rate.SubnetLimiter{
				IPv4SubnetLimits: []rate.SubnetLimit{{PrefixLength: 32, Limit: pace}},
				IPv6SubnetLimits: []rate.SubnetLimit{{PrefixLength: 56, Limit: pace}, {PrefixLength: 48, Limit: sitePace}},
				GracePeriod:      time.Minute,
			},
		}),
	)
}
