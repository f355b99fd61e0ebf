package dispute

import (
	"fmt"
	"slices"
	"time"

	"github.com/hbslib/go-hbs/hbs/dispute/internal/budget"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
	"github.com/hbslib/go-hbs/shard"
)

// A desk gives one peer a turn in a gap, on its own credit, so no peer can take anything from another.
// Each has two, so that the alerts which a holder only passes on delay none of its own doubts.
type desk struct {
	credit *budget.Bucket
	turns  []*turn   // the shard that has waited longest first
	heeded time.Time // when it last gave one
}

func (w *core) deskFor(p *peer, at shard.Position) *desk {
	if w.chain.Holds(at) {
		return &p.held
	}
	return &p.desk
}

// A turn is a peer's latest offer of an alert about one shard.
type turn struct {
	wire.Key
	due   bool // it has yet to be heeded
	quota *budget.Bucket
}

// An inquiry is the search for what one alert lists under a followed shard.
type inquiry struct {
	alert   *alert
	key     wire.Key // of the alert and that shard
	from    *peer
	account *budget.Account
	reading *reading

	untried []int // its entries, in an order that nobody else knows
	probes  int
	offered map[wire.Key]bool
}

func (w *core) alertOffered(from *peer, k wire.Key) {
	// A holder needs others' alerts only to pass them on, and not while its own miners speak.
	d, p := w.deskFor(from, k.Position), w.posts[k.Position]
	if !w.chain.Follows(k.Position) || (w.chain.Holds(k.Position) && p != nil && w.since(p.raised) < w.waits.Reminder()) {
		return
	}
	i := slices.IndexFunc(d.turns, func(t *turn) bool { return t.Position == k.Position })
	if i < 0 {
		i, d.turns = 0, slices.Insert(d.turns, 0, &turn{Key: k, quota: budget.HearingAlerts.Quota(w.config.Patience)})
	}
	// Too many at once are no offence: it may be this node, or the link, that has stood still.
	if t := d.turns[i]; t.quota.Allow(1, w.now) && w.view.Heavy(k.Hash, k.Position.Level) {
		if w.noteSource(from, k); w.isNews(k) {
			t.Key, t.due = k, true
			w.wake(timer{kind: heedTimer, peer: from, desk: d}, w.waits.Gap()-w.since(d.heeded))
		}
	}
}

// heedAnew is for the end of a doubt. Any open alert may list more than has come, under that block
// or under those that build on it, or a miner could release just what strangers ask for.
func (w *core) heedAnew(at shard.Position) {
	w.read.Clear()
	for _, p := range w.peers {
		if p.scope.Follows(w.params.Tree, at) {
			w.send(wire.Message{Verb: wire.Ask, Key: wire.OpenAlerts(at)}, p)
		}
	}
}

// heedNext fetches a peer's alert once it has credit. Its shards take turns, or a miner could
// have an honest relay spend all of them on another shard.
func (w *core) heedNext(from *peer, d *desk) {
	i := slices.IndexFunc(d.turns, func(t *turn) bool { return t.due && w.isNews(t.Key) })
	if i < 0 || from.gone {
		return
	}
	if w.wake(timer{kind: heedTimer, peer: from, desk: d}, w.waits.Gap()); d.credit.Tokens(w.now) <= 0 {
		return
	}
	t := d.turns[i]
	t.due, d.heeded, d.turns = false, w.now, append(slices.Delete(d.turns, i, i+1), t)
	if a := w.heard.Get(t.Hash); a != nil {
		w.heed(t.Key, a, from, 0)
	} else {
		w.pursue(from, t.Key).sponsor = from
	}
}

// alertGiven takes an alert at the cost of the peer whose turn it was, whoever gave it.
func (w *core) alertGiven(sponsor *peer, m wire.Message) error {
	l, carrier, err := wire.DecodeAlert(m.Thing, w.params.Tree)
	if err != nil {
		return err
	}
	a, err := w.newAlert(l, carrier)
	switch {
	case err != nil:
		return err
	case a.work != m.Hash:
		return fmt.Errorf("it gave an alert with other work than %v", m.Hash)
	case len(a.TopsThrough(w.params.Tree, m.Position)) == 0:
		return fmt.Errorf("it gave an alert that is not about %v", m.Position)
	}
	w.heed(m.Key, a, sponsor, len(m.Thing))
	return nil
}

// heed looks for an alert's blocks, chosen in private: two at a time, until they have cost enough.
// The alert is passed on only if one is overdue, so that no honest node spends its credit on a lie.
func (w *core) heed(k wire.Key, a *alert, from *peer, size int) {
	account := budget.Open(w.deskFor(from, k.Position).credit, size, w.now)
	if !w.view.Fresh(a.Anchor) {
		w.read.Put(k, &reading{anchor: a.Anchor, stale: true}, 2)
		return // no offence, since one of the two may be behind
	}
	w.keep(a) // it may be offered about other shards too
	r, order := w.noteRead(k, a.TopsThrough(w.params.Tree, k.Position)...), w.random.Perm(len(a.Entries))
	r.anchor, r.awaited = a.Anchor, w.view.Unreached(k.Position, a.Entries, order)
	// A miner could show a header to the miners below alone, and no other node could follow their list.
	if top, found := w.view.UnknownTop(k.Position, a.Entries, order); found {
		w.pursue(from, wire.GlimpseOf(top)).payer = account
	}
	if w.bearOut(a, a.Entries...); w.chain.Holds(k.Position) {
		return // its surveys ask for what it lacks
	}
	w.notify(Heeded, k.Ref, nil)
	q := &inquiry{alert: a, key: k, from: from, account: account, reading: r, untried: order, offered: make(map[wire.Key]bool)}
	w.sample(q)
	w.sample(q)
}

// sample starts an inquiry's next probe. An alert that it must leave unfinished is news again,
// since no other may follow, and the debt may be a liar's who has offered it first.
func (w *core) sample(q *inquiry) {
	const most = 128
	for len(q.untried) > 0 {
		if q.probes >= most || q.account.Exhausted(w.now) {
			w.read.Remove(q.key)
			return
		}
		e := q.alert.Entries[q.untried[0]]
		if q.untried = q.untried[1:]; w.startProbe(q, e) {
			q.probes++
			return
		}
	}
}

// offerAtHand offers an alert's peer, and the holders, a few things that it lists and this
// node has. A miner may have planted them here, where those who lack them would never ask.
func (w *core) offerAtHand(q *inquiry, runs []wire.Key, body wire.Key) {
	const few = 16
	if len(q.offered) >= few {
		return
	}
	for _, k := range append(runs, body) {
		if k.IsData() && !q.offered[k] {
			q.offered[k] = true
			w.send(wire.Message{Verb: wire.Offer, Key: k}, q.from)
			w.offerDown(k, q.from)
		}
	}
}
