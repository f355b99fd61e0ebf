package peer

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/hbslib/go-hbs/shard"
)

const maxCalls = 16 // under way to one peer

// The scheduler makes every request of the node. It asks the best peer that can answer,
// asks the next as well if that one is slow, and goes on until one has answered or all
// have failed.
type scheduler struct {
	jobs   []*job // oldest first
	serial uint64
}

// A job is one thing to be fetched.
type job struct {
	request request
	errand  errand
	// Either one peer is asked, or any that meets a need.
	only *remote
	need need

	tried []*remote
	calls []*call
	ended bool
}

// A need says which peers can answer.
type need struct {
	shard shard.Position
	// header is set if it is enough to follow the shard, and exact if it must be their hold.
	header, exact bool
	// current leaves out those who are known to be behind.
	current bool
	not     []*remote
}

// An errand is what a job is for. Exactly one of its methods ends it, unless it is called off.
type errand interface {
	// answered takes a whole reply. After an error the next peer is asked.
	answered(e *Engine, from *remote, frames [][]byte) error
	// failed says that no peer is left to ask.
	failed(e *Engine)
}

// A stream is an errand that takes each frame as it comes, and gets none at the end.
type stream interface {
	frame(e *Engine, from *remote, data []byte) error
}

// errNoAnswer is for a reply that is of no use, and nobody's fault.
var errNoAnswer = errors.New("the peer does not have it")

// A call is a job's request to one peer.
type call struct {
	serial       uint64
	to           *remote
	began, heard time.Time
	slow         bool // it is silent, and another peer may be asked beside it
	// drags is set, with the same effect, once a reply that has proved nothing yet has taken
	// too long. A peer can keep one going with a byte a second.
	drags bool

	count    int // of frames
	gathered [][]byte
	bytes    int
}

func (c *call) deadline() time.Time {
	wait := replyTimeout
	if !c.slow {
		wait = hedgeAfter
	}
	end := c.began.Add(requestTimeout)
	if c.mayDrag() {
		end = c.began.Add(replyTimeout)
	}
	if silence := c.heard.Add(wait); silence.Before(end) {
		return silence
	}
	return end
}

func (c *call) mayDrag() bool { return !c.drags && len(c.gathered) > 0 }

func (s *scheduler) deadline() (next time.Time) {
	for _, j := range s.jobs {
		for _, c := range j.calls {
			if due := c.deadline(); next.IsZero() || due.Before(next) {
				next = due
			}
		}
	}
	return next
}

// isSlow reports whether nothing is being heard of the job.
func (j *job) isSlow() bool {
	return !slices.ContainsFunc(j.calls, func(c *call) bool { return !c.slow && !c.drags })
}

// busy reports whether there is a job, and it has not ended.
func (j *job) busy() bool { return j != nil && !j.ended }

func (e *Engine) fetch(j *job) *job {
	j.request.Hold, j.request.Mode = e.scope.Hold, int(e.scope.Mode)
	e.scheduler.jobs = append(e.scheduler.jobs, j)
	return j
}

// dispatch makes the requests that can be made, and reports whether any job has failed.
func (e *Engine) dispatch() (failures bool) {
	s := &e.scheduler
	for i := 0; i < len(s.jobs); i++ { //nolint:intrange // errands add jobs
		j := s.jobs[i]
		if j.ended || !j.isSlow() {
			continue
		}
		switch best := e.choose(j); {
		case best == nil && len(j.calls) == 0:
			j.ended, failures = true, true
			j.errand.failed(e)
		case best != nil && best.calls < maxCalls:
			s.serial++
			best.calls++
			j.tried, j.calls = append(j.tried, best), append(j.calls, &call{serial: s.serial, to: best, began: e.now, heard: e.now})
			e.send(best.ID, Message{Kind: Request, Serial: s.serial, Data: encode(j.request)})
		}
	}
	s.jobs = slices.DeleteFunc(s.jobs, func(j *job) bool { return j.ended })
	return failures
}

// choose returns the best peer that a job has not tried, or nil.
func (e *Engine) choose(j *job) *remote {
	if j.only != nil {
		if j.only.gone || len(j.tried) > 0 {
			return nil
		}
		return j.only
	}
	for _, p := range e.ranked(e.sources()) {
		if e.meets(p, j.need) && !slices.Contains(j.tried, p) {
			return p
		}
	}
	return nil
}

func (e *Engine) meets(p *remote, n need) bool {
	switch {
	case n.current && e.now.Before(p.lagsUntil), slices.Contains(n.not, p):
		return false
	case n.exact:
		return p.Scope.Hold == n.shard
	case n.header:
		return p.Scope.Follows(e.tree, n.shard)
	}
	return p.Scope.Holds(e.tree, n.shard)
}

// ranked sorts peers, best first: those that answer, and do so in time, then those with
// least to do, then by lot.
func (e *Engine) ranked(peers []*remote) []*remote {
	e.random.Shuffle(len(peers), func(i, j int) { peers[i], peers[j] = peers[j], peers[i] })
	slices.SortStableFunc(peers, func(a, b *remote) int { return cmp.Or(a.strikes-b.strikes, a.dragged-b.dragged, a.calls-b.calls) })
	return peers
}

func (e *Engine) takeReply(from *remote, m Message) error {
	for _, j := range e.scheduler.jobs {
		if i := slices.IndexFunc(j.calls, func(c *call) bool { return c.serial == m.Serial && c.to == from }); i >= 0 {
			return e.hear(j, j.calls[i], m)
		}
	}
	return nil // it was cancelled
}

func (e *Engine) hear(j *job, c *call, m Message) error {
	c.heard, c.slow = e.now, false
	if m.Kind == Refuse {
		c.to.strikes++
		j.release(c)
		return nil
	}
	if len(m.Data) > 0 {
		err := e.takeFrame(j, c, m.Data)
		if err != nil {
			e.cancel(j, c)
		}
		return err
	}
	j.release(c)
	j.ended = true // so that the errand can start its successor
	if err := j.errand.answered(e, c.to, c.gathered); err != nil {
		j.ended = false
		return err
	}
	c.to.strikes = 0
	e.callOff(j)
	return nil
}

func (e *Engine) takeFrame(j *job, c *call, data []byte) error {
	if c.count++; c.count > maxFrames {
		return invalid("reply of more than %d frames", maxFrames)
	}
	if s, ok := j.errand.(stream); ok {
		return s.frame(e, c.to, data)
	}
	if c.gathered, c.bytes = append(c.gathered, data), c.bytes+len(data); c.bytes > j.request.Method.maxGathered() {
		return errNoAnswer
	}
	return nil
}

// release reports whether the call was still under way.
func (j *job) release(c *call) bool {
	i := slices.Index(j.calls, c)
	if i >= 0 {
		j.calls = slices.Delete(j.calls, i, i+1)
		c.to.calls--
	}
	return i >= 0
}

func (e *Engine) cancel(j *job, c *call) {
	if j.release(c) && !c.to.gone {
		e.send(c.to.ID, Message{Kind: Cancel, Serial: c.serial})
	}
}

// callOff ends jobs without a word to their errands.
func (e *Engine) callOff(jobs ...*job) {
	for _, j := range jobs {
		if j == nil {
			continue
		}
		for j.ended = true; len(j.calls) > 0; {
			e.cancel(j, j.calls[0])
		}
	}
}

func (e *Engine) expireCalls() {
	for _, j := range e.scheduler.jobs {
		for _, c := range slices.Clone(j.calls) {
			switch {
			case !e.passed(c.deadline()):
			case c.mayDrag() && e.passed(c.began.Add(replyTimeout)):
				c.drags = true
				c.to.dragged++
			case c.slow || e.passed(c.began.Add(requestTimeout)):
				c.to.strikes++
				e.cancel(j, c)
			default:
				// Its time runs from here, in case it is this node that has been held up.
				c.slow, c.heard = true, e.now.Add(-hedgeAfter)
				c.to.strikes++
			}
		}
	}
}

// hangUp ends the calls to a peer that has gone.
func (e *Engine) hangUp(p *remote) {
	for _, j := range e.scheduler.jobs {
		j.calls = slices.DeleteFunc(j.calls, func(c *call) bool { return c.to == p })
	}
}
