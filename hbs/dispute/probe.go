package dispute

import (
	"slices"
	"time"

	"github.com/hbslib/go-hbs/hbs/dispute/internal/view"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
	"github.com/hbslib/go-hbs/internal/blockstate"
)

// A probe walks from a followed block, its subject, down to one that an alert lists, and asks
// for all that it lacks on the way.
type probe struct {
	*view.Walk
	inquiry *inquiry   // nil once it is late
	listed  wire.Entry // as the alert has it

	started, moved time.Time
	stalled        bool // its alert has been passed on
	late           bool // its subject is in doubt until it arrives
}

// maxProbes bounds those under one followed block.
const maxProbes = 64

// startProbe looks for an entry if it is under the inquiry's shard and could matter, and
// reports whether that takes a request.
func (w *core) startProbe(q *inquiry, e wire.Entry) bool {
	walk := w.view.StartAt(q.shard, e)
	if walk == nil || !w.usable(walk.Top.Hash) {
		return false
	}
	others := w.probes[walk.Top.Hash]
	if len(others) >= maxProbes || slices.ContainsFunc(others, func(other *probe) bool { return other.Equal(walk.Entry) }) {
		return false
	}
	if body, done := w.view.Advance(walk); done {
		w.offerAtHand(q, walk.Way, body)
		return false
	}
	p := &probe{Walk: walk, inquiry: q, listed: e, started: w.now, moved: w.now}
	if !w.move(p.Top, blockstate.Alert, 0, p) {
		return false
	}
	w.proceed(p)
	w.wake(timer{kind: probeTimer, probe: p}, w.grace())
	return true
}

func (w *core) active(p *probe) bool {
	return slices.Contains(w.probes[p.Top.Hash], p) && w.chain.Has(p.Top.Hash)
}

// advance takes a probe as far as it can go, and ends it if that is all the way.
func (w *core) advance(p *probe) (lacks wire.Key, goesOn bool) {
	if !w.active(p) {
		w.drop(p)
		return lacks, false
	}
	taken := p.Taken
	lacks, done := w.view.Advance(p.Walk)
	if done {
		w.finish(p)
	} else if p.Taken > taken {
		p.moved = w.now
	}
	return lacks, !done
}

// proceed asks for what a probe lacks next.
func (w *core) proceed(p *probe) {
	lacks, goesOn := w.advance(p)
	if !goesOn {
		return
	}
	joins := w.requests[lacks] != nil
	r := w.fetch(lacks, p.Next(), p.At)
	if !joins && p.inquiry != nil {
		r.payer, r.subject = p.inquiry.account, p.Top.Hash
	}
	r.probes = append(slices.DeleteFunc(r.probes, func(other *probe) bool { return other == p || !w.active(other) }), p)
}

// checkOn passes on the alert of a probe that has stalled for a grace, and makes the probe late
// after a patience, or after three if it is being strung along. A late one asks again.
func (w *core) checkOn(p *probe) {
	if _, goesOn := w.advance(p); !goesOn {
		return
	}
	left := min(w.config.Patience-w.since(p.moved), 3*w.config.Patience-w.since(p.started))
	if !p.late && !p.stalled && (left <= 0 || w.since(p.moved) >= w.grace()) {
		p.stalled = true
		// This node vouches for the alert only at the shards on the way to this entry.
		w.passOn(p.inquiry.alert, &p.listed)
	}
	if !p.late && left <= 0 {
		w.timeOut(p)
	} else {
		w.proceed(p)
	}
	switch {
	case !w.active(p):
		return
	case p.late:
		left = w.retryAfter(p)
	case !p.stalled:
		left = min(left, w.grace()-w.since(p.moved))
	}
	w.wake(timer{kind: probeTimer, probe: p}, left)
}

// timeOut makes a probe late, unless its subject is past doubt.
func (w *core) timeOut(p *probe) {
	if w.state(p.Top) == blockstate.Doubted && !w.chain.Buried(p.Top.Hash) {
		w.storeDoubt(p, w.noteOn(p.Top))
	} else {
		w.move(p.Top, blockstate.Patience, 0, p)
	}
	if p.inquiry = nil; !p.late {
		w.drop(p)
	}
}

// retryAfter grows with a late probe's age, but stays short while blocks are built on its
// subject, since the data may then well have come out.
func (w *core) retryAfter(p *probe) time.Duration {
	wait := w.pause(p.started)
	if w.suspects[p.Top.Hash] != nil {
		wait = min(wait, w.window()/4)
	}
	return min(wait, time.Duration(w.params.DisputeDepth)*w.params.Policy.Interval/4+w.config.Patience)
}

// finish ends a probe that has arrived. The event of a body is that of the last one that
// its subject waits for: the last late one if it is in doubt.
func (w *core) finish(p *probe) {
	others := slices.DeleteFunc(slices.Clone(w.probes[p.Top.Hash]), func(other *probe) bool { return other == p })
	last := len(others) == 0
	if w.state(p.Top) == blockstate.Doubted {
		last = p.late && !slices.ContainsFunc(others, func(other *probe) bool { return other.late })
	}
	if last && w.move(p.Top, blockstate.Body, 0, p) {
		for _, other := range others {
			w.move(p.Top, blockstate.Alert, 0, other)
		}
	}
	if w.drop(p); !p.late {
		w.sample(p.inquiry)
	}
}

func (w *core) drop(p *probe) {
	hash := p.Top.Hash
	if w.probes[hash] = slices.DeleteFunc(w.probes[hash], func(other *probe) bool { return other == p }); len(w.probes[hash]) == 0 {
		delete(w.probes, hash)
	}
	w.timers.Cancel(timer{kind: probeTimer, probe: p})
}
