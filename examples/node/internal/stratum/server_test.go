package stratum_test

import (
	"io"
	"net"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/examples/node/internal/work"
	"github.com/hbslib/go-hbs/hbs"
)

// pipes is a listener without sockets, which would keep virtual time from passing.
type pipes struct {
	net.Listener
	conns  chan net.Conn
	closed sync.Once
}

func (p *pipes) Accept() (net.Conn, error) {
	if conn, ok := <-p.conns; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (p *pipes) Close() error {
	p.closed.Do(func() { close(p.conns) })
	return nil
}

func serveInMemory(t *testing.T, source *work.Source) (dial func() *client) {
	listener := &pipes{conns: make(chan net.Conn)}
	serve(t, source, listener)
	return func() *client {
		ours, theirs := net.Pipe()
		t.Cleanup(func() { _ = ours.Close() })
		listener.conns <- theirs
		return newClient(t, ours)
	}
}

const cleanJobs = 8 // its place in mining.notify

func TestAJobIsGoodUntilItIsCleaned(t *testing.T) {
	for _, structure := range []hbs.Structure{hbs.Stack, hbs.Merged} {
		nt.InVirtualTime(t, func(t *testing.T) {
			c := serveInMemory(t, nt.Source(nt.Ledger(nt.Spec(structure), nt.At(0, 0))))()
			c.login()
			untilClean := func() int {
				jobs := 1
				for c.nextJob()[cleanJobs] == false {
					jobs++
				}
				return jobs
			}
			forgotten := c.solve(0, true)
			require.Equal(t, 32, untilClean())
			onItsWay := c.solve(0, true)
			require.Equal(t, 32, untilClean())
			require.Equal(t, []any{21.0, "job not found", nil}, c.call("mining.submit", forgotten...).Error)
			require.Equal(t, line{Result: true}, c.call("mining.submit", onItsWay...))
		})
	}
}

func TestAnEarlierJobOnAnotherBranchIsCleanedToo(t *testing.T) {
	nt.InVirtualTime(t, func(t *testing.T) {
		spec := nt.Spec(hbs.Merged)
		spec.Interval = 600
		c := serveInMemory(t, nt.Source(nt.Ledger(spec, nt.At(0, 0))))()
		c.login()
		c.nextJob()
		for range 12 { // since two jobs may be drawn on one branch
			share := c.solve(0, true)
			require.Equal(t, false, c.nextJob()[cleanJobs])
			require.Equal(t, line{Result: true}, c.call("mining.submit", share...))
			require.Equal(t, true, c.nextJob()[cleanJobs])
		}
	})
}

func TestAMinerPastTheLimitIsToldAtOnce(t *testing.T) {
	nt.InVirtualTime(t, func(t *testing.T) {
		const full = "the node is full: it takes 32 miners at a time"
		dial := serveInMemory(t, nt.Source(nt.Ledger(nt.Spec(hbs.Stack), nt.At(0, 0))))
		var last *client
		for range 32 {
			last = dial()
			require.Nil(t, last.call("mining.subscribe").Error)
		}
		start, refused := time.Now(), dial()
		require.Equal(t, line{Error: []any{20.0, full, nil}}, refused.call("mining.subscribe"))
		require.Zero(t, time.Since(start))
		require.Equal(t, line{Method: "client.show_message", Params: []any{full}}, refused.read())
		require.ErrorIs(t, refused.replies.Decode(new(line)), io.EOF)

		require.NoError(t, last.conn.Close())
		synctest.Wait()
		dial().login()
	})
}

func TestAMinerIsAnsweredWhileTheNodeCatchesUp(t *testing.T) {
	nt.InVirtualTime(t, func(t *testing.T) {
		source, synced := nt.Source(nt.Ledger(nt.Spec(hbs.Stack), nt.At(0, 0))), make(chan struct{})
		source.Synced = func() <-chan struct{} { return synced }
		start, c := time.Now(), serveInMemory(t, source)()
		time.AfterFunc(time.Minute, func() { close(synced) })
		c.login()
		require.Zero(t, time.Since(start))
		c.nextJob()
		require.GreaterOrEqual(t, time.Since(start), time.Minute)
	})
}
