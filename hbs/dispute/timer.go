package dispute

import (
	"time"

	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
)

// A timer says what will be due, and about what. Each is set at most once.
type timer struct {
	kind   timerKind
	key    wire.Key
	peer   *peer
	desk   *desk
	post   *post
	probe  *probe
	search *search
	notice *notice
}

type timerKind int

const (
	surveyTimer  timerKind = iota // look under the suspects
	passTimer                     // a post may pass an alert on
	heedTimer                     // a peer's next alert may be heeded
	probeTimer                    // a probe may have stalled, or asks again
	behindTimer                   // a block in doubt may be buried
	waveTimer                     // a search asks more peers, or ends
	repeatTimer                   // a notice is offered to a peer again
	showTimer                     // show holders the new headers
	glimpseTimer                  // the header that a peer has shown should have come
)

func (w *core) ring(t timer) {
	switch t.kind {
	case surveyTimer:
		w.survey()
	case passTimer:
		w.pass(t.post)
	case heedTimer:
		w.heedNext(t.peer, t.desk)
	case probeTimer:
		w.checkOn(t.probe)
	case behindTimer:
		for _, d := range w.chain.Disputes() {
			w.clearIfBehind(d)
		}
	case waveTimer:
		w.wave(t.search)
	case repeatTimer:
		w.repeat(t.notice, t.peer)
	case showTimer:
		w.show()
	case glimpseTimer:
		if !w.view.Glimpsed(t.key) {
			w.pursue(t.peer, t.key)
		}
	}
}

// wake sets a timer, unless it rings sooner.
func (w *core) wake(t timer, after time.Duration) { w.timers.Wake(t, w.now.Add(max(0, after))) }

// set never turns the clock back.
func (w *core) set(now time.Time) {
	if now.After(w.now) {
		w.now = now
	}
}

func (w *core) since(t time.Time) time.Duration { return w.now.Sub(t) }

// followLevels fits the waits and the credits to the levels that are open.
func (w *core) followLevels() {
	if w.waits.Follow(w.chain.Round()) {
		w.bank.Resize(w.waits.Paces, w.waits.Interval)
	}
}
