package auxrpc

import (
	"slices"
	"sync"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/examples/node/internal/work"
	"github.com/hbslib/go-hbs/hbs/mining"
)

const (
	keptJobs = 256
	// leastLife is the age before which only a block or an alert replaces a job.
	leastLife = time.Second
)

// A jobBook has the jobs that pools were given in this round.
type jobBook struct {
	mu   sync.Mutex
	jobs []job // oldest first
}

type job struct {
	*work.Job
	payTo string
	made  time.Time
	drawn time.Time // when its branch was
}

func (j job) anchor() chainhash.Hash { return j.Drafts[len(j.Drafts)-1].Base.PrevBlock }

// current gives a pool the same job for as long as that is good and not old, since
// each new one costs it a message to all its miners. An eager pool also gets a new
// one, of the same branch, when there are payments to add.
func (b *jobBook) current(source *work.Source, payTo []byte, eager bool) (_ *work.Job, err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	life := max(leastLife, source.Ledger.Rules().Params().Policy.Interval/10)
	last, next := b.latest(string(payTo)), job{payTo: string(payTo), made: time.Now()}
	switch {
	case last.Job == nil || time.Since(last.drawn) >= life || !source.Current(last.Job):
		leaf, _ := source.Draw() // a merged branch is always open
		next.drawn = next.made
		next.Job, err = source.Job(leaf, payTo)
	case eager && time.Since(last.made) >= leastLife && source.QueuesChanged(last.Job):
		next.drawn = last.drawn
		next.Job, err = source.Job(last.Opening, payTo)
	default:
		return last.Job, nil
	}
	if err == nil {
		b.add(next)
	}
	return next.Job, err
}

func (b *jobBook) latest(payTo string) job {
	for _, j := range slices.Backward(b.jobs) {
		if j.payTo == payTo {
			return j
		}
	}
	return job{}
}

// add makes room at the cost of the address with the most jobs, so that a pool
// that renews often does not push out those of one that does not.
func (b *jobBook) add(next job) {
	b.jobs = slices.DeleteFunc(b.jobs, func(j job) bool { return j.anchor() != next.anchor() })
	if b.jobs = append(b.jobs, next); len(b.jobs) <= keptJobs {
		return
	}
	counts, most := make(map[string]int), 0
	for _, j := range b.jobs {
		counts[j.payTo]++
		most = max(most, counts[j.payTo])
	}
	oldest := slices.IndexFunc(b.jobs, func(j job) bool { return counts[j.payTo] == most })
	b.jobs = slices.Delete(b.jobs, oldest, oldest+1)
}

// find returns nil for a job that is unknown.
func (b *jobBook) find(hash chainhash.Hash) *mining.Job {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, j := range b.jobs {
		if j.Branch.Commitment() == hash {
			return j.Branch
		}
	}
	return nil
}
