package dispute

import (
	"fmt"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/budget"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
	"github.com/hbslib/go-hbs/shard"
)

// A turn is a peer's latest offer of an alert about one shard. Each peer has a turn in a gap,
// on its own credit, so no peer can take anything from another.
type turn struct {
	wire.Key
	due   bool // it has yet to be heeded
	quota *budget.Bucket
}

// An inquiry is the search for what one alert lists under a followed shard.
type inquiry struct {
	alert   *alert
	shard   shard.Position
	from    *peer
	account *budget.Account
	reading *reading

	untried []int // its entries, in an order that nobody else knows
	probes  int
	offered map[wire.Key]bool
}

func (w *core) alertOffered(from *peer, k wire.Key) {
	if !w.view.StrangerTo(w.chain.Scope(), k.Position) {
		return
	}
	i := slices.IndexFunc(from.turns, func(t *turn) bool { return t.Position == k.Position })
	if i < 0 {
		i, from.turns = 0, slices.Insert(from.turns, 0, &turn{Key: k, quota: budget.HearingAlerts.Quota(w.config.Patience)})
	}
	// Too many at once are no offence: it may be this node, or the link, that has stood still.
	if t := from.turns[i]; t.quota.Allow(1, w.now) && w.view.Heavy(k.Hash, k.Position.Level) {
		if w.noteSource(from, k); w.isNews(k) {
			t.Key, t.due = k, true
			w.wake(timer{kind: heedTimer, peer: from}, w.waits.Gap()-w.since(from.heeded))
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
func (w *core) heedNext(from *peer) {
	i := slices.IndexFunc(from.turns, func(t *turn) bool { return t.due && w.isNews(t.Key) })
	if i < 0 || from.gone {
		return
	}
	if w.wake(timer{kind: heedTimer, peer: from}, w.waits.Gap()); from.credit.Tokens(w.now) <= 0 {
		return
	}
	t := from.turns[i]
	t.due, from.heeded, from.turns = false, w.now, append(slices.Delete(from.turns, i, i+1), t)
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
	case !slices.ContainsFunc(a.Entries, func(e wire.Entry) bool { return e.Passes(w.params.Tree, m.Position) }):
		return fmt.Errorf("it gave an alert that is not about %v", m.Position)
	}
	w.heed(m.Key, a, sponsor, len(m.Thing))
	return nil
}

// heed looks for an alert's blocks, chosen in private: two at a time, until they have cost enough.
// The alert is passed on only if one stalls, so that no honest node spends its credit on a lie.
func (w *core) heed(k wire.Key, a *alert, from *peer, size int) {
	account := budget.Open(from.credit, size, w.now)
	if anchor := a.Anchor; !w.view.Fresh(anchor) {
		w.read.Put(k, &reading{stale: &anchor}, 2)
		return // no offence, since one of the two may be behind
	}
	var tops []chainhash.Hash
	for _, e := range a.Entries {
		if e.Passes(w.params.Tree, k.Position) {
			tops = append(tops, e.Top.Hash)
		}
	}
	w.notify(Heeded, k.Ref, nil)
	q := &inquiry{alert: a, shard: k.Position, from: from, account: account, reading: w.noteRead(k, tops...), untried: w.random.Perm(len(a.Entries)), offered: make(map[wire.Key]bool)}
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

// sample starts an inquiry's next probe. An alert that it must leave unfinished is news again,
// since no other may follow, and the debt may be a liar's who has offered it first.
func (w *core) sample(q *inquiry) {
	const most = 128
	for len(q.untried) > 0 {
		if q.probes >= most || q.account.Exhausted(w.now) {
			w.read.Remove(wire.Key{Kind: wire.AlertKind, Ref: chain.Ref{Hash: q.alert.work, Position: q.shard}})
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
