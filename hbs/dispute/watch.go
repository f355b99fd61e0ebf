package dispute

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/auxpow"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/agenda"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/budget"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/view"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/waits"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
	"github.com/hbslib/go-hbs/hbs/internal/recent"
	"github.com/hbslib/go-hbs/hbs/mining"
	"github.com/hbslib/go-hbs/shard"
)

// MaxMessageBytes bounds a message. A longer one is refused unread.
const MaxMessageBytes = wire.MaxMessageBytes

// ErrPeer reports a message that no honest peer sends. Disconnect its sender.
var ErrPeer = errors.New("dispute: the peer breaks the protocol")

// Config sets a watch up. Random is required.
type Config struct {
	// Random chooses which blocks to ask for, and whom. An attacker must not be able to
	// predict it: use a [rand.ChaCha8] seeded from crypto/rand.
	Random rand.Source
	// Patience is how long a block may take to come before it counts as withheld. All
	// other waits follow from it. It defaults to a sixtieth of the interval, and at
	// least half a second.
	Patience time.Duration
	// CacheBytes roughly bounds the blocks kept besides the chain's: those that wait,
	// and those of other branches. It defaults to 64 MiB.
	CacheBytes int
	// Notify, if set, is told of each step of a dispute. It must not call the watch.
	Notify func(Event)
	// Trace, if set, is told of each change of a block's state, on the same terms.
	Trace func(Transition)
	// Assume is for simulations, and gives the hash that an alert's work is taken to
	// have had. If it is set, blocks' work is not checked.
	Assume func(*auxpow.Proof) chainhash.Hash
}

// A Watch runs the disputes of one chain. Make one with [New], and from then on add
// all blocks through it. Like the chain, it is not safe for concurrent use.
//
// After each call, send what [Watch.Outbox] has, and see that [Watch.Tick] is called
// at [Watch.Next]. An update that comes with an error must be followed all the same.
type Watch[Peer comparable] struct {
	*core
	byName map[Peer]*peer
}

// core is all of a watch that does not depend on how the caller names peers.
type core struct {
	chain  *chain.Chain
	params hbs.Params
	config Config
	random *rand.Rand
	view   *view.View
	bank   budget.Bank
	waits  waits.Waits
	now    time.Time
	timers agenda.Agenda[timer]

	// With the chain, these give each block its [core.state].
	suspects  map[chainhash.Hash]*suspect
	probes    map[chainhash.Hash][]*probe // by the followed block that they are under
	fetched   recent.Map[chainhash.Hash, bool]
	convicted recent.Map[chainhash.Hash, *conviction]

	// Waiting.
	inOrder    []*suspect
	seated     map[rank]int
	unanchored recent.Map[chainhash.Hash, []chainhash.Hash] // by anchor: suspects, if they still wait once that has come
	retried    recent.Map[chainhash.Hash, time.Time]        // when a block that is not accepted was last looked at
	lacked     map[wire.Key]*lack                           // all that the last survey found missing
	listed     []wire.Entry                                 // what alerts are to list of that

	// Alerts.
	slot   mining.Alert
	anchor chainhash.Hash                         // of the slot; zero once a survey has outdated that
	drafts recent.Map[chainhash.Hash, *wire.List] // that miners may still be working on
	posts  map[shard.Position]*post
	heard  recent.Map[chainhash.Hash, *alert] // those that were heeded or offered, by work

	// Trusted.
	ripens  recent.Map[chainhash.Hash, time.Time]
	unshown []*hbs.Header // in order of acceptance, with those of held shards that may name them

	// Offers and requests.
	peers    []*peer // in order of joining
	outbox   []Envelope[*peer]
	notices  []*notice                     // what this node offers, newest first
	sources  recent.Map[wire.Key, []*peer] // who has offered what
	read     recent.Map[wire.Key, *reading]
	requests map[wire.Key]*request

	// Of the call in progress.
	update  chain.Update
	failure error
}

// New returns a watch of a merged chain, which takes up the disputes that it has stored.
func New[Peer comparable](c *chain.Chain, config Config, now time.Time) (*Watch[Peer], error) {
	switch {
	case c == nil || c.Rules().Params().Structure != hbs.Merged || c.Scope().Mode == chain.Light:
		return nil, fmt.Errorf("%w: disputes need a merged chain that holds a branch", hbs.ErrParams)
	case config.Random == nil || config.Patience < 0 || config.CacheBytes < 0:
		return nil, fmt.Errorf("%w: disputes need a source of randomness, and limits that are not negative", hbs.ErrParams)
	}
	params := c.Rules().Params()
	config.Patience = max(cmp.Or(config.Patience, max(params.Policy.Interval/60, time.Second/2)), time.Millisecond)
	config.CacheBytes = cmp.Or(config.CacheBytes, 64<<20)
	w := &core{
		chain: c, params: params, config: config, random: rand.New(config.Random), now: now,
		waits:    waits.Waits{Patience: config.Patience, Interval: params.Policy.Interval, Depth: params.DisputeDepth},
		view:     view.New(c, config.CacheBytes, config.Assume != nil),
		suspects: make(map[chainhash.Hash]*suspect), probes: make(map[chainhash.Hash][]*probe), requests: make(map[wire.Key]*request),
	}
	w.seated, w.lacked, w.posts = make(map[rank]int), make(map[wire.Key]*lack), make(map[shard.Position]*post)
	w.read.Capacity, w.heard.Capacity, w.drafts.Capacity = 4*recent.Few, heardBytes, maxDrafts
	w.followLevels()
	if err := w.resume(); err != nil {
		return nil, err
	}
	c.NameOnly(w.ripe)
	c.Vouch(w.surveyedUnderWork)
	c.HoldBack()
	return &Watch[Peer]{w, make(map[Peer]*peer)}, nil
}

func (w *core) resume() error {
	disputes := w.chain.Disputes()
	var left [shard.MaxLevels]int
	for _, d := range disputes {
		left[d.Position.Level]++
	}
	for _, d := range disputes {
		w.resumeProbes(d.Ref)
		w.wake(timer{kind: behindTimer}, 0)
		if left[d.Position.Level]--; left[d.Position.Level] < maxDossiers { // older ones wake when a block builds on them
			w.spread(d.Ref)
		}
	}
	return w.failure
}

// AddBlock is [chain.Chain.AddBlock]. Give it every header that a peer has, also in a held
// shard. One with work then waits for its body, as an orphan does for a block, and is no error.
func (w *Watch[Peer]) AddBlock(b *hbs.Block, now time.Time) (chain.Update, error) {
	if b == nil {
		return chain.Update{}, fmt.Errorf("%w: no block", hbs.ErrEncoding)
	}
	return w.step(now, func() error { return w.add(b) })
}

// Receive takes a message from a peer that has joined.
func (w *Watch[Peer]) Receive(from Peer, data []byte, now time.Time) (chain.Update, error) {
	return w.step(now, func() error {
		sender := w.byName[from]
		if sender == nil {
			return nil // it has just left
		}
		if err := w.receive(sender, data); err != nil {
			return fmt.Errorf("%w: %s", ErrPeer, err.Error())
		}
		return nil
	})
}

// Tick does what has become due. An error means that the chain's storage failed.
func (w *Watch[Peer]) Tick(now time.Time) (chain.Update, error) {
	return w.step(now, func() error { return nil })
}

// Next returns when something will be due, if anything will.
func (w *Watch[Peer]) Next() (time.Time, bool) { return w.timers.Next() }

// Join adds a peer, or changes its scope, and tells it of the open disputes that concern it.
func (w *Watch[Peer]) Join(name Peer, scope chain.Scope) {
	p := &peer{name: name, scope: scope, joined: w.now}
	for use := range budget.Uses {
		p.quotas[use] = use.Quota(w.config.Patience)
	}
	if old := w.byName[name]; old != nil {
		p.credit, old.gone = old.credit, true
	} else {
		p.credit = w.bank.TakeSeat(w.now)
	}
	p.held.credit, w.byName[name], w.peers = p.credit.Twin, p, withPeer(w.peers, p)
	for _, n := range w.notices {
		w.repeat(n, p)
	}
}

// Leave removes a peer.
func (w *Watch[Peer]) Leave(name Peer) {
	if p := w.byName[name]; p != nil {
		delete(w.byName, name)
		w.bank.LeaveSeat(p.credit)
		p.gone, w.peers = true, allBut(w.peers, p)
	}
}

// An Envelope is a message for one peer's [Watch.Receive]. Its data is at most
// [MaxMessageBytes] long. One that is lost costs time, since offers and requests are made again.
type Envelope[Peer comparable] struct {
	To   Peer
	Data []byte
}

// Outbox returns the messages that are yet to be sent, and forgets them.
func (w *Watch[Peer]) Outbox() (all []Envelope[Peer]) {
	all = slices.Grow(all, len(w.outbox))
	for _, e := range w.outbox {
		if name, _ := e.To.name.(Peer); !e.To.gone {
			all = append(all, Envelope[Peer]{name, e.Data})
		}
	}
	w.outbox = nil
	return all
}

// Alert returns what a miner should have in its alert slot, which is mostly nothing.
// Call it right before each [mining.Miner.Job]: it also sets the time by which drafts
// judge whether a block has stood for long enough to be named.
func (w *Watch[Peer]) Alert(now time.Time) mining.Alert {
	w.set(now)
	return w.draftAlert()
}

// Raise passes on the alert that a miner's hash has earned, if it has.
func (w *Watch[Peer]) Raise(e mining.Earnings, now time.Time) {
	w.set(now)
	if l := w.drafts.Get(e.AlertHash); l != nil && e.Alert != nil {
		w.raise(l, e.Alert)
	}
}

func (w *core) step(now time.Time, act func() error) (chain.Update, error) {
	w.set(now)
	err := act()
	w.followLevels()
	for t := range w.timers.Due(w.now) {
		w.ring(t)
	}
	update, failure := w.update, w.failure
	if w.update, w.failure = (chain.Update{}), nil; failure != nil {
		err = errors.Join(err, failure)
	}
	return update, err
}

// follow takes the result of a call to the chain, and reports whether it succeeded.
func (w *core) follow(update chain.Update, err error) bool {
	if errors.Is(err, chain.ErrStorage) {
		w.failure = cmp.Or(w.failure, err)
	}
	w.update = view.Join(w.update, update)
	for _, ref := range update.Overruled {
		w.notify(Overruled, ref, nil)
	}
	if len(update.Overruled) > 0 || slices.ContainsFunc(update.Connected, func(ref chain.Ref) bool { return ref.Position.Level == 0 }) {
		w.wake(timer{kind: behindTimer}, 0)
	}
	return err == nil
}
