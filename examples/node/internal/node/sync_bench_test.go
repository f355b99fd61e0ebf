//go:build unix

package node

import (
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/examples/node/internal/p2p"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
)

// BenchmarkFirstSync has a new node on Pebble fetch empty blocks from another, over loopback.
// The CPU time is that of both.
func BenchmarkFirstSync(b *testing.B) {
	b.Run("home-level", func(b *testing.B) { firstSync(b, nt.Spec(hbs.Merged)) })
	b.Run("home-shard", func(b *testing.B) { firstSync(b, nt.HomeSpec()) })
}

func firstSync(b *testing.B, spec testnet.Spec) {
	blocks := history(b, nt.Must(spec.Rules()), 6000)
	server, last := startOn(b, spec, root, blocks), blocks[len(blocks)-1].Hash()
	config := Config{Network: spec, Listen: nt.Must(p2p.ParseListen("127.0.0.1:0")), Log: nt.Quiet}
	config.Peers = append(config.Peers, nt.Must(p2p.ParsePeer(server.Network.Address())))
	var cpu time.Duration
	for b.Loop() {
		config.Dir = b.TempDir()
		before := cpuTime()
		n := nt.Must(Start(config))
		await(b, func() bool { return n.Ledger.Round().Anchor() == last })
		cpu += cpuTime() - before
		b.StopTimer()
		require.NoError(b, n.Close())
		b.StartTimer()
	}
	count := float64(b.N * len(blocks))
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(b.Elapsed().Microseconds())/count, "µs/block")
	b.ReportMetric(float64(cpu.Microseconds())/count, "CPU-µs/block")
}

// history returns at least so many blocks, in whole rounds that keep their pace.
func history(b *testing.B, rules *hbs.Rules, least int) (blocks []*hbs.Block) {
	c, params, payTo := nt.Must(chain.Open(rules, chain.Config{})), rules.Params(), nt.Wallet(1).Script()
	for now := params.Genesis.Time; len(blocks) < least; {
		now = now.Add(params.Policy.Interval)
		for p := range rules.Tree().LeavesFirst() {
			for range params.Pace[p.Level] {
				block := nt.Solve(nt.Must(nt.Must(c.Draft(p)).Block(payTo, [32]byte{}, now)))
				_, err := c.AddBlock(block, now)
				require.NoError(b, err)
				blocks = append(blocks, block)
			}
		}
	}
	return blocks
}

func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // fails only on bad arguments
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
