package peer

import (
	"slices"
	"time"
)

// questions are the caller's, from a ticket to its result.
type questions struct {
	open   []*question
	ticket Ticket
	// followed is set while one goes on that has others after it.
	followed bool
}

// A question is one that is open. It goes on whenever none of its requests is under way.
type question struct {
	ticket Ticket // 0 for one of the engine's own
	inquiry
	jobs  []*job
	until time.Time // when its requests are called off, if that is set
	begun bool
	ended bool
}

// An inquiry is what a question does.
type inquiry interface {
	// proceed makes requests for the question, or ends it. If it does neither, it is
	// called again at the next tick.
	proceed(e *Engine, q *question)
}

func (e *Engine) ask(now time.Time, i inquiry) (Ticket, Output) {
	e.questions.ticket++
	q := &question{ticket: e.questions.ticket, inquiry: i}
	return q.ticket, e.step(now, func() { e.questions.open = append(e.questions.open, q) })
}

// Forget drops a question whose result is no longer wanted. A transaction that is on its
// way may still arrive.
func (e *Engine) Forget(now time.Time, t Ticket) Output {
	return e.step(now, func() {
		for _, q := range e.questions.open {
			if q.ticket == t && t != 0 {
				q.ended = true
				e.callOff(q.jobs...)
			}
		}
	})
}

// advanceQuestions holds new ones back while the node is about to find out whether it is behind.
func (e *Engine) advanceQuestions() {
	s := &e.questions
	for i := 0; i < len(s.open); i++ { //nolint:intrange // an inquiry can add one
		q := s.open[i]
		if e.passed(q.until) {
			q.until = time.Time{}
			e.callOff(q.jobs...)
		}
		switch q.jobs = slices.DeleteFunc(q.jobs, func(j *job) bool { return j.ended }); {
		case q.ended, len(q.jobs) > 0, !q.begun && e.undecided():
		case !q.begun && e.progress.state != Synced:
			e.end(q, Result{Err: ErrNotSynced})
		default:
			q.begun, s.followed = true, i < len(s.open)-1
			q.proceed(e, q)
			if s.followed = false; !q.ended && len(q.jobs) == 0 {
				e.wake(questionTimer, 0)
			}
		}
		if !q.ended && !q.until.IsZero() {
			e.wake(questionTimer, q.until.Sub(e.now))
		}
	}
	s.open = slices.DeleteFunc(s.open, func(q *question) bool { return q.ended })
}

func (e *Engine) end(q *question, r Result) {
	q.ended = true
	e.callOff(q.jobs...)
	e.report(q.ticket, r)
}

func (e *Engine) report(t Ticket, r Result) {
	if r.Ticket, r.Err = t, e.check(r.Err); t != 0 {
		e.out.Results = append(e.out.Results, r)
	}
}

func (e *Engine) fetchFor(q *question, r request, n need, to errand) {
	n.current = true
	q.jobs = append(q.jobs, e.fetch(&job{request: r, need: n, errand: to}))
}
