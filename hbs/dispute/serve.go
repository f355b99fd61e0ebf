package dispute

import (
	"slices"

	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/budget"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/view"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
	"github.com/hbslib/go-hbs/shard"
)

// A relay is a peer's request for a thing, and how far this node has come on the way there.
type relay struct {
	to   *peer
	key  wire.Key
	walk *view.Walk
}

// asked answers a peer, or passes its request on toward the shard.
func (w *core) asked(from *peer, m wire.Message) {
	defer w.chargeWalks(from, budget.Uploading, w.view.Walked)
	if w.answer(from, m.Key) || !m.IsData() {
		return
	}
	if r := w.requests[m.Key]; r != nil {
		r.waiters = withPeer(r.waiters, from) // which does not prolong it, or two relays could keep each other waiting
		if r.searchAt(m.At) != nil {
			return
		}
	}
	if walk := w.view.Start(m.At); walk != nil {
		w.relay(relay{from, m.Key, walk})
	}
}

// relay walks to where a peer says that a thing is. So it asks others only for what
// blocks with work name, and invented hashes go no further.
func (w *core) relay(y relay) {
	const maxRelays = 256
	lacks, done := w.view.Advance(y.walk)
	if done || !w.chain.Worked(y.walk.At) {
		w.answer(y.to, y.key)
		return
	}
	r, at := w.requests[lacks], y.walk.Next()
	if r == nil || r.searchAt(at) == nil {
		if !w.allow(y.to, budget.Relaying, 1) {
			return
		}
		r = w.request(lacks, at)
		w.search(r, at, allBut(w.nearer(lacks.Position), y.to))
	}
	if lacks == y.key {
		r.waiters = withPeer(r.waiters, y.to)
	} else if len(r.relays) < maxRelays {
		r.relays = append(r.relays, y)
	}
}

func (w *core) resumeRelay(y relay) {
	defer w.chargeWalks(y.to, budget.Uploading, w.view.Walked)
	if !w.answer(y.to, y.key) {
		w.relay(y)
	}
}

// answer gives a peer a thing, and reports whether that is the end of its request.
func (w *core) answer(to *peer, k wire.Key) bool {
	const overhead = 1 << 10 // what even looking for it is counted as
	if !w.allow(to, uploadOf(k), overhead) {
		return true
	}
	thing := w.thing(k)
	w.upload(k, thing, to)
	return thing != nil
}

// thing returns the encoding of what a key names, or nil.
func (w *core) thing(k wire.Key) []byte {
	switch k.Kind {
	case wire.DossierKind:
		return w.dossier(k.Hash)
	case wire.AlertKind:
		if a := w.alertOf(k); a != nil {
			return a.encoded
		}
		return nil
	default:
		thing, err := w.view.Thing(k)
		w.follow(chain.Update{}, err)
		return thing
	}
}

func uploadOf(k wire.Key) budget.Use {
	if k.IsData() {
		return budget.Uploading
	}
	return budget.Testifying
}

// upload gives a thing, unless it is nil, to the peers whose quota is not in debt. It charges
// them afterwards, so that no size is too large.
func (w *core) upload(k wire.Key, thing []byte, peers ...*peer) {
	var to []*peer
	for _, p := range peers {
		if quota := w.quota(p, uploadOf(k), shard.Position{}); thing != nil && quota.Allow(0, w.now) {
			quota.Spend(float64(len(thing)), w.now)
			to = append(to, p)
		}
	}
	w.send(wire.Message{Verb: wire.Give, Key: k, Thing: thing}, to...)
}

// offerDown tells the way to a shard's holders of a thing that they may lack. A
// miner could otherwise release a bad block to every stranger who asks, none of whom
// can tell that it is bad, and to no holder.
func (w *core) offerDown(k wire.Key, except *peer) {
	w.offerToTwo(k, allBut(w.nearer(k.Position), except))
}

// offerToTwo picks by nearness and lot alone: a peer that has given the thing ranks well,
// and may be its miner.
func (w *core) offerToTwo(k wire.Key, peers []*peer) {
	w.random.Shuffle(len(peers), func(i, j int) { peers[i], peers[j] = peers[j], peers[i] })
	slices.SortStableFunc(peers, func(a, b *peer) int { return w.nearness(b.scope, k.Position) - w.nearness(a.scope, k.Position) })
	w.send(wire.Message{Verb: wire.Offer, Key: k}, peers[:min(2, len(peers))]...)
}

// dataOffered leaves a trail along which a holder's request finds the thing.
func (w *core) dataOffered(from *peer, k wire.Key) {
	r, l := w.requests[k], w.lacked[k]
	if r == nil && l == nil && !w.allow(from, budget.HearingOffers, 1) {
		return
	}
	defer w.chargeWalks(from, budget.HearingOffers, w.view.Walked)
	mayWalk := k.Kind == wire.RunKind && w.allow(from, budget.HearingOffers, 0)
	has := (k.Kind == wire.BodyKind && w.view.HasBlock(k.Ref)) || (mayWalk && w.view.Run(k, w.view.Header) != nil)
	if has && w.chain.Holds(k.Position) {
		return
	}
	if w.noteSource(from, k) {
		w.offerDown(k, from)
	}
	if l != nil && !has {
		w.noteIfLate(l)
		w.request(k, l.at).fills(l)
	} else if r != nil {
		w.request(k, r.at)
	}
}

// noteSource remembers who has offered a thing, and reports whether nobody had.
func (w *core) noteSource(from *peer, k wire.Key) (first bool) {
	sources := w.sources.Get(k)
	if !slices.Contains(sources, from) {
		w.sources.Put(k, withPeer(sources, from), 1)
	}
	return len(sources) == 0
}
