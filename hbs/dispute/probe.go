package dispute

import (
	"slices"
	"time"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/shard"
)

// A probe walks from a followed block down to one that an alert lists, and asks for
// all that it lacks on the way.
type probe struct {
	subject chain.Ref
	steps   []step
	payer   *account // nil after a restart
	then    func()   // if not nil, runs once it has arrived in time

	// How far it has come.
	at, previous *hbs.Header
	taken        int
	way          []key // the runs that it has passed

	started, moved time.Time
	late           bool // it has put its subject in doubt
}

// entry returns the place of what the probe needs next.
func (p *probe) entry() entry { return entry{p.subject, p.steps[:min(p.taken+1, len(p.steps))]} }

// maxProbes bounds those under one followed block.
const maxProbes = 64

// advance takes the steps that need nothing from peers. It returns what it lacks for
// the next, unless it has arrived or the steps lead to no block.
func (w *core) advance(p *probe) (lacks key, done bool) {
	for ; p.taken < len(p.steps); p.taken++ {
		s := p.steps[p.taken]
		k, named := w.runBelow(p.at, p.previous, s.child)
		if !named {
			return key{}, true
		}
		run := w.run(k, w.header)
		if run == nil {
			return k, false
		}
		if p.way = append(p.way, k); s.index >= len(run)-1 {
			return key{}, true
		}
		p.previous, p.at, p.moved = run[s.index], run[s.index+1], w.now
	}
	return key{kind: bodyKind, Ref: refOf(p.at)}, w.hasBlock(refOf(p.at))
}

func (w *core) newProbe(e entry) *probe {
	at := w.header(e.top.Hash)
	if at == nil || at.Position != e.top.Position {
		return nil
	}
	previous, known := w.previous(at)
	if !known {
		return nil
	}
	return &probe{subject: e.top, steps: e.steps, at: at, previous: previous, started: w.now, moved: w.now}
}

// startProbe looks for an entry if it is under a followed shard and could matter. It
// returns no probe unless that takes a request, and the entry's way if all of it is at hand.
func (w *core) startProbe(at shard.Position, e entry, payer *account) (started *probe, atHand []key) {
	if !e.passes(w.params.Tree, at) {
		return nil, nil
	}
	followed := at.Level - e.top.Position.Level
	p := w.newProbe(entry{e.top, e.steps[:followed]})
	if p == nil {
		return nil, nil
	}
	if w.advance(p); p.taken < followed {
		return nil, nil // this node lacks something itself, or the steps lead nowhere
	}
	p.subject, p.steps, p.taken, p.payer = refOf(p.at), e.steps[followed:], 0, payer
	others := w.probes[p.subject.Hash]
	switch {
	// Holders may have pruned what is buried.
	case !w.usable(p.subject.Hash), w.chain.Buried(p.subject.Hash):
		return nil, nil
	case len(others) >= maxProbes, slices.ContainsFunc(others, func(other *probe) bool { return slices.Equal(other.steps, p.steps) }):
		return nil, nil
	}
	p.way = nil // so far it led through followed shards
	if body, done := w.advance(p); done && body.kind == bodyKind {
		return nil, append(p.way, body)
	} else if done {
		return nil, p.way
	}
	w.probes[p.subject.Hash] = append(others, p)
	w.proceed(p)
	w.after(w.config.Patience, func() { w.checkOn(p) })
	return p, nil
}

func (w *core) active(p *probe) bool { return slices.Contains(w.probes[p.subject.Hash], p) }

// proceed asks for what a probe lacks next, or ends it.
func (w *core) proceed(p *probe) {
	if !w.active(p) {
		return
	}
	lacks, done := w.advance(p)
	if done {
		w.finish(p)
		return
	}
	paid := w.requests[lacks] != nil // by another probe
	r := w.fetch(lacks, p.entry(), func(size int) {
		if !paid {
			w.charge(p, price(lacks.kind, size))
		}
		w.proceed(p)
	})
	if lacks.kind == bodyKind {
		r.header = p.at
	}
}

// checkOn doubts the subject of a probe that has stalled, or that is being strung along,
// and tries again at growing intervals.
func (w *core) checkOn(p *probe) {
	const atMost = 3
	patience := w.config.Patience
	if !w.active(p) {
		return
	}
	if !w.chain.Has(p.subject.Hash) { // pruned
		delete(w.probes, p.subject.Hash)
		return
	}
	if !p.late && w.chain.Buried(p.subject.Hash) { // this node was behind
		p.then = nil
		w.finish(p)
		return
	}
	if wait := min(patience-w.since(p.moved), atMost*patience-w.since(p.started)); !p.late && wait > 0 {
		w.after(wait, func() { w.checkOn(p) })
		return
	}
	if _, done := w.advance(p); done {
		w.finish(p)
		return
	}
	wait := 2 * patience
	if !p.late {
		p.late = true
		w.doubt(p)
	} else {
		w.proceed(p)
		// While blocks are built on it, the data may well have come out.
		wait = max(wait, w.since(p.started)/4)
		if w.suspects[p.subject.Hash] != nil {
			wait = min(wait, w.window()/4)
		}
	}
	w.after(min(wait, time.Duration(w.params.DisputeDepth)*w.params.Policy.Interval/4+patience), func() { w.checkOn(p) })
}

func (w *core) finish(p *probe) {
	hash := p.subject.Hash
	if w.probes[hash] = slices.DeleteFunc(w.probes[hash], func(other *probe) bool { return other == p }); len(w.probes[hash]) == 0 {
		delete(w.probes, hash)
	}
	if p.then != nil && !p.late {
		w.after(0, p.then)
	}
	if d, disputed := w.chain.Dispute(hash); !p.late || !disputed || d.Invalid || len(w.lateUnder(p.subject)) > 0 {
		return
	}
	if w.follow(w.chain.Dismiss(hash)) {
		w.notify(Cleared, p.subject, nil)
	}
}
