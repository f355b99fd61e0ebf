package dispute

import "github.com/btcsuite/btcd/chaincfg/chainhash"

// A lack is a run or a body that a survey has found missing. It keeps the headers on the way
// there, and the survey goes on as soon as the thing comes. Decoys could otherwise push
// it out of the cache each time before the next survey.
type lack struct {
	at    entry
	under *suspect
	trail *trail // to the block whose body or run it is; nil for the header before a suspect
}

// lack notes a thing that is missing under a suspect. It is asked for less often as it ages.
func (w *core) lack(v visit, k key, l *lack) {
	if k.Position.Level > 0 && !v.resumed { // a root block has no strangers
		w.lacks = append(w.lacks, l.at)
	}
	l.under, w.lacked[k] = v.suspect, l
	due := v.resumed || w.random.Int64N(int64(max(w.since(v.seen)/2, w.gap()))) < int64(w.gap())
	if due && w.requests[k] == nil {
		w.fetch(k, l.at, nil)
	}
	if r := w.requests[k]; r != nil {
		r.fills(l)
	}
}

func (r *request) fills(l *lack) {
	if r.lack = l; r.kind == bodyKind {
		r.header = l.trail.header
	}
}

// resumeSurvey looks at what has come, and asks for what is missing under it.
func (w *core) resumeSurvey(k key, l *lack) {
	if l == nil || l.trail == nil || w.suspects[l.under.Hash] != l.under || w.usable(l.trail.hash) {
		return
	}
	w.retried.remove(l.trail.hash)
	if w.retry(l.trail); k.kind == runKind {
		left := maxResumedVisits
		w.surveyRun(visit{suspect: l.under, visited: make(map[chainhash.Hash]*suspect), left: &left, resumed: true}, l.trail, k, l.at)
	}
}

// maxResumedVisits bounds what one answer makes a node look at.
const maxResumedVisits = 1 << 10
