package dispute

import (
	"bytes"
	"fmt"
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mining"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/shard"
)

// A post handles the alerts about one followed shard: at most one in a gap.
type post struct {
	shard shard.Position

	offers  []alertOffer // at most one for each peer
	heedDue bool
	heeded  time.Time
	awaited key       // the alert of the last turn, until the next
	wasted  time.Time // when a turn was last found to have brought none

	early     []earlyOffer // at most one for each peer
	reviewDue bool

	unsent, sent *alert // the best that waits to be passed on, and the last that was
	passDue      bool
	passed       time.Time
	gist         uint64    // of what the last that was queued lists under this shard
	changed      time.Time // when that was new
}

type alertOffer struct {
	from  *peer
	work  chainhash.Hash
	at    time.Time
	again *earlyAlert // if it has been heeded before
}

type alerts struct {
	posts     map[shard.Position]*post
	postOrder []*post
	heard     *recent[chainhash.Hash, *alert] // by work
	handled   *recent[key, bool]
	early     *recent[key, *earlyAlert]    // for further peers that offer one
	tabs      *recent[chainhash.Hash, tab] // by the followed block

	drafts  *recent[chainhash.Hash, *list] // that miners may still be working on
	drafted *list
	slot    mining.Alert

	thresholdsOf *hbs.Round
	thresholds   []pow.Compact
}

func newAlerts() alerts {
	const drafts, heardBytes = 256, 4 << 20
	return alerts{
		posts: make(map[shard.Position]*post), heard: newRecent[chainhash.Hash, *alert](heardBytes),
		handled: newRecent[key, bool](remembered), drafts: newRecent[chainhash.Hash, *list](drafts),
		early: newRecent[key, *earlyAlert](heardBytes), tabs: newRecent[chainhash.Hash, tab](remembered),
	}
}

func (w *core) post(p shard.Position) *post {
	if w.posts[p] == nil {
		w.posts[p] = &post{shard: p}
		w.postOrder = append(w.postOrder, w.posts[p])
	}
	return w.posts[p]
}

func (p *post) key(work chainhash.Hash) key {
	return key{kind: alertKind, Ref: chain.Ref{Hash: work, Position: p.shard}}
}

// lighter reports whether a is the worse of two hashes.
func lighter(a, b chainhash.Hash) bool {
	slices.Reverse(a[:])
	slices.Reverse(b[:])
	return bytes.Compare(a[:], b[:]) > 0
}

// memory is roughly the bytes that keeping an alert takes.
func (a *alert) memory() int { return len(a.encoded) + 64*len(a.entries) }

// beats puts a node's own alerts first, which no flood of false ones must silence.
func (a *alert) beats(rival *alert) bool {
	if rival == nil || a.own != rival.own {
		return rival == nil || a.own
	}
	return lighter(rival.work, a.work)
}

func (w *core) raise(e mining.Earnings) {
	l := w.drafts.get(e.AlertHash)
	if l == nil || e.Alert == nil {
		return
	}
	if a, err := w.newAlert(l, e.Alert); err == nil {
		a.own = true
		if shards := w.passOn(a, func(shard.Position) bool { return true }); len(shards) > 0 {
			w.notify(Raised, chain.Ref{Hash: a.work, Position: slices.MinFunc(shards, shard.Position.Compare)}, nil)
		}
	}
}

// passOn queues an alert at each followed shard that it is about, has the work for and
// is believed at, and returns those that take it.
func (w *core) passOn(a *alert, believed func(shard.Position) bool) (shards []shard.Position) {
	heavy := make([]bool, w.params.Tree.Levels())
	for level := 1; level < len(heavy); level++ {
		heavy[level] = w.heavy(a.work, level)
	}
	var posts []*post
	gists := make(map[*post]uint64)
	for _, e := range a.entries {
		for steps := range len(e.steps) + 1 {
			if at := e.shardAt(w.params.Tree, steps); heavy[at.Level] && w.chain.Follows(at) {
				p := w.post(at)
				if _, listed := gists[p]; !listed {
					posts = append(posts, p)
				}
				gists[p] += e.gist()
			}
		}
	}
	for _, p := range posts {
		if believed(p.shard) && w.queue(p, a, gists[p]) {
			shards = append(shards, p.shard)
		}
	}
	return shards
}

// queue takes an alert that says something new, or is the best to say it again. What
// stays the same is said ever less often, since each time costs this node's credit.
func (w *core) queue(p *post, a *alert, gist uint64) bool {
	switch {
	case p.unsent != nil && p.unsent.own && !a.own:
		return false
	case gist != p.gist:
		p.gist, p.changed = gist, w.now
	case p.sent == a, !a.beats(p.unsent):
		return false
	case p.unsent == nil && w.since(p.passed) < min(w.since(p.changed)/3, w.window()/8):
		return false
	}
	p.unsent = a
	w.once(&p.passDue, w.gap()-w.since(p.passed), func() { w.pass(p) })
	return true
}

func (w *core) pass(p *post) {
	p.sent, p.unsent, p.passed = p.unsent, nil, w.now
	k := p.key(p.sent.work)
	w.heard.put(k.Hash, p.sent, p.sent.memory())
	w.handled.put(k, true, 1)
	var to []*peer
	for _, peer := range w.peers {
		if w.strangerTo(peer.scope, p.shard) && !slices.Contains(w.sources.get(k), peer) {
			to = append(to, peer)
		}
	}
	w.send(message{verb: offer, key: k}, to...)
}

func (w *core) briefOnAlerts(to *peer) {
	for _, p := range w.postOrder {
		if p.sent != nil && w.heard.get(p.sent.work) != nil && w.strangerTo(to.scope, p.shard) && w.fresh(p.sent) {
			w.send(message{verb: offer, key: p.key(p.sent.work)}, to)
		}
	}
}

// fresh keeps anyone from saving up alerts for long. Those who raise one have left
// the disputed chain, so their anchor may be as far back as a dispute reaches. It need
// not be accepted here: it may cover a block that is withheld from this node in turn.
func (w *core) fresh(a *alert) bool {
	height, found := w.rootHeight(a.anchor, w.header)
	// One that waits can claim any height.
	return found && !w.isOld(height) && height <= w.chain.Round().Height()+int64(w.params.DisputeDepth)+1
}

func (w *core) alertOffered(from *peer, k key) {
	// Too many at once are no offence: it may be this node, or the link, that has stood still.
	if !w.strangerTo(w.chain.Scope(), k.Position) || !w.allow(from, quota{hearingAlerts, k.Position}, 1) {
		return
	}
	if w.now.Before(from.muted) || !w.heavy(k.Hash, k.Position.Level) {
		return
	}
	p, offered := w.post(k.Position), alertOffer{from: from, work: k.Hash, at: w.now}
	if w.answered(p, offered) {
		return
	}
	w.noteSource(from, k)
	p.offers = append(slices.DeleteFunc(p.offers, func(o alertOffer) bool { return o.from == from }), offered)
	w.scheduleHeed(p)
}

func (w *core) scheduleHeed(p *post) {
	w.once(&p.heedDue, w.gap()-w.since(p.heeded), func() { w.heedNext(p) })
}

// choose returns the offer of any peer that has some credit left, and whose last alert
// has had a gap in which to be charged. The rest wait for credit, and then not for long,
// since their miners make new ones for as long as anything is missing. Turns that go to
// invented offers, which are free, do not count against that time.
func (w *core) choose(p *post) (alertOffer, bool) {
	if p.awaited != (key{}) && !w.handled.get(p.awaited) {
		p.wasted = w.now
	}
	p.awaited = key{}
	p.offers = slices.DeleteFunc(p.offers, func(o alertOffer) bool {
		if o.from.credit.tokens(w.now) <= 0 {
			o.from.broke = w.now
		}
		lapsed := o.again == nil && min(w.since(o.at), w.since(o.from.broke), w.since(p.wasted)) > w.config.Patience
		return o.from.gone || w.answered(p, o) || lapsed || w.now.Before(o.from.muted)
	})
	for _, i := range w.random.Perm(len(p.offers)) {
		if o := p.offers[i]; o.from.credit.tokens(w.now) > 0 && w.since(o.from.heeded) >= w.gap() && w.isNext(p, o.from) {
			return o, true
		}
	}
	return alertOffer{}, false
}

// isNext reports whether no shard about which a peer has an offer has waited longer. A
// miner could otherwise have an honest relay spend all its turns on another shard.
func (w *core) isNext(p *post, from *peer) bool {
	return !slices.ContainsFunc(w.postOrder, func(other *post) bool {
		return from.turns[other].Before(from.turns[p]) && slices.ContainsFunc(other.offers, func(o alertOffer) bool { return o.from == from })
	})
}

// heedNext fetches an alert that is on offer.
func (w *core) heedNext(p *post) {
	chosen, ok := w.choose(p)
	if len(p.offers) == 0 {
		return
	}
	p.heeded = w.now
	if w.scheduleHeed(p); !ok {
		return
	}
	k, from := p.key(chosen.work), chosen.from
	p.offers = slices.DeleteFunc(p.offers, func(o alertOffer) bool { return o.from == from })
	from.heeded, from.turns[p] = w.now, w.now
	if chosen.again != nil {
		chosen.again.due = false
		w.heed(p, chosen.again.alert, from, 0)
		return
	}
	if a := w.heard.get(k.Hash); a != nil {
		w.heed(p, a, from, 0)
		return
	}
	w.pursue(from, k)
	w.requests[k].sponsor, p.awaited = from, k
	if w.since(chosen.at) > w.config.Patience {
		return // the offer has waited for credit, and its peer may have forgotten it
	}
	// An offer costs nothing, so a peer that takes a turn must come up with its alert.
	w.after(w.config.Patience, func() {
		if !w.handled.get(k) {
			from.muted = w.now.Add(w.params.Policy.Interval)
		}
	})
}

// alertGiven takes an alert at the cost of the peer whose turn it was, whoever gave it.
func (w *core) alertGiven(sponsor *peer, m message) error {
	a, err := w.decodeAlert(m.thing)
	switch {
	case err != nil:
		return err
	case a.work != m.Hash:
		return fmt.Errorf("it gave an alert with other work than %v", m.Hash)
	case !slices.ContainsFunc(a.entries, func(e entry) bool { return e.passes(w.params.Tree, m.Position) }):
		return fmt.Errorf("it gave an alert that is not about %v", m.Position)
	}
	w.heed(w.post(m.Position), a, sponsor, len(m.thing))
	return nil
}

// heed looks for an alert's blocks, chosen in private: two at a time, until one does not
// come or they have cost enough. It passes the alert on only if one stalls, so that no
// honest node spends its credit on a lie.
func (w *core) heed(p *post, a *alert, from *peer, size int) {
	const enough, most = 16 * blockBytes, 128
	w.handled.put(p.key(a.work), true, 1)
	w.keepIfEarly(p, a, from)
	payer := &account{credit: from.credit, alert: float64(size)}
	if payer.spend(payer.alert, w.now); !w.fresh(a) {
		return // no offence, since one of the two may be behind
	}
	w.notify(Heeded, chain.Ref{Hash: a.work, Position: p.shard}, nil)
	order, taken, offered := w.random.Perm(len(a.entries)), 0, make(map[key]bool)
	if i := slices.IndexFunc(order, func(i int) bool { return w.lacksTop(p.shard, a.entries[i]) }); i >= 0 {
		k := glimpseOf(a.entries[order[i]].top)
		w.pursue(from, k)
		w.requests[k].then = append(w.requests[k].then, func(size int) { payer.spend(float64(size), w.now) })
	}
	var sample func()
	sample = func() {
		for len(order) > 0 && taken < most && payer.spent < enough && !from.credit.exhausted(w.now) {
			e := a.entries[order[0]]
			started, atHand := w.startProbe(p.shard, e, payer)
			if order = order[1:]; started != nil {
				taken, started.then = taken+1, sample
				w.passOnIfStalled(a, e, started)
				return
			}
			w.offerAtHand(atHand, from, offered)
		}
	}
	sample()
	sample()
}

// lacksTop reports whether an entry leads to a shard from an unknown header above it. A
// miner could show that one to the holders alone, and no stranger could follow their list.
func (w *core) lacksTop(at shard.Position, e entry) bool {
	return e.top.Position.Level < at.Level && e.passes(w.params.Tree, at) && w.header(e.top.Hash) == nil
}

// offerAtHand offers an alert's peer, and the holders, a few things that it lists and this
// node has. A miner may have planted them here, where those who lack them would never ask.
func (w *core) offerAtHand(things []key, from *peer, offered map[key]bool) {
	const few = 16
	if len(offered) >= few {
		return
	}
	for _, k := range things {
		if !offered[k] {
			offered[k] = true
			w.send(message{verb: offer, key: k}, from)
			w.offerDown(k, from)
		}
	}
}

// passOnIfStalled vouches for an alert only at the shards on the way to the entry that stalls.
func (w *core) passOnIfStalled(a *alert, e entry, p *probe) {
	switch {
	case !w.active(p):
	case p.late || w.since(p.moved) >= w.grace():
		w.passOn(a, func(at shard.Position) bool { return e.passes(w.params.Tree, at) })
	default:
		w.after(w.grace()-w.since(p.moved), func() { w.passOnIfStalled(a, e, p) })
	}
}
