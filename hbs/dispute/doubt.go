package dispute

import (
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
	"github.com/hbslib/go-hbs/internal/blockstate"
	"github.com/hbslib/go-hbs/shard"
)

// doubt leaves the chains that cover a probe's subject, and has this node alert about it.
func (w *core) doubt(p *probe) {
	subject := p.Top
	if !w.storeDoubt(p, wire.Note{Raised: w.now, Covered: w.coverHeight(subject)}) {
		return
	}
	w.notify(Doubted, subject, nil)
	p.inquiry.account.RefundAlert(w.now)
	w.bank.Vindicate(subject.Hash, w.now)
	w.spread(subject)
	// What it lacks has had its grace, so this node's alerts may list it at once.
	for _, s := range w.inOrder {
		if w.chain.Disputed(s.Hash) && w.since(s.seen) < w.grace() {
			s.seen = w.now.Add(-w.grace())
		}
	}
	w.wake(timer{kind: surveyTimer}, 0)
}

// storeDoubt makes a probe late, and stores what is missing under its subject.
func (w *core) storeDoubt(p *probe, n wire.Note) bool {
	p.late = true
	n.Entries = nil
	for _, other := range w.probes[p.Top.Hash] {
		if other.late {
			n.Entries = append(n.Entries, other.Entry)
		}
	}
	return w.follow(w.chain.Doubt(p.Top, n.Encode()))
}

func (w *core) noteOn(subject chain.Ref) wire.Note {
	stored, err := w.chain.Note(subject.Hash)
	w.follow(chain.Update{}, err)
	return wire.DecodeNote(stored, w.params.Tree)
}

// coverHeight returns that of the first best root block to cover a block, or else of the next one.
func (w *core) coverHeight(ref chain.Ref) int64 {
	return w.chain.Round().Height() - int64(w.chain.Confirmations(ref.Hash))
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
			p := &probe{Walk: walk, started: w.now, moved: w.now, late: true}
			w.probes[subject.Hash] = append(w.probes[subject.Hash], p)
			w.wake(timer{kind: probeTimer, probe: p}, w.config.Patience)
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
		n.Covered = height
	}
	overruling := w.chain.BestAt(shard.Position{}, n.Covered+int64(w.params.DisputeDepth)-1)
	if overruling != nil && overruling.Base.Timestamp.Before(n.Raised) {
		w.move(subject, blockstate.Patience, blockstate.Behind, nil)
	}
}
