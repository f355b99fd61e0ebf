package ledger_test

import (
	"runtime"
	"testing"
	"time"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/ledger"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/shard"
)

// BenchmarkPrunedHeap reports what a pruned ledger of three levels gains with each root block
// after the first 1,000. Its storage does not count.
func BenchmarkPrunedHeap(b *testing.B) {
	option := func(p *hbs.Params) { p.DisputeDepth, p.Policy.Window = 2, 2016 }
	b.Run("home-level", func(b *testing.B) { prunedHeap(b, ct.New(b, hbs.Merged, 3, option)) })
	b.Run("home-shard", func(b *testing.B) { prunedHeap(b, ct.NewHome(b, 3, option)) })
}

func prunedHeap(b *testing.B, n *ct.Node) {
	// The span is long, since under the home-shard rule a cache of about 1 MB fills meanwhile.
	const few, many = 1000, 25_000
	var blocks [][]byte
	for range many {
		for _, p := range []shard.Position{ct.At(2, 0), ct.At(1, 0), ct.Root} {
			blocks = append(blocks, ct.Must(n.Mine(p).Encode()))
		}
	}
	heapAfter := func(count int) int64 {
		storage := new(chain.Memory)
		l := open(b, n, ledger.Config{Chain: chain.Config{Storage: storage, PruneDepth: 4}, Now: func() time.Time { return n.Now }})
		for _, data := range blocks[:3*count] {
			add(b, l, ct.Must(hbs.DecodeBlock(data))) // so that it shares nothing with the miner
		}
		with := liveHeap()
		runtime.KeepAlive(l)
		defer runtime.KeepAlive(storage)
		return with - liveHeap()
	}
	for b.Loop() {
		b.ReportMetric(float64(heapAfter(many)-heapAfter(few))/(many-few), "B/root-block")
	}
	b.ReportMetric(0, "ns/op")
}

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // which empties the pools
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}
