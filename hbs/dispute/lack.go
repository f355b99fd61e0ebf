package dispute

import (
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/view"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
)

// A lack is a run or a body that a survey has found missing. It keeps the headers on the way
// there, and the survey goes on as soon as the thing comes. Decoys could otherwise push
// it out of the cache each time before the next survey.
type lack struct {
	wire.Key // zero if a late probe asks for it
	at       wire.Entry
	under    *suspect
	trail    *trail // to the block whose body or run it is; nil for the header before a suspect
}

// takeStock asks for what has been found missing under a suspect of some age, and returns
// what alerts are to list of it.
func (w *core) takeStock(found []*lack, age time.Duration) (listed []wire.Entry) {
	for _, l := range found {
		if !l.IsData() || l.Position.Level > 0 { // a root block has no strangers to alert
			listed = append(listed, l.at)
		}
		if !l.IsData() {
			continue
		}
		// It is asked for less often as it ages.
		due := w.random.Int64N(int64(max(age/2, w.gap()))) < int64(w.gap())
		if r := w.requests[l.Key]; due && (r == nil || r.searchAt(l.at) == nil) {
			w.fetch(l.Key, l.at)
		}
		if w.lacked[l.Key] = l; w.requests[l.Key] != nil {
			w.requests[l.Key].fills(l)
		}
	}
	return listed
}

func (r *request) fills(l *lack) {
	if r.lack = l; r.Kind == wire.BodyKind {
		r.header = l.trail.header
	}
}

// resumeSurvey looks at what has come, and asks for what is missing under it or beside it.
func (w *core) resumeSurvey(l *lack) {
	const maxVisits = 1 << 10 // what one answer may make a node look at
	if l == nil || l.trail == nil || w.suspects[l.under.Hash] != l.under {
		return
	}
	w.retried.Remove(l.trail.hash)
	if w.retry(l.trail); l.Kind == wire.BodyKind {
		l = l.trail.hunted
	}
	if l != nil && !w.usable(l.trail.hash) {
		v := &visit{suspect: l.under, visited: make(map[chainhash.Hash]*suspect), left: maxVisits}
		w.surveyRun(v, l)
		w.takeStock(v.found, 0)
	}
}

// A hunt is how a node asks for the bodies of a run whose fork has lost, and which so matters
// only through the header that names it. One withheld body is enough to doubt that, and all
// others may be decoys. So the node asks for a few at a time, and lists only those.
type hunt struct {
	order []int // of the run's blocks, by lot
	come  int   // how many at the start of that are here
	began time.Time
}

// spared returns the blocks of a run whose bodies are not to be asked for yet.
func (w *core) spared(k wire.Key, run []*hbs.Header) []int {
	const few = 4
	if !w.chain.Holds(k.Position) || !w.isLost(run) {
		return nil
	}
	if w.hunts.Get(k) == nil {
		w.hunts.Put(k, &hunt{order: w.random.Perm(len(run)), began: w.now}, len(run))
	}
	h := w.hunts.Get(k)
	come := slices.IndexFunc(h.order, func(i int) bool { return !w.view.HasBlock(view.RefOf(run[i])) })
	// A body that turns up late ends the hunt, since its miner could do that with each in turn.
	if come != h.come && w.since(h.began) >= w.config.Patience {
		h.order = nil
	}
	if h.come = come; come < 0 || come+few >= len(h.order) {
		return nil
	}
	return h.order[come+few:]
}

// isLost reports whether a run leaves the accepted blocks before the last one that the best
// chain covers. No stranger then follows any of it but for the block that names it.
func (w *core) isLost(run []*hbs.Header) bool {
	first := slices.IndexFunc(run, func(h *hbs.Header) bool { return !w.chain.Has(h.Hash()) })
	if first < 0 {
		return false
	}
	at := run[first].Position
	parent, _ := w.params.Tree.Parent(at)
	fork, covered := w.chain.Header(run[first].Base.PrevBlock), w.chain.Header(w.chain.Tip(parent).Tip(at.Index%w.params.Tree.Arity()))
	return fork != nil && covered != nil && fork.Height < covered.Height
}
