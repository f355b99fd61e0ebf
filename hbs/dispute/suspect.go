package dispute

import (
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/view"
	"github.com/hbslib/go-hbs/internal/blockstate"
)

// A suspect is a followed header that has the work of a block, and is on no usable
// chain: it waits for other blocks, was refused, or is disputed. A header with less
// work is evidence at most, and brings no others in.
type suspect struct {
	chain.Ref
	header  *hbs.Header
	seen    time.Time
	renewed time.Time // when the last block that builds on it came
	reach   int64     // the height of its anchor, or of the last root header that follows it
	old     bool      // that was far behind the tip at the last look

	unrefuted *view.Evidence // with which it was last examined in vain

	// A convicted block under it should convict it too. If a survey has met one and it is
	// still a suspect, that dossier is gone or will not stretch, and must shield nothing.
	shielded bool
	accused  time.Time // when all under it was last examined anew
}

// A rank is a kind of suspect that competes only with its own: cheap blocks cannot crowd
// out dear ones, nor can decoys that were saved up or are shown again crowd out new work.
type rank struct {
	level int
	old   bool
}

func (s *suspect) rank() rank { return rank{s.Position.Level, s.old} }

// maxSuspects holds for each rank.
const maxSuspects = 4096

// suspect takes note of a header, if it is one, and renews all that it builds on.
func (w *core) suspect(hash chainhash.Hash) { w.suspectUnder(hash, 0) }

// suspectUnder also takes the number of root headers that follow a root header. They are
// counted, since one that waits can claim any height, and they keep it from being old: a
// long fork may hide something at its start.
func (w *core) suspectUnder(hash chainhash.Hash, roots int64) {
	h := w.view.Header(hash)
	if h == nil || w.view.Usable(hash) || w.convicted.Get(hash) != nil || (!w.view.Weighty(h) && !w.chain.Has(hash)) {
		return
	}
	height, anchored := w.view.RootHeight(h.Anchor, w.chain.Header)
	if !anchored && roots == 0 && slices.Contains(w.unanchored.Get(h.Anchor), hash) {
		return // only a new root header above it may cause another walk
	}
	if roots++; h.Position.Level > 0 {
		roots = 0
	}
	if !anchored {
		w.awaitAnchor(hash, h.Anchor)
		if _, isRoot := w.view.RootHeight(h.Anchor, w.view.Header); isRoot {
			w.suspectUnder(h.Anchor, roots)
		}
		return
	}
	s, reach := w.suspects[hash], height+roots
	switch old := w.view.IsOld(reach); {
	case s == nil && (!w.chain.Worked(h) || w.seated[rank{h.Position.Level, old}] >= maxSuspects):
		return
	case s == nil:
		s = &suspect{Ref: chain.Ref{Hash: hash, Position: h.Position}, header: h, seen: w.now, old: old}
		from := w.state(s.Ref)
		w.suspects[hash], w.inOrder = s, append(w.inOrder, s)
		w.seated[s.rank()]++
		w.view.Pin(h)
		w.trace(s.Ref, from, blockstate.Header)
		w.wake(timer{kind: surveyTimer}, w.waits.Grace())
	case w.since(s.renewed) < w.config.Patience && (old || !w.view.IsOld(s.reach)):
		return
	}
	s.renewed, s.reach = w.now, max(s.reach, reach)
	w.suspectUnder(h.Anchor, roots)
	for below := range view.BuildsOn(h) {
		w.suspect(below)
	}
	w.tryConviction(h)
}

// awaitAnchor notes a header whose anchor is not accepted: this node is behind, or others
// are building on a root block that it cannot accept.
func (w *core) awaitAnchor(hash, anchor chainhash.Hash) {
	waiting := w.unanchored.Get(anchor)
	if len(waiting) < maxSuspects && !slices.Contains(waiting, hash) {
		waiting = append(waiting, hash)
	}
	w.unanchored.Put(anchor, waiting, 1)
	// Also for a header that was known: this call may be for a new one further up.
	if c := w.convicted.Get(anchor); c != nil && c.Position.Level == 0 {
		w.remind(c)
	}
}

// spread takes note of a block that has come into dispute, and all that builds on it.
func (w *core) spread(ref chain.Ref) {
	if d, _ := w.chain.Dispute(ref.Hash); d.Invalid {
		w.convict(&conviction{Ref: ref, fault: ref.Hash})
	}
	w.suspect(ref.Hash)
	for _, dependent := range w.chain.Dependents(ref.Hash) {
		w.suspect(dependent.Hash)
	}
}

// forget drops the suspects that are cleared, convicted or of no more interest, and
// ranks the others anew.
func (w *core) forget() {
	clear(w.seated)
	w.inOrder = slices.DeleteFunc(w.inOrder, func(s *suspect) bool {
		s.old = w.view.IsOld(s.reach)
		crowded := s.old && w.seated[s.rank()] >= maxSuspects
		if crowded || w.view.Usable(s.Hash) || w.convicted.Get(s.Hash) != nil || w.since(s.renewed) > w.waits.Window() {
			from := w.state(s.Ref)
			delete(w.suspects, s.Hash)
			w.view.Unpin(s.Hash)
			w.trace(s.Ref, from, blockstate.Restart)
			return true
		}
		w.seated[s.rank()]++
		return false
	})
}
