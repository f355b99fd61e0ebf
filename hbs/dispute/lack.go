package dispute

import (
	"maps"
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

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
	hunt     *hunt  // of a body in a fork that has lost
}

// A hunt is how a node asks for the bodies of a run whose fork has lost, and which so matters
// only through the header that names it. One withheld body is enough to doubt that, and all
// others may be decoys. So the node asks for a few by lot, and for more only when those have
// come. While one stalls, its alerts list none of the rest.
type hunt struct {
	asked   map[wire.Key]time.Time
	unasked []*lack
	// teased is set once one has stalled and then turned up. Its miner could do that with
	// each in turn, so from then on the node asks for all and lists all.
	teased bool
}

// takeStock asks for what has been found missing under a suspect of some age, and returns
// what alerts are to list of it.
func (w *core) takeStock(found []*lack, age time.Duration) (listed []wire.Entry) {
	var hunts []*hunt
	for _, l := range found {
		if l.hunt != nil && !slices.Contains(hunts, l.hunt) {
			hunts, l.hunt.unasked = append(hunts, l.hunt), nil
		}
		// It is asked for less often as it ages.
		due := w.random.Int64N(int64(max(age/2, w.gap()))) < int64(w.gap())
		// A root block has no strangers to alert.
		if !l.IsData() || (w.want(l, due) && l.Position.Level > 0) {
			listed = append(listed, l.at)
		}
	}
	for _, h := range hunts {
		w.askMore(h)
	}
	return listed
}

// want asks for a lack if that is due and no hunt holds it back, and reports whether to list it.
func (w *core) want(l *lack, due bool) (listed bool) {
	w.lacked[l.Key] = l
	if h := l.hunt; h != nil && !h.teased && h.asked[l.Key].IsZero() {
		h.unasked = append(h.unasked, l)
		return !slices.ContainsFunc(slices.Collect(maps.Values(h.asked)), w.stalls)
	}
	r := w.requests[l.Key]
	if due && (r == nil || r.searchAt(l.at) == nil) {
		r = w.fetch(l.Key, l.at, nil)
	}
	if r != nil {
		r.fills(l)
	}
	return true
}

func (w *core) stalls(asked time.Time) bool { return !asked.IsZero() && w.since(asked) >= w.gap() }

// askMore goes on with a hunt once all has come that it has asked for.
func (w *core) askMore(h *hunt) {
	const few = 4
	for k, at := range h.asked {
		if w.view.HasBlock(k.Ref) {
			h.teased = h.teased || w.stalls(at)
			delete(h.asked, k)
		}
	}
	if len(h.asked) > 0 {
		return
	}
	for len(h.unasked) > 0 && len(h.asked) < few {
		i := w.random.IntN(len(h.unasked))
		l := h.unasked[i]
		if h.unasked = slices.Delete(h.unasked, i, i+1); !w.view.HasBlock(l.Ref) {
			h.asked[l.Key] = w.now
			w.want(l, true)
		}
	}
}

func (r *request) fills(l *lack) {
	if r.lack = l; r.Kind == wire.BodyKind {
		r.header = l.trail.header
	}
}

// noteIfLate takes note of a thing that has come or is on offer.
func (w *core) noteIfLate(l *lack) {
	if l.hunt != nil && w.stalls(l.hunt.asked[l.Key]) {
		l.hunt.teased = true
	}
}

// resumeSurvey looks at what has come, and asks for what is missing under it or beside it.
func (w *core) resumeSurvey(l *lack) {
	const maxVisits = 1 << 10 // what one answer may make a node look at
	if l == nil || l.trail == nil || w.suspects[l.under.Hash] != l.under {
		return
	}
	if l.hunt != nil {
		w.askMore(l.hunt)
	}
	if w.usable(l.trail.hash) {
		return
	}
	w.retried.Remove(l.trail.hash)
	if w.retry(l.trail); l.Kind == wire.RunKind {
		left := maxVisits
		v := &visit{suspect: l.under, visited: make(map[chainhash.Hash]*suspect), left: &left}
		w.surveyRun(v, l.trail, l.Key, l.at)
		w.takeStock(v.found, 0)
	}
}
