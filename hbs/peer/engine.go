package peer

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
	"github.com/hbslib/go-hbs/hbs/internal/trust"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/hbs/mining"
	"github.com/hbslib/go-hbs/shard"
)

var root shard.Position

// An Engine is one node of a network. Make one with [Open]. The same calls with the same
// random source give the same outputs. A time before that of an earlier call counts as
// the latest one seen. It is not safe for concurrent use.
type Engine struct {
	rules  *hbs.Rules
	params hbs.Params
	tree   shard.Tree
	config Config
	scope  chain.Scope
	random *rand.Rand

	// A snapshot replaces these three, and so does a narrower hold.
	chain *chain.Chain
	pool  *mempool.Pool
	watch *dispute.Watch[string] // or nil

	now    time.Time
	timers [timerCount]time.Time // zero if not set
	out    Output                // of the call in progress
	failed error
	writes group

	peers     []*remote // in order of connecting
	byID      map[string]*remote
	progress  progress
	scheduler scheduler
	sync      syncer
	snapshot  *snapshot // or nil
	relay     relay
	server    server
	memory    memory
	courier   courier
	offers    offers
	trails    trails
	notices   notices
	questions questions
	roster    roster
	tenure    tenure
	unchecked int // bytes of the transactions in open checks
}

// A timer names a deadline. Requests, the router and disputes keep their own.
type timer int

const (
	pollTimer     timer = iota // compare notes with peers
	missingTimer               // fetch the blocks that orphans wait for
	stallTimer                 // catching up has stood still
	snapshotTimer              // aim again, and ask again for the pieces that did not come
	earlyTimer                 // try the transactions that came too early
	serveTimer                 // a peer has credit again
	tieTimer                   // a lockstep round has taken too long
	rumourTimer                // an item that was announced should have come
	offerTimer                 // the next coins are to be offered to their homes
	questionTimer              // a question can go on, or has run out of time
	backlogTimer               // a peer has had its turn to send what its mempool lists
	timerCount
)

var timerNames = [timerCount]string{"poll", "missing", "stall", "snapshot", "early", "serve", "tie", "rumour", "offer", "question", "backlog"}

// Open returns the node in the configured storage, or starts one there. It goes on with a
// snapshot that was cut off. Call [Engine.Tick] next.
func Open(rules *hbs.Rules, config Config, now time.Time) (*Engine, error) {
	if rules == nil || config.Random == nil || !isName(config.Name) {
		return nil, fmt.Errorf("%w: an engine needs rules, a source of randomness, and a name of 1 to %d letters and digits", hbs.ErrParams, maxName)
	}
	if config.Lag < 0 || config.Lag > maxLag {
		return nil, fmt.Errorf("%w: a lag of %v, want 0 to %v", hbs.ErrParams, config.Lag, maxLag)
	}
	if config.Chain.Storage == nil {
		config.Chain.Storage = new(chain.Memory)
	}
	if config.Index == nil {
		config.Index = new(scan)
	}
	if config.Disputes.Random == nil {
		config.Disputes.Random = config.Random
	}
	if err := config.Budget.complete(rules, &config.Chain); err != nil {
		return nil, err
	}
	e := &Engine{
		rules: rules, params: rules.Params(), tree: rules.Tree(), config: config, scope: config.Chain.Scope,
		random: rand.New(config.Random), now: now, sync: newSyncer(), relay: newRelay(),
	}
	e.byID, e.roster, e.tenure = make(map[string]*remote), make(roster), newTenure(config.Budget)
	e.writes.storage = config.Chain.Storage
	e.config.Chain.Storage = metered(&e.writes, &e.server.work)
	if err := e.start(); err != nil {
		return nil, err
	}
	if err := e.courier.start(e); err != nil {
		return nil, err
	}
	if warning := e.Warning(); warning != "" {
		e.note(DisputesOff, Peer{}, warning)
	}
	e.progress.settled, e.tenure.newcomer = config.First, !config.First && e.chain.Tip(root) == nil
	e.timers[pollTimer] = now
	e.noteProgress()
	e.progress.state = e.state()
	return e, e.failed
}

func (e *Engine) start() error {
	if e.config.Snapshot && e.params.Structure != hbs.Merged {
		return fmt.Errorf("%w: only the merged structure has snapshots", hbs.ErrParams)
	}
	c, err := chain.Open(e.rules, e.config.Chain)
	switch {
	case errors.Is(err, chain.ErrJoining), e.config.Snapshot && errors.Is(err, chain.ErrMismatch):
		return e.joinAtStart()
	case err != nil:
		return err
	case e.config.Snapshot && !e.config.First && c.Tip(root) == nil && !hasSpares(c):
		return e.joinAtStart()
	}
	return e.adopt(c, e.config.Chain.Storage)
}

// adopt makes a chain the node's, with a mempool and a watch of its own.
func (e *Engine) adopt(c *chain.Chain, storage chain.Storage) (err error) {
	e.chain, e.watch = c, nil
	if e.pool, err = mempool.New(c, e.config.Pool); err != nil {
		return err
	}
	if e.params.Structure == hbs.Merged && e.scope.Mode != chain.Light && !e.config.NoDisputes {
		if e.watch, err = dispute.New[string](c, e.config.Disputes, e.now); err != nil {
			return err
		}
		for _, p := range e.greeted() {
			e.watch.Join(p.ID, p.Scope)
		}
	}
	c.Vouch(e.vouches)
	if err := e.config.Index.Open(c, storage); err != nil {
		return err
	}
	e.addSpares()
	return nil
}

// Chain returns the node's chain, for queries and drafts. A snapshot or a narrower hold
// replaces it, so do not keep it. While new storage is being filled, it is an empty one.
func (e *Engine) Chain() *chain.Chain { return e.chain }

// Pool returns the node's mempool, on the terms of [Engine.Chain].
func (e *Engine) Pool() *mempool.Pool { return e.pool }

// Connect adds a peer and greets it. The ID is that node's [Config.Name], and the address
// may be zero. It does nothing for a peer that is connected.
func (e *Engine) Connect(now time.Time, id string, addr netip.Addr) Output {
	return e.step(now, func() { e.connect(id, addr) })
}

// Disconnect removes a peer.
func (e *Engine) Disconnect(now time.Time, id string) Output {
	return e.step(now, func() { e.forget(e.peer(id)) })
}

// Receive takes a message from a connected peer, and ignores any other.
func (e *Engine) Receive(now time.Time, from string, m Message) Output {
	return e.step(now, func() { e.receiveFrom(from, m) })
}

func (e *Engine) receiveFrom(id string, m Message) {
	if p := e.peer(id); p != nil {
		e.memory.added += len(m.Data)
		p.otherBytes += int64(len(m.Data))
		e.judge(p, e.receive(p, m))
	}
}

func (e *Engine) receive(from *remote, m Message) error {
	if m.Kind >= Request && m.Kind <= Homing && len(m.Data) > m.Kind.MaxData() {
		return invalid("oversized %v, want at most %d bytes", m.Kind, m.Kind.MaxData())
	}
	switch m.Kind {
	case Request:
		return e.takeRequest(from, m)
	case Reply, Refuse:
		defer from.noteCompared()
		return e.takeReply(from, m)
	case Cancel:
		from.endAnswer(m.Serial)
	case Body, Header:
		return e.onCredit(&e.server.gossip, from, m.Data, func() error { return e.takeGossip(from, m) })
	case Route:
		return e.onCredit(&e.server.routed, from, m.Data, func() error { return e.takeRouted(from, m.Data) })
	case Dispute:
		return e.takeDispute(from, m.Data)
	case Homing:
		return e.takeHoming(from, m)
	case Have:
		return e.takeHave(from, m)
	case Want:
		return e.takeWant(from, m)
	}
	return nil // a later release may have more kinds
}

// Wrote says that so many bytes of the data of replies to a peer have left, or are lost.
// The engine sends only a little more than a peer has taken.
func (e *Engine) Wrote(now time.Time, to string, bytes int) Output {
	return e.step(now, func() {
		if p := e.peer(to); p != nil {
			p.unwritten = max(0, p.unwritten-bytes)
		}
	})
}

// AddBlock stores a block of the node's own, and publishes it. The error is the chain's.
func (e *Engine) AddBlock(now time.Time, b *hbs.Block) (out Output, err error) {
	out = e.step(now, func() {
		if err = ErrNotSynced; !e.standsIn() {
			var stored bool
			if stored, err = e.addBlock(b); stored {
				e.tenure.mined = e.chain.Round().Height()
			}
		}
	})
	return out, cmp.Or(out.Err, err)
}

// AddTx queues a transaction of a held shard, and publishes it. The error is the
// mempool's, or [ErrChecking]. [Engine.Submit] takes one of any shard.
func (e *Engine) AddTx(now time.Time, tx *hbs.Tx) (out Output, err error) {
	out = e.step(now, func() {
		if err = e.queueThen(tx, nil, func(err error) error { return err }); len(e.out.Checks) > 0 {
			err = ErrChecking
		}
	})
	return out, cmp.Or(out.Err, err)
}

var errNoFunction = fmt.Errorf("%w: no function", hbs.ErrParams)

// Do runs a call that changes the chain without adding a block, such as
// [chain.Chain.Dismiss], and returns its error.
func (e *Engine) Do(now time.Time, call func(*chain.Chain) (chain.Update, error)) (out Output, err error) {
	out = e.step(now, func() {
		if err = errNoFunction; call != nil {
			err = e.follow(call(e.chain))
		}
	})
	return out, cmp.Or(out.Err, err)
}

// Warning is a sentence that says so if the node has [Config.NoDisputes] and so takes other shards
// on trust, or else empty. The first [Output] has it as an event too.
func (e *Engine) Warning() string { return trust.Warning(e.chain, !e.config.NoDisputes) }

// Alert is [dispute.Watch.Alert]. Call it right before each job of a miner.
func (e *Engine) Alert(now time.Time) mining.Alert {
	if e.watch == nil {
		return mining.Alert{}
	}
	return e.watch.Alert(now)
}

// Raise passes on the alert that a hash has earned, if it has. It adds no blocks.
func (e *Engine) Raise(now time.Time, earned mining.Earnings) Output {
	return e.step(now, func() {
		if e.watch != nil {
			e.watch.Raise(earned, e.now)
		}
	})
}

// Tick does what has become due.
func (e *Engine) Tick(now time.Time) Output {
	return e.step(now, func() {
		for t, due := range e.timers {
			if e.passed(due) {
				e.timers[t] = time.Time{}
				e.ring(timer(t))
			}
		}
		e.expireCalls()
		e.courier.tick(e)
		if e.watch != nil {
			_ = e.follow(e.watch.Tick(e.now)) // only the storage can fail
		}
	})
}

func (e *Engine) ring(t timer) {
	switch t {
	case pollTimer:
		e.poll()
		e.trails.expire(e.now, maxOfferTrails)
		e.forgetNotices()
	case missingTimer:
		e.fetchMissing()
	case stallTimer:
		e.progress.stalled, e.progress.settled = true, true
	case snapshotTimer:
		e.retrySnapshot()
	case earlyTimer:
		e.retryEarly()
	case offerTimer:
		e.sendOffers()
	case tieTimer:
		e.breakTie()
	case rumourTimer:
		e.expireRumours()
	case backlogTimer:
		e.fetchBacklog()
	default: // every step serves, and looks at the questions
	}
}

// Deadline returns when [Engine.Tick] next has work, or false once the storage has
// failed. Every other call may change it.
func (e *Engine) Deadline() (next time.Time, ok bool) {
	consider := func(t time.Time, set bool) {
		if set && !t.IsZero() && (!ok || t.Before(next)) {
			next, ok = t, true
		}
	}
	for _, due := range e.timers {
		consider(due, true)
	}
	consider(e.scheduler.deadline(), true)
	consider(e.courier.router.Deadline())
	if e.watch != nil {
		consider(e.watch.Next())
	}
	return next, ok && e.failed == nil
}

// step does one thing, and then all that it has made possible.
func (e *Engine) step(now time.Time, act func()) Output {
	if e.failed == nil {
		e.setClock(now)
		act()
		e.advance()
	}
	out := e.out
	e.out, out.State, out.Err = Output{}, e.progress.state, e.failed
	return out
}

// setClock takes a poll that is long overdue for a pause, in which the network has gone on.
func (e *Engine) setClock(now time.Time) {
	if now.After(e.now) {
		e.now = now
	}
	if e.now.Sub(e.timers[pollTimer]) > patience {
		e.timers[pollTimer] = e.now
		e.unsettle()
	}
}

// advance ends when no request has ended by itself, for want of a peer to ask.
func (e *Engine) advance() {
	e.boundMemory()
	for again := true; again && e.failed == nil; {
		e.steer()
		e.keepBudget()
		e.bringHome()
		e.advanceQuestions()
		again = e.dispatch()
	}
	if e.failed != nil {
		return
	}
	e.serve()
	if e.watch != nil {
		for _, m := range e.watch.Outbox() {
			e.send(m.To, Message{Kind: Dispute, Data: m.Data})
		}
	}
}

func (e *Engine) passed(t time.Time) bool { return !t.IsZero() && !e.now.Before(t) }

// wake sets a timer, unless it rings sooner.
func (e *Engine) wake(t timer, after time.Duration) {
	if due := e.now.Add(after); e.timers[t].IsZero() || due.Before(e.timers[t]) {
		e.timers[t] = due
	}
}

func (e *Engine) send(to string, m Message) { e.out.Send = append(e.out.Send, Envelope{to, m}) }

func (e *Engine) note(kind EventKind, p Peer, detail string) {
	e.out.Events = append(e.out.Events, Event{kind, p, detail})
}

// check stops the engine at a failure of the storage, and returns the error.
func (e *Engine) check(err error) error {
	if errors.Is(err, chain.ErrStorage) {
		e.fail(err)
	}
	return err
}

func (e *Engine) fail(err error) { e.failed = cmp.Or(e.failed, err) }
