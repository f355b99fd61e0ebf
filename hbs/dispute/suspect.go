package dispute

import (
	"iter"
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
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

	implicated bool      // it builds on a convicted block, but that could not be shown yet
	unrefuted  *evidence // with which it was last examined in vain

	// A convicted block under it should convict it too. If a survey has met one and it is
	// still a suspect, that dossier is gone or will not stretch, and must shield nothing.
	shielded bool
	accused  time.Time // when all under it was last examined anew
}

type suspicions struct {
	suspects map[chainhash.Hash]*suspect
	inOrder  []*suspect
	seated   map[rank]int
	builders map[chainhash.Hash][]*suspect // that follow or name a block
	// unanchored are the headers that will be suspects if they still wait once a root block has come.
	unanchored *recent[chainhash.Hash, []chainhash.Hash]
	awaiting   *recent[chainhash.Hash, time.Time] // when each of those was last noted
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

func newSuspicions() suspicions {
	return suspicions{
		suspects: make(map[chainhash.Hash]*suspect), builders: make(map[chainhash.Hash][]*suspect),
		seated: make(map[rank]int), unanchored: newRecent[chainhash.Hash, []chainhash.Hash](remembered),
		awaiting: newRecent[chainhash.Hash, time.Time](remembered),
	}
}

// buildsOn yields the previous block and the tips of h, the previous one first.
func buildsOn(h *hbs.Header) iter.Seq[chainhash.Hash] {
	return func(yield func(chainhash.Hash) bool) {
		for i, hash := 0, h.Base.PrevBlock; i <= len(h.Children); i, hash = i+1, h.Tip(i) {
			if hash != (chainhash.Hash{}) && !yield(hash) {
				return
			}
		}
	}
}

func (w *core) usable(hash chainhash.Hash) bool { return w.chain.Has(hash) && !w.chain.Disputed(hash) }

// suspect takes note of a header, if it is one, and renews all that it builds on.
func (w *core) suspect(hash chainhash.Hash) { w.suspectUnder(hash, 0) }

// suspectUnder also takes the number of root headers that follow a root header. They are
// counted, since one that waits can claim any height, and they keep it from being old: a
// long fork may hide something at its start.
func (w *core) suspectUnder(hash chainhash.Hash, roots int64) {
	h := w.header(hash)
	if h == nil || w.usable(hash) || w.convicted.get(hash) != nil || (!w.weighty(h) && !w.chain.Has(hash)) {
		return
	}
	height, anchored := w.rootHeight(h.Anchor, w.chain.Header)
	if !anchored && roots == 0 && w.since(w.awaiting.get(hash)) < w.config.Patience {
		return // only a new root header above it may cause another walk so soon
	}
	if roots++; h.Position.Level > 0 {
		roots = 0
	}
	if !anchored {
		w.awaitAnchor(hash, h.Anchor)
		if _, isRoot := w.rootHeight(h.Anchor, w.header); isRoot {
			w.suspectUnder(h.Anchor, roots)
		}
		return
	}
	s, reach := w.suspects[hash], height+roots
	switch old := w.isOld(reach); {
	case s == nil && (!w.chain.Worked(h) || w.seated[rank{h.Position.Level, old}] >= maxSuspects):
		return
	case s == nil:
		s = &suspect{Ref: chain.Ref{Hash: hash, Position: h.Position}, header: h, seen: w.now, old: old}
		w.suspects[hash], w.inOrder = s, append(w.inOrder, s)
		w.enlist(s)
		w.once(&w.surveyDue, w.grace(), w.survey)
	case w.since(s.renewed) < w.config.Patience && (old || !w.isOld(s.reach)):
		return
	}
	s.renewed, s.reach = w.now, max(s.reach, reach)
	w.suspectUnder(h.Anchor, roots)
	for below := range buildsOn(h) {
		w.suspect(below)
	}
	w.tryConviction(h)
}

// isOld reports whether work on a root block of some height is from before any dispute.
func (w *core) isOld(height int64) bool {
	return w.chain.Round().Height()-height > int64(w.params.DisputeDepth)+1
}

// rootHeight returns that of genesis, or of a root header that is among some.
func (w *core) rootHeight(hash chainhash.Hash, headers func(chainhash.Hash) *hbs.Header) (height int64, found bool) {
	if hash == w.chain.Rules().Genesis() {
		return w.params.Genesis.Height, true
	}
	if h := headers(hash); h != nil && h.Position.Level == 0 { // a lower block's height says nothing of its age
		return h.Height, true
	}
	return 0, false
}

// awaitAnchor notes a header whose anchor is not accepted: this node is behind, or others
// are building on a root block that it cannot accept.
func (w *core) awaitAnchor(hash, anchor chainhash.Hash) {
	w.awaiting.put(hash, w.now, 1)
	if waiting := w.unanchored.get(anchor); len(waiting) < maxSuspects && !slices.Contains(waiting, hash) {
		w.unanchored.put(anchor, append(waiting, hash), 1)
	}
	// Also for a header that was known: this call may be for a new one further up.
	if c := w.convicted.get(anchor); c != nil && c.Position.Level == 0 {
		w.remind(c)
	}
}

func (w *core) enlist(s *suspect) {
	w.seated[s.rank()]++
	for below := range buildsOn(s.header) {
		w.builders[below] = append(w.builders[below], s)
	}
}

func (w *core) delist(s *suspect) {
	delete(w.suspects, s.Hash)
	for below := range buildsOn(s.header) {
		w.builders[below] = slices.DeleteFunc(w.builders[below], func(other *suspect) bool { return other == s })
		if len(w.builders[below]) == 0 {
			delete(w.builders, below)
		}
	}
}

func (w *core) anchorCame(hash chainhash.Hash) {
	waiting := w.unanchored.get(hash)
	w.unanchored.remove(hash)
	for _, hash := range waiting {
		w.suspect(hash)
	}
}

// spread takes note of a block that has come into dispute, and all that builds on it.
func (w *core) spread(ref chain.Ref) {
	if d, _ := w.chain.Dispute(ref.Hash); d.Invalid {
		w.convict(&conviction{Ref: ref})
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
		s.old = w.isOld(s.reach)
		crowded := s.old && w.seated[s.rank()] >= maxSuspects
		if crowded || w.usable(s.Hash) || w.convicted.get(s.Hash) != nil || w.since(s.renewed) > w.window() {
			w.delist(s)
			return true
		}
		w.seated[s.rank()]++
		return false
	})
}
