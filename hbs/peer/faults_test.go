package peer_test

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/peer"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/segment"
)

var faultSeeds = flag.Uint64("seeds", 4, "how many stories of faults to run")

// One holder of the whole tree stays up and mines. The others come and go as a seed says.
func TestAllAgreeOnceTheFaultsEnd(t *testing.T) {
	for seed := range *faultSeeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			net := newNetwork(t, hbs.Merged, 2)
			net.random = rand.New(rand.NewPCG(seed, 0))
			scopes := []peer.Config{pruning(ct.Root), pruning(left), pruning(right), holding(left)}
			draw := func() peer.Config { return withSnapshot(scopes[net.random.IntN(len(scopes))]) }
			steady := net.add(pruning(ct.Root))
			var paid segment.Satoshi
			for _, p := range []int{0, 1} {
				paid += ct.Output(steady.pay(ct.At(1, p), bob)).Value
			}
			net.rounds(3, steady)
			for range 3 {
				net.add(draw(), net.nodes...)
			}
			running := func() []*node {
				return slices.DeleteFunc(slices.Clone(net.nodes), func(n *node) bool { return n.Engine == nil || n.paused })
			}
			mend := func(n *node) {
				if n.paused {
					n.resume()
				}
				others := slices.DeleteFunc(running(), func(other *node) bool { return other == n || n.link(other.name) != nil })
				if n.Engine == nil {
					n.start(n.config, others...)
				} else {
					n.connect(others...)
				}
			}
			net.tamper = func(l *letter) bool { return l.Kind == peer.Reply || net.random.IntN(20) > 0 }
			for range 8 {
				switch n := net.nodes[1+net.random.IntN(3)]; {
				case n.Engine == nil || n.paused || len(n.links) == 0:
					mend(n)
				case net.random.IntN(4) == 0:
					n.disconnect(slices.Clone(n.links)...) // and it mines a fork
				case net.random.IntN(3) == 0:
					n.paused = true
				default:
					if n.stop(); net.random.IntN(2) == 0 {
						n.config = draw()
					}
				}
				net.run(time.Duration(net.random.IntN(20)) * latency)
				net.rounds(net.random.IntN(16), append(running(), steady, steady)...)
			}

			net.tamper = nil
			for range 2 { // a greeting may have been lost
				for _, n := range net.nodes[1:] {
					mend(n)
				}
				net.rounds(15, steady)
			}
			net.run(time.Second)
			for _, n := range net.nodes {
				n.drops = slices.DeleteFunc(n.drops, func(d peer.Drop) bool { return !errors.Is(d.Reason, peer.ErrPeer) })
			}
			net.requireAgreement(net.nodes...)
			for _, n := range net.nodes {
				total, _ := n.balance(bob)
				require.Equal(t, paid, total, n.name)
			}
		})
	}
}
