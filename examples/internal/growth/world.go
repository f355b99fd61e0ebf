package growth

import (
	"cmp"
	"fmt"
	"hash/maphash"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/examples/internal/simnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/shard"
)

// The load ends a span after the last level has opened. The run then waits for the last payments.
const (
	longestWait  = 2 * stage // root blocks after the rise, for that level
	longestDrain = stage * interval
)

var root shard.Position

// A world is one run.
type world struct {
	Config
	rules   *hbs.Rules
	tree    shard.Tree
	start   time.Time
	now     time.Duration
	agenda  simnet.Agenda
	random  *rand.Rand
	scripts chain.ScriptCache // shared, so that each signature is checked once

	nodes    []*node                         // the honest ones
	hold     func(number int) shard.Position // if set, in the place of their budgets
	attacker *attacker
	users    users
	savers   []*saver

	history simnet.History
	tips    []chainhash.Hash // each root block that was ever best at an honest node
	seed    maphash.Seed
	sent    map[uint64]*hbs.Block // blocks and headers, by a hash of their gossip
	stages  []Stage
	round   *hbs.Round // the highest of any honest node

	loadEnded time.Duration // or zero
	ended     bool
	err       error
}

// Run grows a network, and audits it. It tells progress how far it is.
func Run(c Config, progress func(done, total int64)) (*Result, error) {
	w, err := newWorld(c)
	if err != nil {
		return nil, err
	}
	return w.run(progress)
}

func newWorld(c Config) (*world, error) {
	if err := c.Check(); err != nil {
		return nil, err
	}
	params, err := c.params()
	if err != nil {
		return nil, err
	}
	w := &world{
		Config: c, tree: params.Tree, start: params.Genesis.Time, random: rand.New(rand.NewPCG(c.Seed, 0)),
		seed: maphash.MakeSeed(), sent: make(map[uint64]*hbs.Block),
	}
	if w.rules, err = hbs.NewRules(params); err != nil { // for the first addresses
		return nil, err
	}
	savings, err := w.fundSavers()
	if err != nil {
		return nil, err
	}
	params.Genesis.Coins = append(w.fundUsers(), savings...)
	if w.rules, err = hbs.NewRules(params); err != nil {
		return nil, err
	}
	w.noteRound(w.rules.FirstRound())
	return w, nil
}

func (w *world) run(progress func(done, total int64)) (*Result, error) {
	w.after(0, w.addNodes)
	w.after(0, w.startAttacker)
	w.after(interval/10, w.payOnFirstDay)
	w.after(interval/10, w.order)
	w.every(interval/2, w.followPayments)
	w.every(interval, func() {
		w.addNodes()
		w.rewire()
		w.readMeters()
		w.steer()
		// Most of the work comes with the last nodes.
		progress(w.blocks()*int64(len(w.nodes)), max(w.blocks(), w.rise()+stage)*int64(w.Nodes))
	})
	for w.err == nil && !w.ended {
		var action func()
		w.now, action = w.agenda.Next()
		action()
	}
	if w.err != nil {
		return nil, w.err
	}
	return w.audit()
}

// steer ends the load, and then the run.
func (w *world) steer() {
	last, stalled := w.stage(), w.now > time.Duration(3*(w.rise()+longestWait))*interval
	switch grown := last.Levels == w.Levels && w.blocks() >= w.rise() && w.now >= last.Began+span*interval; {
	case w.loadEnded > 0:
		// What the attacker has begun by then has had the time to settle.
		rested := w.now >= w.loadEnded+2*settling*interval && len(w.users.pending) == 0
		w.ended = w.now >= w.loadEnded+longestDrain || (rested && w.atRest())
	case grown || w.blocks() >= w.rise()+longestWait || stalled:
		w.loadEnded = w.now
		w.callTheRoll()
		w.payOnLastDay()
	}
}

// atRest reports whether all honest nodes have one root chain.
func (w *world) atRest() bool {
	return !slices.ContainsFunc(w.nodes, func(n *node) bool { return n.tip != w.nodes[0].tip })
}

// noteRound starts a stage when the first honest node has a level more.
func (w *world) noteRound(round *hbs.Round) {
	if w.round != nil && round.Height() <= w.round.Height() {
		return
	}
	if w.round = round; len(w.stages) == 0 || round.Levels() > w.stage().Levels {
		w.stages = append(w.stages, Stage{
			Levels: round.Levels(), Began: w.now, Height: round.Height(),
			Nodes: max(founders, len(w.nodes)), Load: w.loadAt(w.blocks()), FewestHolders: w.Nodes,
		})
	}
}

// blocks returns the length of the longest root chain that an honest node has had.
func (w *world) blocks() int64 { return w.round.Height() - 1 }

func (w *world) stage() *Stage { return &w.stages[len(w.stages)-1] }

// ok reports whether err is nil, and otherwise ends the run.
func (w *world) ok(who string, err error) bool {
	if err != nil {
		w.err = cmp.Or(w.err, fmt.Errorf("%s at %v: %w", who, w.now, err))
	}
	return err == nil
}

func (w *world) after(delay time.Duration, action func()) { w.agenda.Add(w.now+max(delay, 0), action) }

func (w *world) every(period time.Duration, action func()) {
	w.after(period, func() {
		action()
		w.every(period, action)
	})
}

// wait draws the time to the next of so many events in an interval.
func (w *world) wait(events float64) time.Duration {
	return time.Duration(w.random.ExpFloat64() / events * float64(interval))
}

func (w *world) time() time.Time { return w.start.Add(w.now) }

func pick[T any](random *rand.Rand, from []T) T { return from[random.IntN(len(from))] }
