package chaos

import (
	"fmt"
	"math/rand/v2"
	"runtime/debug"
	"time"

	"github.com/hbslib/go-hbs/examples/internal/simnet"
	"github.com/hbslib/go-hbs/hbs"
)

// maxEvents is some thirty times what a run needs.
const maxEvents = 1 << 20

// A world is one run.
type world struct {
	scenario
	dice
	rules *hbs.Rules

	now    time.Duration
	agenda simnet.Agenda
	over   bool

	nodes    []*node
	attacker *attacker // or nil
	network
	miners
	payers
	history *history
	settled *block // the last root block that some node has had at the settling depth
	// All must agree by then, and under the home-shard rule again once all dues are met.
	agreeBy time.Duration
	duesMet bool

	outcome
}

// An outcome is what a run leaves.
type outcome struct {
	violation *Violation // the first
	trace     []string
	counts    map[string]int
	digest    uint32 // of every message
}

func newWorld(seed uint64, spend hbs.SpendRule) (*world, error) {
	w := &world{dice: dice{rand.New(rand.NewPCG(seed, 0))}, outcome: outcome{counts: make(map[string]int)}}
	w.scenario = drawScenario(w.dice, spend)
	var err error
	if w.rules, err = w.scenario.rules(); err != nil {
		return nil, err
	}
	w.history = newHistory(w.rules)
	w.settled = w.history.genesis
	return w, nil
}

func (w *world) run() {
	defer func() {
		if cause := recover(); cause != nil {
			w.trace = append(w.trace, string(debug.Stack()))
			w.violate(keepsRunning, "panic: %v", cause)
		}
	}()
	w.log("%v", &w.scenario)
	w.weather = w.drawBreeze()
	for _, s := range w.founders {
		w.addNode(s)
	}
	w.every(time.Second, w.dial)
	w.startMining()
	w.startPaying()
	w.startAttacker()
	for _, i := range w.incidents {
		w.after(i.at, func() { w.strike(i.incidentKind) })
	}
	w.after(faultsEnd, w.endFaults)

	for !w.over {
		var do func()
		w.now, do = w.agenda.Next()
		if do(); w.agenda.Added() > maxEvents {
			w.violate(keepsRunning, "the engines never rest")
		}
	}
}

// faulty reports whether faults may still begin.
func (w *world) faulty() bool { return w.now < faultsEnd }

func (w *world) endFaults() {
	w.log("the faults end")
	w.weather, w.agreeBy = fair, faultsEnd+recovery
	w.attacker.retire()
	w.checkMemory()
	w.awaitAgreement(w.mainTip().Height + 3)
}

// clock returns the true time. It starts late enough for the slowest clock to be after genesis.
func (w *world) clock() time.Time { return w.rules.Params().Genesis.Time.Add(maxSkew + w.now) }

func (w *world) after(wait time.Duration, do func()) { w.agenda.Add(w.now+max(0, wait), do) }

func (w *world) every(period time.Duration, do func()) {
	do()
	w.after(period, func() { w.every(period, do) })
}

// once does something as soon as a condition holds, or else when the faults end.
func (w *world) once(holds func() bool, do func()) {
	if holds() || !w.faulty() {
		do()
	} else {
		w.after(interval/16, func() { w.once(holds, do) })
	}
}

func (w *world) log(format string, args ...any) {
	w.trace = append(w.trace, fmt.Sprintf("%8.3f  ", w.now.Seconds())+fmt.Sprintf(format, args...))
}
