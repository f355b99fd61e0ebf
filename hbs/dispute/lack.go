package dispute

import (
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
		w.view.Miss(l.Key)
		// It is asked for less often as it ages.
		due := w.random.Int64N(int64(max(age/2, w.waits.Gap()))) < int64(w.waits.Gap())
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
	if l != nil && !w.view.Usable(l.trail.hash) {
		v := &visit{suspect: l.under, visited: make(map[chainhash.Hash]*suspect), left: maxVisits}
		w.surveyRun(v, l)
		w.takeStock(v.found, 0)
	}
}
