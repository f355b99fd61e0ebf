package dispute

import (
	"math"
	"time"

	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/shard"
)

// A note is stored with a doubt, and says what is missing and since when.
type note struct {
	entries []entry
	raised  time.Time // zero if that is not known
	covered int64     // the subject's [core.coverHeight] then
}

func (n note) encode() []byte {
	return codec.AppendUvarints(appendEntries(nil, n.entries), uint64(max(0, n.raised.Unix())), uint64(n.covered))
}

// coverHeight returns that of the first best root block to cover a block, or else of the next one.
func (w *core) coverHeight(ref chain.Ref) int64 {
	return w.chain.Round().Height() - int64(w.chain.Confirmations(ref.Hash))
}

// noteOn reads that of a doubt. It is empty if this package did not write it.
func (w *core) noteOn(subject chain.Ref) (n note) {
	stored, err := w.chain.Note(subject.Hash)
	w.follow(chain.Update{}, err)
	r := codec.NewReader(stored)
	if n.entries = readEntries(r, w.params.Tree); len(r.Rest()) > 0 { // the second release stored no more
		n.raised, n.covered = time.Unix(int64(r.Uvarint(math.MaxUint32)), 0), int64(r.Uvarint(math.MaxInt64))
	}
	if r.Close() != nil {
		return note{}
	}
	return n
}

func (w *core) lateUnder(subject chain.Ref) (entries []entry) {
	for _, p := range w.probes[subject.Hash] {
		if p.late {
			entries = append(entries, entry{subject, p.steps})
		}
	}
	return entries
}

// doubt leaves the chains that cover a late probe's subject, and stores what is missing under it.
func (w *core) doubt(p *probe) {
	subject := p.subject
	_, disputed := w.chain.Dispute(subject.Hash)
	n := note{raised: w.now, covered: w.coverHeight(subject)}
	if disputed {
		n = w.noteOn(subject)
	}
	if n.entries = w.lateUnder(subject); !w.follow(w.chain.Doubt(subject, n.encode())) || disputed {
		return
	}
	w.notify(Doubted, subject, nil)
	p.payer.refundAlert(w.now)
	w.vindicate(subject.Hash)
	w.spread(subject)
	// What it lacks has had its grace, so this node's alerts may list it at once.
	for _, s := range w.inOrder {
		if w.chain.Disputed(s.Hash) {
			s.seen = minTime(s.seen, w.now.Add(-w.grace()))
		}
	}
	w.once(&w.urgent, 0, w.survey)
}

func minTime(a, b time.Time) time.Time {
	if b.Before(a) {
		return b
	}
	return a
}

// resumeIfDoubted takes up a doubt whose block has been accepted anew: a join from a
// snapshot drops recent headers, and keeps their disputes.
func (w *core) resumeIfDoubted(ref chain.Ref) {
	if d, ok := w.chain.Dispute(ref.Hash); ok && !d.Invalid && len(w.probes[ref.Hash]) == 0 {
		w.resumeProbes(ref)
	}
}

// resumeProbes starts again those that a stored doubt waits for. A doubt that this
// package did not raise has none, and stays until its owner dismisses it.
func (w *core) resumeProbes(subject chain.Ref) {
	for _, e := range w.noteOn(subject).entries {
		if p := w.newProbe(e); p != nil && e.top == subject {
			p.late = true
			w.probes[subject.Hash] = append(w.probes[subject.Hash], p)
			w.after(w.config.Patience, func() { w.checkOn(p) })
		}
	}
}

// clearIfBehind ends an overruled doubt if the blocks that overrule it are older than it is.
// This node was behind then, and the holders may have pruned the data. A doubt that was
// raised in time is for the operator to end.
func (w *core) clearIfBehind(subject chain.Ref) {
	if d, _ := w.chain.Dispute(subject.Hash); !d.Overruled || d.Invalid {
		return
	}
	n := w.noteOn(subject)
	// The node may have been on a rival then, so the note serves only once the block is pruned.
	if height := w.coverHeight(subject); height < w.chain.Round().Height() {
		n.covered = height
	}
	overruling := w.chain.BestAt(shard.Position{}, n.covered+int64(w.params.DisputeDepth)-1)
	if overruling != nil && overruling.Base.Timestamp.Before(n.raised) && w.follow(w.chain.Dismiss(subject.Hash)) {
		delete(w.probes, subject.Hash)
		w.notify(Cleared, subject, nil)
	}
}
