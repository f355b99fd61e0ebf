package dispute

import (
	"slices"

	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/budget"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/view"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
)

// A relay is a peer's request for a thing, and how far this node has come on the way there.
type relay struct {
	to   *peer
	key  wire.Key
	walk *view.Walk // nil if it knows no way
}

func (y relay) repeats(other relay) bool { return y.to == other.to && y.key == other.key }

func (w *core) asked(from *peer, m wire.Message) {
	const overhead = 1 << 10 // what even looking for it is counted as
	if w.allow(from, budget.UploadOf(m.Key), overhead) {
		w.serve(relay{from, m.Key, w.view.Start(m.At)})
	}
	// A header that waits is not gossiped, and the holders that were shown it may have no miners.
	if m.IsData() && w.view.Header(m.At.Top.Hash) == nil {
		w.headerOffered(from, wire.GlimpseOf(m.At.Top))
	}
}

// serve answers a peer, or walks to where it says that the thing is. So it asks others only
// for what blocks with work name, and invented hashes go no further.
func (w *core) serve(y relay) {
	defer w.chargeWalks(y.to, budget.Uploading, w.view.Walked)
	quota := y.to.quotas[budget.UploadOf(y.key)]
	if y.to.gone || !quota.Allow(0, w.now) {
		return
	}
	// The thing is charged afterwards, so that no size is too large.
	if thing := w.thing(y.key); thing != nil {
		quota.Spend(float64(len(thing)), w.now)
		w.send(wire.Message{Verb: wire.Give, Key: y.key, Thing: thing}, y.to)
		return
	}
	if r := w.requests[y.key]; r != nil && r.IsData() {
		r.await(y) // which does not prolong it, or two relays could keep each other waiting
	}
	if y.walk == nil {
		return
	}
	lacks, done := w.view.Advance(y.walk)
	if done || !w.affords(y.to, budget.UploadOf(y.key), y.walk.At) || !w.chain.Worked(y.walk.At) {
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
	r.await(y)
}

// await has room for every peer that wants the thing itself, and for some that want more.
func (r *request) await(y relay) {
	const room = 256
	r.relays = slices.DeleteFunc(r.relays, func(other relay) bool { return other.to.gone || y.repeats(other) })
	if y.key == r.Key || len(r.relays) < room {
		r.relays = append(r.relays, y)
	}
}

// thing returns the encoding of what a key names, or nil. A dossier must have been offered.
func (w *core) thing(k wire.Key) (thing []byte) {
	var err error
	switch k.Kind {
	case wire.DossierKind:
		if c := w.conviction(k.Hash); c != nil && !c.notice.announced.IsZero() {
			_, thing = w.dossierOf(c)
		}
	case wire.AlertKind:
		if a := w.heard.Get(k.Hash); a != nil {
			thing = a.encoded
		}
	default:
		thing, err = w.view.Thing(k)
	}
	w.follow(chain.Update{}, err)
	return thing
}

// offerDown tells the way to a shard's holders of a thing that they may lack. A
// miner could otherwise release a bad block to every stranger who asks, none of whom
// can tell that it is bad, and to no holder.
func (w *core) offerDown(k wire.Key, except *peer) {
	w.offerToTwo(k, allBut(w.nearer(k.Position), except))
}

// offerToTwo picks by nearness and lot alone: a peer that has given the thing ranks well, and may be its miner.
func (w *core) offerToTwo(k wire.Key, peers []*peer) {
	w.random.Shuffle(len(peers), func(i, j int) { peers[i], peers[j] = peers[j], peers[i] })
	slices.SortStableFunc(peers, func(a, b *peer) int {
		return w.view.Nearness(b.scope, k.Position) - w.view.Nearness(a.scope, k.Position)
	})
	for _, p := range peers[:min(2, len(peers))] {
		w.send(wire.Message{Verb: wire.Offer, Key: k}, p)
	}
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
