// Package waits has the lengths of time of the dispute protocol, which the model leaves out.
package waits

import (
	"math"
	"time"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/view"
	"github.com/hbslib/go-hbs/hbs/internal/fetch"
)

// Waits all follow from the patience and the paces of the tree.
type Waits struct {
	Patience time.Duration // for which a block may fail to come before it counts as withheld
	Interval time.Duration // between root blocks
	Depth    int           // of disputes, in root blocks
	Paces    []int         // of the open levels
}

// Follow takes the paces of a round, and reports whether other levels are open in it.
func (w *Waits) Follow(round *hbs.Round) bool {
	if len(w.Paces) == round.Levels() {
		return false
	}
	w.Paces = make([]int, round.Levels())
	for level := range w.Paces {
		w.Paces[level] = round.Pace(level)
	}
	return true
}

// Grace is the time for which a block may wait for others in the ordinary way.
func (w *Waits) Grace() time.Duration { return w.Patience / 2 }

// Gap is the least time between two alerts for one shard.
func (w *Waits) Gap() time.Duration { return w.Patience / 4 }

// Pause is the time between two tries, which grows with the age of the matter. Whoever needed
// some time to be ready thus waits half as long again.
func (w *Waits) Pause(age time.Duration) time.Duration { return max(2*w.Patience, age/2) }

// Retry is the time until a node asks again for what it doubts. It grows with the doubt's age, but
// stays short while blocks are built on the subject, since the data may then well have come out.
func (w *Waits) Retry(age time.Duration, builtOn bool) time.Duration {
	wait := w.Pause(age)
	if builtOn {
		wait = min(wait, w.Window()/4)
	}
	return min(wait, time.Duration(w.Depth)*w.Interval/4+w.Patience)
}

// Waves is the pace of a search. Its waves double, so that a silent peer costs little time and an
// honest one little traffic.
func (w *Waits) Waves() *fetch.Pace {
	return &fetch.Pace{Waves: []int{1, 2, 4, math.MaxInt}, Hedge: w.Patience / 8, Silence: w.Patience, Total: w.Patience, Lenient: true}
}

// Window is the time for which a block is alerted about after the last that builds on it.
func (w *Waits) Window() time.Duration { return w.Interval + 2*w.Climb(1) }

// Reminder is the longest time between two alerts that say the same.
func (w *Waits) Reminder() time.Duration { return w.Window() / 8 }

// Climb returns about how long it takes from a withheld leaf to the doubts of those who
// follow its header at a level. At each level the holders mine an alert, for which twice
// the mean time is allowed, and those who heed it wait for the data.
func (w *Waits) Climb(level int) time.Duration {
	wait := 2 * w.Grace()
	for _, pace := range w.Paces[min(level, len(w.Paces)):] {
		wait += 2*w.Interval/time.Duration(view.AlertShare*pace) + w.Patience
	}
	return wait
}
