//go:build unix

package ledger_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs/ledger"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

// BenchmarkCoins takes turns listing a script's coins in a whole ledger and in a pruned one, in CPU time.
func BenchmarkCoins(b *testing.B) {
	whole, pruned := wholeAndPruned(b, nil, 4, 100)
	for name, script := range map[string][]byte{"payments": bob, "rewards": ct.Anyone()} {
		b.Run(name, func(b *testing.B) {
			var costs [2]ct.Stopwatch
			var lists [2][]ledger.Coin
			for b.Loop() {
				for i, l := range []*ledger.Ledger{whole, pruned} {
					costs[i].Time(func() { lists[i] = ct.Must(l.Coins(script)) })
				}
			}
			require.Len(b, lists[1], len(lists[0]))
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(1e6*costs[0].CPU()/float64(len(lists[0])), "µs/whole")
			b.ReportMetric(1e6*costs[1].CPU()/float64(len(lists[1])), "µs/pruned")
			b.ReportMetric(costs[1].CPU()/costs[0].CPU(), "ratio")
		})
	}
}
