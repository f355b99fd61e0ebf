package dispute

import (
	"time"

	"github.com/hbslib/go-hbs/hbs/dispute/internal/view"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
)

// A timer says what will be due, and about what. Each is set at most once.
type timer struct {
	kind   timerKind
	key    wire.Key
	peer   *peer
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
	behindTimer                   // the doubt about the block of a key may be overruled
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
		w.heedNext(t.peer)
	case probeTimer:
		w.checkOn(t.probe)
	case behindTimer:
		w.clearIfBehind(t.key.Ref)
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

// The waits, all from the patience.

// grace is the time for which a block may wait for others in the ordinary way.
func (w *core) grace() time.Duration { return w.config.Patience / 2 }

// gap is the least time between two alerts for one shard.
func (w *core) gap() time.Duration { return w.config.Patience / 4 }

// pause is the time between two tries, which grows with the age of the matter. Whoever needed
// some time to be ready thus waits half as long again.
func (w *core) pause(age time.Duration) time.Duration { return max(2*w.config.Patience, age/2) }

// window is the time for which a block is alerted about after the last that builds on it.
func (w *core) window() time.Duration { return w.params.Policy.Interval + 2*w.climb(1) }

// climb returns about how long it takes from a withheld leaf to the doubts of those who
// follow its header at a level. At each level the holders mine an alert, for which twice
// the mean time is allowed, and those who heed it wait for the data.
func (w *core) climb(level int) time.Duration {
	wait := 2 * w.grace()
	for _, pace := range w.paces[min(level, len(w.paces)):] {
		wait += 2*w.params.Policy.Interval/time.Duration(view.AlertShare*pace) + w.config.Patience
	}
	return wait
}

// followLevels fits the waits and the credits to the levels that are open.
func (w *core) followLevels() {
	if round := w.chain.Round(); len(w.paces) != round.Levels() {
		w.paces = make([]int, round.Levels())
		for level := range w.paces {
			w.paces[level] = round.Pace(level)
		}
		w.bank.Resize(w.paces, w.params.Policy.Interval)
	}
}
