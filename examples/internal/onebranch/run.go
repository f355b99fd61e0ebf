package onebranch

import (
	"fmt"
	"math"
	"runtime"
	"time"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
)

// A run takes turns between the network and the node, so that each is charged
// with its own work.
type run struct {
	rules   *hbs.Rules
	network *network
	node    *node
	config  chain.Config
	storage *chain.Memory

	rounds   int
	history  int64 // bytes of all best blocks and headers
	progress func(rounds int)
}

// A stretch is what some rounds have cost the node.
type stretch struct {
	sent  [kinds]traffic
	told  traffic
	stale int64
	load  load
	grown int64
	cpu   time.Duration
}

// Run measures a node. It reports the rounds to progress, which may be nil. The
// figures of CPU and heap are of use only if nothing else runs in the process.
func Run(c Config, progress func(done, total int64)) (*Result, error) {
	r, err := newRun(c)
	if err != nil {
		return nil, err
	}
	if total := int64(r.warmUp() + c.Rounds); progress != nil {
		r.progress = func(rounds int) { progress(int64(rounds), total) }
	}
	if _, err := r.advance(r.warmUp()); err != nil {
		return nil, err
	}
	s, err := r.advance(c.Rounds)
	if err != nil {
		return nil, err
	}
	if s.load.unfunded > 0 {
		return nil, fmt.Errorf("%d payments found no coin to spend", s.load.unfunded)
	}
	result := r.describe(s)
	if err := r.restart(result); err != nil {
		return nil, err
	}
	if result.Join, err = r.join(); err != nil {
		return nil, fmt.Errorf("a node that joins from the snapshot: %w", err)
	}
	result.JoinMB = result.Join.Roots + result.Join.Pieces + result.Join.Recent
	return result, nil
}

func newRun(c Config) (r *run, err error) {
	if err := c.Check(); err != nil {
		return nil, err
	}
	r = &run{storage: new(chain.Memory), progress: func(int) {}}
	if r.rules, err = c.rules(); err != nil {
		return nil, err
	}
	if r.network, err = newNetwork(c, r.rules); err != nil {
		return nil, err
	}
	r.config = chain.Config{Scope: chain.Scope{Hold: r.network.leaf()}, Storage: r.storage, PruneDepth: 2 * r.rules.Params().DisputeDepth}
	r.node, err = openNode(r.rules, r.config, r.network.time())
	return r, err
}

// warmUp returns the rounds until the node prunes blocks that had the full load: for
// the coins to come, for those blocks to be covered, and for the root to be buried.
// Under the home-shard rule the first payout comes before all that.
func (r *run) warmUp() int {
	rounds, p := r.network.lead()+r.network.lead()/2+r.config.PruneDepth, r.rules.Params()
	if p.Spend == hbs.HomeShard {
		rounds += int(p.PayoutInterval + p.Maturity)
	}
	return rounds
}

func (r *run) advance(rounds int) (s stretch, err error) {
	const turnBytes = 24 << 20
	r.network.load, r.node.told = load{}, traffic{}
	before := r.storage.Size()
	for end := r.rounds + rounds; r.rounds < end; r.progress(r.rounds) {
		var turn []message
		for size := 0; size < turnBytes && r.rounds < end; r.rounds++ {
			sent, err := r.network.nextRound()
			if err != nil {
				return s, fmt.Errorf("making round %d: %w", r.rounds+1, err)
			}
			turn, size = append(turn, sent...), size+r.count(&s, sent)
		}
		if err := charge(&s.cpu, func() error { return r.deliver(turn) }); err != nil {
			return s, err
		}
	}
	s.load, s.told, s.grown = r.network.load, r.node.told, r.storage.Size()-before
	return s, nil
}

func (r *run) count(s *stretch, sent []message) (size int) {
	for _, m := range sent {
		size += len(m.data)
		s.sent[m.kind].add(m.data)
		if m.stale {
			s.stale++
		} else if m.kind < paymentKind {
			r.history += int64(len(m.data))
		}
	}
	return size
}

func (r *run) deliver(turn []message) error {
	for _, m := range turn {
		if err := r.node.receive(m); err != nil {
			return fmt.Errorf("the node, in round %d: %w", r.node.chain.Round().Height(), err)
		}
	}
	return nil
}

// charge adds the CPU time of some work, with that of collecting its garbage and
// without that of earlier garbage.
func charge(total *time.Duration, work func() error) error {
	runtime.GC()
	start := cpuTime()
	err := work()
	runtime.GC()
	*total += cpuTime() - start
	return err
}

// restart measures the heap that the node gives back as it stops, and the least
// time in which it opens again.
func (r *run) restart(result *Result) (err error) {
	anchor, with := r.node.chain.Round().Anchor(), liveHeap()
	r.node = nil
	result.HeapMB = megabytes(with - liveHeap())

	result.OpenSeconds = math.Inf(1)
	for range 3 {
		r.node = nil
		runtime.GC()
		start := cpuTime()
		if r.node, err = openNode(r.rules, r.config, r.network.time()); err != nil {
			return fmt.Errorf("opening the node again: %w", err)
		}
		result.OpenSeconds = min(result.OpenSeconds, (cpuTime() - start).Seconds())
	}
	if got := r.node.chain.Round().Anchor(); got != anchor {
		return fmt.Errorf("the node opens at root block %v, want %v", got, anchor)
	}
	return nil
}

func liveHeap() int64 {
	runtime.GC()
	runtime.GC() // which empties the pools too
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}
