package simnet

import (
	"time"

	"github.com/hbslib/go-hbs/hbs/peer"
)

// An Agenda has actions in order of their virtual time, and those of one time in the order
// in which they were added. The zero value is empty.
type Agenda struct {
	added  int
	events []event // a binary heap; package heap would allocate each
}

type event struct {
	at     time.Duration
	number int
	action func()
}

func (e event) before(f event) bool { return e.at < f.at || (e.at == f.at && e.number < f.number) }

// Added counts all actions so far.
func (a *Agenda) Added() int { return a.added }

// Add plans an action.
func (a *Agenda) Add(at time.Duration, action func()) {
	a.added++
	a.events = append(a.events, event{})
	a.settle(len(a.events)-1, event{at, a.added, action})
}

// settle puts an event in a vacant place, or as far above it as it belongs.
func (a *Agenda) settle(vacant int, e event) {
	for ; vacant > 0 && e.before(a.events[(vacant-1)/2]); vacant = (vacant - 1) / 2 {
		a.events[vacant] = a.events[(vacant-1)/2]
	}
	a.events[vacant] = e
}

// Next removes the first action. There must be one, and an [Alarm] sees to that.
func (a *Agenda) Next() (at time.Duration, action func()) {
	events, end := a.events, len(a.events)-1
	first, vacant := events[0], 0
	for child := 1; child < end; vacant, child = child, 2*child+1 {
		if child+1 < end && events[child+1].before(events[child]) {
			child++
		}
		events[vacant] = events[child]
	}
	a.settle(vacant, events[end])
	events[end], a.events = event{}, events[:end]
	return first.at, first.action
}

// An Alarm is the time for which an engine's next tick is planned. The zero value is none.
type Alarm struct{ due time.Time }

// Set plans a tick for the engine's deadline, unless one comes sooner.
func (a *Alarm) Set(e *peer.Engine, now time.Time, after func(time.Duration, func()), tick func()) {
	due, ok := e.Deadline()
	if !ok || (!a.due.IsZero() && !due.Before(a.due)) {
		return
	}
	a.due = due
	after(due.Sub(now), func() {
		if a.due.Equal(due) {
			a.due = time.Time{}
			tick()
		}
	})
}
