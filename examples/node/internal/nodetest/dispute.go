package nodetest

import (
	"context"
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/ledger"
	"github.com/hbslib/go-hbs/examples/node/internal/metrics"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
	"github.com/hbslib/go-hbs/hbs/mining"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/shard"
)

// Merged returns the next block of a merged shard, for wallet 1.
func Merged(l *ledger.Ledger, p shard.Position) *hbs.Block {
	job := Must(mining.NewJob(mining.Alert{}, Template(l, p)))
	work, _, err := job.Solve(context.Background(), pow.Options{Workers: 1})
	return Must(job.Earn(Must(work, err))).Blocks[0]
}

// Watching returns a merged ledger of the first leaf with disputes. After withhold it
// lacks a block's body, and wants an alert mined. Raised says whether one has been.
func Watching(t *testing.T, spec testnet.Spec) (l *ledger.Ledger, withhold func(), raised *atomic.Bool) {
	leaf, raised := At(spec.Levels-1, 0), new(atomic.Bool)
	l = Must(ledger.Open(ledger.Config{
		Rules: Must(spec.Rules()), Hold: leaf, Storage: new(chain.Memory), Log: Quiet, Metrics: metrics.New(),
		Disputes: &dispute.Config{Random: rand.NewPCG(1, 2), Patience: 10 * time.Millisecond, Notify: func(e dispute.Event) {
			raised.CompareAndSwap(false, e.Step == dispute.Raised)
		}},
	}))
	go func() { _ = l.Run(t.Context()) }() // it ends with the test
	return l, func() {
		Must(l.AddBlock(&hbs.Block{Header: Merged(Ledger(spec, leaf), leaf).Header}))
		require.Eventually(t, func() bool { return l.Alert() != mining.Alert{} }, Patience, time.Millisecond)
	}, raised
}
