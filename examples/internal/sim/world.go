package sim

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/examples/internal/simnet"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
	"github.com/hbslib/go-hbs/shard"
)

// drainRounds is how many root blocks a run waits for its last payments.
const drainRounds = 12

// aftermath is the least time for which a run goes on after the cheat has stopped.
const aftermath = paperInterval / 2

// A world is one run of a network. Its parts are in node.go, links.go, faults.go,
// mining.go, pools.go, payments.go, arrivals.go, buyers.go, attacker.go, cheat.go and observer.go.
type world struct {
	*plan
	now     time.Duration
	agenda  simnet.Agenda
	shelf   *shelf
	random  *rand.Rand
	scripts chain.ScriptCache // shared, so that each signature is checked once

	nodes     []*node // the -nodes that relay and mine
	monitors  []*node // the rest
	holders   map[shard.Position][]*node
	holdLevel int
	observer  *node
	standIn   *node // of a lockstep tree
	probe     *node // holds one branch, if the nodes hold more
	attacker  *attacker
	cheat     *cheat
	mine      mine

	blocks   map[chainhash.Hash]*block
	items    map[fingerprint]item
	mined    []*block // in order
	payments []*payment
	buyers   []*buyer
	byID     map[chainhash.Hash]*payment
	steps    map[dispute.Step]int // of all honest nodes
	traffic  Traffic

	split     bool          // by the partition
	lastRound int           // after which the run waits no longer; 0 under load
	stopped   time.Duration // when mining ended; 0 until then
	rewired   time.Duration // when it last changed who reaches whom
	waiting   []func()      // for the next such change
	ended     bool
	err       error
}

func newWorld(p *plan) (*world, error) {
	w := &world{
		plan: p, random: newRandom(p.Seed, streamNetwork), shelf: newShelf(),
		blocks: make(map[chainhash.Hash]*block), items: make(map[fingerprint]item), byID: make(map[chainhash.Hash]*payment),
	}
	return w, w.populate()
}

// run mines until the load has drained, and then lets the last blocks spread.
func (w *world) run(progress func(done, total int64)) error {
	w.startMining()
	w.startCheat()
	w.rewire()
	w.startPayments()
	w.startFaults()
	w.after(w.duration(), func() { w.lastRound = max(w.Rounds, w.rootBlocks()) + drainRounds })
	w.after(2*(w.duration()+drainRounds*w.interval()), w.stop) // in case the root chain stalls

	const every = 256 // events
	for events := 0; w.err == nil && !w.ended; events++ {
		var action func()
		w.now, action = w.agenda.Next()
		action()
		if events%every == 0 && w.stopped == 0 {
			// The drain has no known length: show it as closing in on three rounds.
			drain := 3 * w.interval()
			over := max(0, w.now-w.duration())
			done := min(w.now, w.duration()).Seconds() + drain.Seconds()*over.Seconds()/(over+drain).Seconds()
			progress(int64(done), int64((w.duration() + drain).Seconds()))
		}
	}
	return w.err
}

// stopIfDrained ends the run at a root block by which the last payment is complete.
func (w *world) stopIfDrained() {
	rounds := w.rootBlocks()
	if w.lastRound == 0 || rounds < w.Rounds || w.split || (w.cheat != nil && w.now < w.duration()+w.scaled(aftermath)) {
		return
	}
	waiting := slices.ContainsFunc(w.payments, func(p *payment) bool { return !p.complete() }) ||
		slices.ContainsFunc(w.buyers, (*buyer).waits)
	if rounds >= w.lastRound || (!waiting && !w.rootContested()) {
		w.stop()
	}
}

// rootContested reports whether a rival root chain, public or not, is as long as
// the observer's. To stop then would leave the fork unsettled.
func (w *world) rootContested() bool {
	longest := map[bool]int{false: -1}
	for _, b := range w.mined {
		if b.Position.Level <= 0 {
			longest[b.best] = max(longest[b.best], b.depth)
		}
	}
	return longest[false] >= longest[true]
}

func (w *world) stop() {
	if w.stopped == 0 {
		w.stopped = w.now
		w.after(w.interval(), w.endAtRest)
	}
}

// endAtRest ends the run once the last blocks have had their time to spread, and the
// last node to come back its time to catch up and end its disputes.
func (w *world) endAtRest() {
	away := w.split || slices.ContainsFunc(w.nodes, func(n *node) bool { return n.offline })
	w.ended = !away && w.now >= w.rewired+w.interval()
	w.after(w.scaled(time.Minute), w.endAtRest)
}

// attacks reports whether a node is the double-spender's or the cheat's.
func (w *world) attacks(n *node) bool {
	return (w.attacker != nil && n == w.attacker.node) || (w.cheat != nil && n == w.cheat.node)
}

// ok reports whether err is nil, and otherwise ends the run. No honest node makes
// an invalid block or message, so an error is a fault in the code.
func (w *world) ok(n *node, err error) bool {
	if err != nil && w.err == nil {
		w.err = fmt.Errorf("node %d at %v: %w", n.id, w.now, err)
	}
	return err == nil
}

func (w *world) after(delay time.Duration, action func()) { w.agenda.Add(w.now+max(delay, 0), action) }

// time returns the virtual date.
func (w *world) time() time.Time { return w.params.Genesis.Time.Add(w.now) }
