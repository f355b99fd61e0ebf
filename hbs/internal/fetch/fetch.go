// Package fetch schedules the requests that a node makes of its peers: whom to ask, when to
// ask others as well, and when to give up. The peer engine and disputes both fetch through it.
//
// It sends nothing and has no clock. Its caller sends a request for each [Call] of
// [Job.Wave], reports the replies, and calls [Job.Expire] at [Job.Deadline].
package fetch

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"time"
)

// A Record is how a peer has answered. Embed it in the type of a peer.
type Record struct {
	Calls   int // under way
	Strikes int // requests that it has failed since its last good answer
	dragged int // replies that it has ever drawn out
}

func (r *Record) record() *Record { return r }

// A Peer is a pointer to what embeds a [Record].
type Peer interface {
	comparable
	record() *Record
}

// Rank sorts peers, best first: those that answer, and do so in time, then the nearest to
// what is wanted, then those with least to do, then by lot. Nearness may be nil.
func Rank[P Peer](peers []P, random *rand.Rand, nearness func(P) int) []P {
	random.Shuffle(len(peers), func(i, j int) { peers[i], peers[j] = peers[j], peers[i] })
	slices.SortStableFunc(peers, func(p, q P) int {
		a, b, nearer := p.record(), q.record(), 0
		if nearness != nil {
			nearer = nearness(q) - nearness(p)
		}
		return cmp.Or(a.Strikes-b.Strikes, a.dragged-b.dragged, nearer, a.Calls-b.Calls)
	})
	return peers
}

// A Pace says how a kind of job asks and waits.
type Pace struct {
	// Waves are how many peers are asked each time. The last holds for all further waves.
	Waves []int
	// Hedge is the silence after which the next wave goes out, and Silence that after which
	// a peer is given up. Total bounds a whole call.
	Hedge, Silence, Total time.Duration
	// MaxCalls, unless it is zero, makes a job wait while its best peer has so many.
	MaxCalls int
	// Lenient is for things that may be withheld from honest peers too. Silence is then a
	// strike only if a peer that was asked later gives the thing.
	Lenient bool
}

// A Job is one thing to be fetched. R is what the caller keeps of each reply.
type Job[P Peer, R any] struct {
	Pace  *Pace
	Tried []P
	Calls []*Call[P, R] // under way, oldest first
	waves int
}

// A Call is a job's request to one peer.
type Call[P Peer, R any] struct {
	To    P
	Reply R

	began, heard time.Time
	slow         bool // it is silent, and others may be asked beside it
	// A peer can keep a reply going with a byte a second. So one that is unproved and has
	// taken too long drags, with the same effect.
	unproved, drags bool
}

// Slow reports whether nothing is being heard of the job, so that its next wave is due.
func (j *Job[P, R]) Slow() bool {
	return !slices.ContainsFunc(j.Calls, func(c *Call[P, R]) bool { return !c.slow && !c.drags })
}

// Wave calls the first of some ranked peers that the job has not tried, if it is slow. It
// has failed once no call is under way and no peer is left.
func (j *Job[P, R]) Wave(now time.Time, ranked []P) (calls []*Call[P, R], failed bool) {
	if !j.Slow() {
		return nil, false
	}
	size, left := j.Pace.Waves[min(j.waves, len(j.Pace.Waves)-1)], false
	for _, p := range ranked {
		if slices.Contains(j.Tried, p) {
			continue
		}
		if left = true; len(calls) == size || (j.Pace.MaxCalls > 0 && p.record().Calls >= j.Pace.MaxCalls) {
			break
		}
		p.record().Calls++
		j.Tried, calls = append(j.Tried, p), append(calls, &Call[P, R]{To: p, began: now, heard: now})
	}
	if j.Calls = append(j.Calls, calls...); len(calls) > 0 {
		j.waves++
	}
	return calls, !left && len(j.Calls) == 0
}

// CallTo returns the call to a peer that is under way, or nil.
func (j *Job[P, R]) CallTo(p P) *Call[P, R] {
	if i := slices.IndexFunc(j.Calls, func(c *Call[P, R]) bool { return c.To == p }); i >= 0 {
		return j.Calls[i]
	}
	return nil
}

// Hear notes a part of a reply. It is unproved if it cannot be checked until the rest has come.
func (c *Call[P, R]) Hear(now time.Time, unproved bool) {
	c.heard, c.slow, c.unproved = now, false, c.unproved || unproved
}

// Release ends a call, and reports whether it was still under way.
func (j *Job[P, R]) Release(c *Call[P, R]) bool {
	i := slices.Index(j.Calls, c)
	if i >= 0 {
		j.Calls = slices.Delete(j.Calls, i, i+1)
		c.To.record().Calls--
	}
	return i >= 0
}

// Refused ends a call whose peer has said that it cannot answer.
func (j *Job[P, R]) Refused(c *Call[P, R]) {
	c.To.record().Strikes++
	j.Release(c)
}

// Answered notes that a call has brought the thing. Silent peers that were asked before it
// rank behind it from then on.
func (j *Job[P, R]) Answered(c *Call[P, R]) {
	for _, other := range j.Calls {
		if r := other.To.record(); other.slow && other.began.Before(c.began) {
			r.Strikes = max(r.Strikes, 1)
		}
	}
	c.To.record().Strikes = 0
}

// Stop ends all calls, and returns them.
func (j *Job[P, R]) Stop() []*Call[P, R] {
	calls := slices.Clone(j.Calls)
	for _, c := range calls {
		j.Release(c)
	}
	return calls
}

// Deadline returns when [Job.Expire] next has work, or zero if no call is under way.
func (j *Job[P, R]) Deadline() (next time.Time) {
	for _, c := range j.Calls {
		if due := j.deadline(c); next.IsZero() || due.Before(next) {
			next = due
		}
	}
	return next
}

func (j *Job[P, R]) deadline(c *Call[P, R]) time.Time {
	silence, end := c.heard.Add(j.Pace.Hedge), c.began.Add(j.Pace.Total)
	if c.slow {
		silence = c.heard.Add(j.Pace.Silence)
	}
	if c.mayDrag() {
		end = c.began.Add(j.Pace.Silence)
	}
	if silence.Before(end) {
		return silence
	}
	return end
}

func (c *Call[P, R]) mayDrag() bool { return c.unproved && !c.drags }

// Expire takes note of the calls that are overdue, and returns those that it has given up.
func (j *Job[P, R]) Expire(now time.Time) (givenUp []*Call[P, R]) {
	for _, c := range j.Calls {
		switch age := now.Sub(c.began); {
		case now.Before(j.deadline(c)):
			continue
		case c.mayDrag() && age >= j.Pace.Silence:
			c.drags = true
			c.To.record().dragged++
			continue
		case c.slow || age >= j.Pace.Total:
			givenUp = append(givenUp, c)
		default:
			// Its time runs from here, in case it is this node that has been held up.
			c.slow, c.heard = true, now.Add(-j.Pace.Hedge)
		}
		if !j.Pace.Lenient {
			c.To.record().Strikes++
		}
	}
	for _, c := range givenUp {
		j.Release(c)
	}
	return givenUp
}
