package pow

import (
	"cmp"
	"context"
	"runtime"
	"sync"
	"sync/atomic"
)

const (
	maxWorkers     = 1024
	progressHashes = 1 << 20
	// yieldBursts is how often a worker lets other goroutines run. With every
	// core busy, the one that would cancel the search could otherwise wait 10 ms.
	yieldBursts = 4
)

// team shares a search among workers. They take bursts in ascending order and
// finish each one that they take. So when all have stopped, for whatever reason,
// every nonce below a solution has been tried.
type team struct {
	search
	done   <-chan struct{}
	lowest bool

	next   atomic.Uint64 // the first nonce not taken
	hashes atomic.Uint64 // for progress
	stop   atomic.Bool

	mu    sync.Mutex
	total outcome
}

// share continues a search from the nonce next on several goroutines. It takes s
// by value, so that a search which ends earlier stays on the stack.
func share(ctx context.Context, s search, next uint64, soFar outcome, opts *Options) outcome {
	t := &team{search: s, done: ctx.Done(), lowest: opts.Lowest, total: soFar}
	t.next.Store(next)
	t.hashes.Store(soFar.hashes)
	bursts := int((s.end - next + s.burst - 1) / s.burst)
	t.run(min(cmp.Or(opts.Workers, runtime.GOMAXPROCS(0)), bursts, maxWorkers), opts.Progress)
	return t.total
}

func (t *team) run(workers int, progress func(uint64)) {
	var others sync.WaitGroup
	defer others.Wait()
	defer t.stop.Store(true) // also if progress panics
	for range workers - 1 {
		others.Add(1)
		go func() {
			defer others.Done()
			t.work(nil)
		}()
	}
	t.work(progress)
}

func (t *team) work(progress func(uint64)) {
	var reported uint64
	var mine outcome
	for bursts := 1; !t.stopped(); bursts++ {
		start := t.next.Add(t.burst) - t.burst
		if start >= t.end {
			break
		}
		burst := t.scan(start)
		mine.add(burst, t.lowest)
		switch hashes := t.hashes.Add(burst.hashes); {
		case burst.found:
			t.stop.Store(true)
		case progress != nil && hashes-reported >= progressHashes:
			reported = hashes
			progress(hashes)
		case bursts%yieldBursts == 0:
			runtime.Gosched()
		}
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.total.add(mine, t.lowest)
}

func (t *team) stopped() bool {
	select {
	case <-t.done:
		return true
	default:
		return t.stop.Load()
	}
}
