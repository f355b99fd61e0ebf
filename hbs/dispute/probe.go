package dispute

import (
	"slices"
	"time"

	"github.com/hbslib/go-hbs/hbs/chain"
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
}

// late reports whether its subject is in doubt until it arrives.
func (p *probe) late() bool { return p.inquiry == nil }

// startProbe looks for an entry if it is under the inquiry's shard and could matter, and
// reports whether that takes a request.
func (w *core) startProbe(q *inquiry, e wire.Entry) bool {
	walk := w.view.StartAt(q.key.Position, e)
	if walk == nil || slices.ContainsFunc(w.probes[walk.Top.Hash], func(other *probe) bool { return other.Equal(walk.Entry) }) {
		return false
	}
	if !w.view.Usable(walk.Top.Hash) {
		q.reading.skipped = append(q.reading.skipped, walk.Top.Hash)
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
	w.wake(timer{kind: probeTimer, probe: p}, w.waits.Grace())
	return true
}

func (w *core) active(p *probe) bool {
	return slices.Contains(w.probes[p.Top.Hash], p) && w.chain.Has(p.Top.Hash)
}

// proceed takes a probe as far as it can go, and ends it or asks for what it lacks next.
func (w *core) proceed(p *probe) {
	if !w.active(p) {
		w.drop(p)
		return
	}
	taken := p.Taken
	lacks, done := w.view.Advance(p.Walk)
	if done {
		w.finish(p)
		return
	}
	if p.Taken > taken {
		p.moved = w.now
	}
	joins := w.requests[lacks] != nil
	r := w.fetch(lacks, p.Next())
	if r.header = p.At; !joins && !p.late() {
		r.payer, r.subject = p.inquiry.account, p.Top.Hash
	}
	r.probes = append(slices.DeleteFunc(r.probes, func(other *probe) bool { return other == p || !w.active(other) }), p)
}

// checkOn passes on the alert of a probe that has stalled for a grace, and gives up on it
// after a patience, or after three if it is being strung along. A late one asks again.
func (w *core) checkOn(p *probe) {
	if w.proceed(p); !w.active(p) {
		return
	}
	left := min(w.config.Patience-w.since(p.moved), 3*w.config.Patience-w.since(p.started))
	stalled := p.late() || left <= 0 || w.since(p.moved) >= w.waits.Grace()
	if stalled {
		if w.view.Stall(p.Walk); !p.late() {
			w.bearOut(p.inquiry.alert, p.listed)
		}
	}
	refused := !p.late() && left <= 0 && !w.move(p.Top, blockstate.Patience, 0, p)
	switch {
	case refused || !w.active(p):
		w.drop(p)
		return
	case p.late():
		left = w.waits.Retry(w.since(p.started), w.suspects[p.Top.Hash] != nil)
	case !stalled:
		left = min(left, w.waits.Grace()-w.since(p.moved))
	}
	w.wake(timer{kind: probeTimer, probe: p}, left)
}

// finish ends a probe that has arrived. The event of a body is that of its subject's last.
func (w *core) finish(p *probe) {
	w.view.Came(p.Way...)
	// A doubt that this package did not raise is for its owner to end.
	if len(w.probes[p.Top.Hash]) == 1 && (p.late() || w.state(p.Top) != blockstate.Doubted) {
		w.move(p.Top, blockstate.Body, 0, p)
	}
	w.drop(p)
}

func (w *core) drop(p *probe) {
	hash := p.Top.Hash
	if w.probes[hash] = slices.DeleteFunc(w.probes[hash], func(other *probe) bool { return other == p }); len(w.probes[hash]) == 0 {
		delete(w.probes, hash)
	}
	w.timers.Cancel(timer{kind: probeTimer, probe: p})
	w.detach(p)
}

// detach lets a probe's inquiry go on without it, whatever has become of its subject. The alert
// may list other blocks that are withheld.
func (w *core) detach(p *probe) {
	if q := p.inquiry; q != nil {
		p.inquiry = nil
		w.sample(q)
	}
}

// doubt leaves the chains that cover a probe's subject until all its probes have arrived, and
// has this node alert about it.
func (w *core) doubt(p *probe) {
	subject, note := p.Top, wire.Note{Raised: w.now, Covered: w.view.CoverHeight(p.Top)}
	p.inquiry.account.RefundAlert(w.now)
	w.bank.Vindicate(subject.Hash, w.now)
	for _, other := range w.probes[subject.Hash] {
		defer w.detach(other) // once the doubt rules out more probes under this subject
		if other == p || len(note.Entries) < wire.MaxEntries-1 {
			note.Entries = append(note.Entries, other.Entry)
		}
	}
	if !w.follow(w.chain.Doubt(subject, note.Encode())) {
		return
	}
	w.notify(Doubted, subject, nil)
	w.spread(subject)
	w.wake(timer{kind: surveyTimer}, 0)
}

func (w *core) noteOn(subject chain.Ref) wire.Note {
	stored, err := w.chain.Note(subject.Hash)
	w.follow(chain.Update{}, err)
	return wire.DecodeNote(stored, w.params.Tree)
}

// resumeProbes starts again those that a stored doubt waits for: after a restart, or when its
// block is accepted anew, since a join from a snapshot drops recent headers. A doubt that this
// package did not raise has none, and stays until its owner dismisses it.
func (w *core) resumeProbes(subject chain.Ref) {
	if len(w.probes[subject.Hash]) > 0 || w.state(subject) != blockstate.Doubted {
		return
	}
	for _, e := range w.noteOn(subject).Entries {
		if walk := w.view.Start(e); walk != nil && e.Top == subject {
			p := &probe{Walk: walk, started: w.now, moved: w.now}
			w.probes[subject.Hash] = append(w.probes[subject.Hash], p)
			w.wake(timer{kind: probeTimer, probe: p}, w.config.Patience)
		}
	}
}

// clearIfBehind ends an overruled doubt if the blocks that overrule it are older than it is.
// This node was behind then, and the holders may have pruned the data. A doubt that was raised
// in time is for the operator to end. Before its block is buried, the next alert would raise it again.
func (w *core) clearIfBehind(d chain.Dispute) {
	if d.Overruled && !d.Invalid && (w.chain.Buried(d.Hash) || !w.chain.Has(d.Hash)) && w.view.CameLate(d.Ref, w.noteOn(d.Ref)) {
		w.move(d.Ref, blockstate.Patience, blockstate.Behind, nil)
	}
}
