package peer

import (
	"errors"
	"slices"
	"time"

	"github.com/hbslib/go-hbs/hbs/internal/fetch"
	"github.com/hbslib/go-hbs/shard"
)

const maxCalls = 16 // under way to one peer

// The engine asks the best peer that can answer, asks the next as well if that one is slow,
// and goes on until one has answered or all have failed.
var pace = fetch.Pace{Waves: []int{1}, Hedge: hedgeAfter, Silence: replyTimeout, Total: requestTimeout, MaxCalls: maxCalls}

// The scheduler carries the jobs of package fetch over the engine's requests and replies.
type scheduler struct {
	jobs   []*job // oldest first
	serial uint64
}

// A job is one thing to be fetched.
type job struct {
	fetch.Job[*remote, reply]
	request request
	errand  errand
	// Either one peer is asked, or any that meets a need.
	only *remote
	need need

	ended bool
}

// A need says which peers can answer.
type need struct {
	shard shard.Position
	// header is set if it is enough to follow the shard, and exact if it must be their hold.
	header, exact bool
	without       shard.Set // with exact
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

// A reply is what has come of a call so far.
type reply struct {
	serial   uint64
	count    int // of frames
	gathered [][]byte
	bytes    int
}

type call = fetch.Call[*remote, reply]

func (s *scheduler) deadline() (next time.Time) {
	for _, j := range s.jobs {
		if due := j.Deadline(); !due.IsZero() && (next.IsZero() || due.Before(next)) {
			next = due
		}
	}
	return next
}

// busy reports whether there is a job, and it has not ended.
func (j *job) busy() bool { return j != nil && !j.ended }

func (e *Engine) fetch(j *job) *job {
	j.Pace, j.request.Hold, j.request.Mode = &pace, e.scope.Hold, int(e.scope.Mode)
	e.scheduler.jobs = append(e.scheduler.jobs, j)
	return j
}

// dispatch makes the requests that can be made, and reports whether any job has failed.
func (e *Engine) dispatch() (failures bool) {
	s := &e.scheduler
	for i := 0; i < len(s.jobs); i++ { //nolint:intrange // errands add jobs
		j := s.jobs[i]
		if j.ended || !j.Slow() {
			continue
		}
		calls, failed := j.Wave(e.now.Add(e.config.Lag), e.candidates(j))
		for _, c := range calls {
			s.serial++
			c.Reply.serial = s.serial
			e.send(c.To.ID, Message{Kind: Request, Serial: s.serial, Data: encode(j.request)})
		}
		if failed {
			j.ended, failures = true, true
			j.errand.failed(e)
		}
	}
	s.jobs = slices.DeleteFunc(s.jobs, func(j *job) bool { return j.ended })
	return failures
}

// candidates returns the peers that can answer a job, best first.
func (e *Engine) candidates(j *job) []*remote {
	switch {
	case j.only == nil:
		return slices.DeleteFunc(e.ranked(e.sources()), func(p *remote) bool { return !e.meets(p, j.need) })
	case j.only.gone:
		return nil
	}
	return []*remote{j.only}
}

func (e *Engine) meets(p *remote, n need) bool {
	switch {
	case n.current && e.now.Before(p.lagsUntil), slices.Contains(n.not, p):
		return false
	case n.exact:
		return e.openHold(p.Scope.Hold) == n.shard && p.Scope.Without == n.without
	case n.header:
		return p.Scope.Follows(e.tree, n.shard)
	}
	return p.Scope.Holds(e.tree, n.shard)
}

func (e *Engine) ranked(peers []*remote) []*remote { return fetch.Rank(peers, e.random, nil) }

func (e *Engine) takeReply(from *remote, m Message) error {
	for _, j := range e.scheduler.jobs {
		if c := j.CallTo(from); c != nil && c.Reply.serial == m.Serial {
			return e.hear(j, c, m)
		}
	}
	return nil // it was cancelled
}

func (e *Engine) hear(j *job, c *call, m Message) error {
	_, streams := j.errand.(stream)
	c.Hear(e.now, !streams)
	if m.Kind == Refuse {
		j.Refused(c)
		return nil
	}
	if len(m.Data) > 0 {
		err := e.takeFrame(j, c, m.Data)
		if err != nil && j.Release(c) {
			e.cancel(c)
		}
		return err
	}
	j.Release(c)
	j.ended = true // so that the errand can start its successor
	if err := j.errand.answered(e, c.To, c.Reply.gathered); err != nil {
		j.ended = false
		return err
	}
	j.Answered(c)
	e.callOff(j)
	return nil
}

func (e *Engine) takeFrame(j *job, c *call, data []byte) error {
	r := &c.Reply
	if r.count++; r.count > maxFrames {
		return invalid("reply of more than %d frames", maxFrames)
	}
	if s, ok := j.errand.(stream); ok {
		return s.frame(e, c.To, data)
	}
	if r.gathered, r.bytes = append(r.gathered, data), r.bytes+len(data); r.bytes > j.request.Method.maxGathered() {
		return errNoAnswer
	}
	return nil
}

// cancel tells peers that their calls have ended.
func (e *Engine) cancel(calls ...*call) {
	for _, c := range calls {
		if !c.To.gone {
			e.send(c.To.ID, Message{Kind: Cancel, Serial: c.Reply.serial})
		}
	}
}

// callOff ends jobs without a word to their errands.
func (e *Engine) callOff(jobs ...*job) {
	for _, j := range jobs {
		if j != nil {
			j.ended = true
			e.cancel(j.Stop()...)
		}
	}
}

func (e *Engine) expireCalls() {
	for _, j := range e.scheduler.jobs {
		e.cancel(j.Expire(e.now)...)
	}
}

// hangUp ends the calls to a peer that has gone.
func (e *Engine) hangUp(p *remote) {
	for _, j := range e.scheduler.jobs {
		j.Release(j.CallTo(p))
	}
}
