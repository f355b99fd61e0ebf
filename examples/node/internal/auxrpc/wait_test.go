package auxrpc_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/segment"
)

// wait is the long poll of wallet 2.
func (p pool) wait(known auxBlock) (auxBlock, time.Duration) {
	start := time.Now()
	next := call[auxBlock](p, "waitauxblock", testnet.Address(nt.Wallet(2).Script()), known.Hash)
	return next, time.Since(start)
}

func waitCall(known auxBlock) string {
	return `{"method": "waitauxblock", "params": ["` + testnet.Address(nt.Wallet(2).Script()) + `", "` + known.Hash + `"]}`
}

func TestALongPollEndsWhenTheBranchMoves(t *testing.T) {
	nt.InVirtualTime(t, func(t *testing.T) {
		const delay = 3210 * time.Millisecond
		p, l := newPool(t, nt.At(2, 1))
		first := p.create(2)
		time.AfterFunc(delay, func() { nt.Mine(t, l, nt.At(2, 1)) })
		second, waited := p.wait(first)
		require.Equal(t, delay, waited)
		require.True(t, p.submit(second, second.solve(1, 3)))
		require.Equal(t, [3]int64{0, 0, 2}, heights(l))

		_, waited = p.wait(first)
		require.Zero(t, waited, "the pool is behind already")
	})
}

func TestALongPollBringsNewPaymentsOfItsBranchOnceASecond(t *testing.T) {
	nt.InVirtualTime(t, func(t *testing.T) {
		p, l := newPool(t, nt.At(0, 0))
		job, waited := p.create(2), time.Duration(0)
		var payments []*hbs.Tx
		for nth := range 4 {
			for leaf := range 4 {
				payments = append(payments, nt.Pay(l.Rules(), nt.At(2, leaf), nth, nt.Wallet(3), segment.BTC, nt.At(2, 0)))
				nt.Must(l.AddTx(payments[len(payments)-1]))
			}
			job, waited = p.wait(job)
			require.Equal(t, time.Second, waited)
		}
		require.True(t, p.submit(job, job.solve(1, 3)))
		included := 0
		for _, tx := range payments {
			if len(nt.Trace(l, tx).Path) > 0 {
				included++
			}
		}
		require.Equal(t, 4, included)
	})
}

func TestALongPollEndsForAnAlert(t *testing.T) {
	nt.InVirtualTime(t, func(t *testing.T) {
		p, withhold, _ := newWatchingPool(t)
		before := p.create(2)
		time.AfterFunc(time.Second, withhold)
		job, waited := p.wait(before)
		require.Positive(t, job.target().Cmp(before.target()))
		require.Less(t, waited, 2*time.Second)
	})
}

func TestLongPollsAreBounded(t *testing.T) {
	nt.InVirtualTime(t, func(t *testing.T) {
		p, _ := newPool(t, nt.At(2, 1))
		job, start := p.create(2), time.Now()
		_, text := p.post("[" + waitCall(job) + "," + waitCall(job) + "]")
		require.Equal(t, 2, strings.Count(text, job.Hash))
		require.Equal(t, 25*time.Second, time.Since(start))

		ctx, stop := context.WithCancel(t.Context())
		var polls sync.WaitGroup
		for range 64 {
			polls.Go(func() {
				p.server.ServeHTTP(httptest.NewRecorder(), httptest.NewRequestWithContext(ctx, http.MethodPost, "/", strings.NewReader(waitCall(job))))
			})
		}
		synctest.Wait()
		start = time.Now()
		_, text = p.post(waitCall(job))
		require.Contains(t, text, "64 long polls at a time")
		stop() // as the node does when it shuts down
		polls.Wait()
		require.Zero(t, time.Since(start))
		_, waited := p.wait(job)
		require.Equal(t, 25*time.Second, waited)
	})
}
