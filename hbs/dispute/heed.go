package dispute

import (
	"fmt"
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs/dispute/internal/budget"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
	"github.com/hbslib/go-hbs/shard"
)

type alertOffer struct {
	from *peer
	work chainhash.Hash
	at   time.Time
}

// An inquiry is the search for what one alert lists under a followed shard.
type inquiry struct {
	alert   *alert
	shard   shard.Position
	from    *peer
	account *budget.Account

	untried []int // its entries, in an order that nobody else knows
	probes  int
	offered map[wire.Key]bool
}

func (w *core) alertOffered(from *peer, k wire.Key) {
	// Too many at once are no offence: it may be this node, or the link, that has stood still.
	if !w.strangerTo(w.chain.Scope(), k.Position) || !w.quota(from, budget.HearingAlerts, k.Position).Allow(1, w.now) {
		return
	}
	if w.now.Before(from.muted) || !w.view.Heavy(k.Hash, k.Position.Level) {
		return
	}
	if w.noteSource(from, k); !w.isNews(k) {
		return
	}
	p := w.post(k.Position)
	p.offers = append(slices.DeleteFunc(p.offers, from.made), alertOffer{from, k.Hash, w.now})
	w.wake(timer{kind: heedTimer, post: p}, w.gap()-w.since(p.heeded))
}

func (p *peer) made(o alertOffer) bool { return o.from == p }

// choose returns the offer of any peer that has some credit left, and whose last alert
// has had a gap in which to be charged. The rest wait.
func (w *core) choose(p *post) (alertOffer, bool) {
	p.offers = slices.DeleteFunc(p.offers, func(o alertOffer) bool {
		return o.from.gone || w.now.Before(o.from.muted) || !w.isNews(p.key(o.work))
	})
	for _, i := range w.random.Perm(len(p.offers)) {
		if o := p.offers[i]; o.from.credit.Tokens(w.now) > 0 && w.since(o.from.heeded) >= w.gap() && w.isNext(p, o.from) {
			return o, true
		}
	}
	return alertOffer{}, false
}

// isNext reports whether no shard about which a peer has an offer has waited longer. A
// miner could otherwise have an honest relay spend all its turns on another shard.
func (w *core) isNext(p *post, from *peer) bool {
	return !slices.ContainsFunc(w.posts, func(other *post) bool {
		return from.turns[other].Before(from.turns[p]) && slices.ContainsFunc(other.offers, from.made)
	})
}

// heedNext fetches an alert that is on offer.
func (w *core) heedNext(p *post) {
	chosen, ok := w.choose(p)
	if len(p.offers) == 0 {
		return
	}
	p.heeded = w.now
	if w.wake(timer{kind: heedTimer, post: p}, w.gap()); !ok {
		return
	}
	k, from := p.key(chosen.work), chosen.from
	p.offers = slices.DeleteFunc(p.offers, from.made)
	from.heeded, from.turns[p] = w.now, w.now
	if a := w.alertOf(k); a != nil {
		w.heed(k, a, from, 0)
		return
	}
	w.pursue(from, k).sponsor = from
	// An offer is free, so a peer that takes a turn must come up with its alert, unless the
	// offer has waited for so long that it may have forgotten it.
	if w.since(chosen.at) <= w.config.Patience {
		w.wake(timer{kind: muteTimer, peer: from, key: k}, w.config.Patience)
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
	case !slices.ContainsFunc(a.Entries, func(e wire.Entry) bool { return e.Passes(w.params.Tree, m.Position) }):
		return fmt.Errorf("it gave an alert that is not about %v", m.Position)
	}
	for _, p := range w.peers {
		w.timers.Cancel(timer{kind: muteTimer, peer: p, key: m.Key})
	}
	w.heed(m.Key, a, sponsor, len(m.Thing))
	return nil
}

// heed looks for an alert's blocks, chosen in private: two at a time, until one does not
// come or they have cost enough. The alert is passed on only if one stalls, so that no
// honest node spends its credit on a lie.
func (w *core) heed(k wire.Key, a *alert, from *peer, size int) {
	account := budget.Open(from.credit, size, w.now)
	if anchor := a.Anchor; !w.fresh(anchor) {
		w.read.Put(k, &reading{stale: &anchor}, 2)
		return // no offence, since one of the two may be behind
	}
	var tops []chainhash.Hash
	for _, e := range a.Entries {
		if e.Passes(w.params.Tree, k.Position) {
			tops = append(tops, e.Top.Hash)
		}
	}
	w.noteRead(k, tops...)
	w.notify(Heeded, k.Ref, nil)
	q := &inquiry{alert: a, shard: k.Position, from: from, account: account, untried: w.random.Perm(len(a.Entries)), offered: make(map[wire.Key]bool)}
	w.askForTop(q)
	w.sample(q)
	w.sample(q)
}

// askForTop asks for one of the unknown headers from which entries lead down to the shard. A
// miner could show that one to the holders alone, and no stranger could follow their list.
func (w *core) askForTop(q *inquiry) {
	for _, i := range q.untried {
		e := q.alert.Entries[i]
		if e.Top.Position.Level < q.shard.Level && e.Passes(w.params.Tree, q.shard) && w.view.Header(e.Top.Hash) == nil {
			w.pursue(q.from, wire.GlimpseOf(e.Top)).payer = q.account
			return
		}
	}
}

// sample starts an inquiry's next probe.
func (w *core) sample(q *inquiry) {
	const most = 128
	for len(q.untried) > 0 && q.probes < most && !q.account.Exhausted(w.now) {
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
