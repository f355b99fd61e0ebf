package dispute

import (
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/budget"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/view"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
	"github.com/hbslib/go-hbs/hbs/internal/fetch"
)

// A request is a thing that this node or its peers wait for. It lasts while any of its searches does.
type request struct {
	wire.Key
	at       wire.Entry  // where a run or a body is
	header   *hbs.Header // of a body, which cannot be read without; the cache may drop it
	searches []*search
	began    time.Time

	// Who waits for it.
	probes []*probe
	lack   *lack
	relays []relay

	// Who pays for it.
	sponsor *peer           // of an alert
	payer   *budget.Account // of what an alert has led to
	subject chainhash.Hash  // under which that is
}

// A search asks some peers for a thing, in waves. Those who have offered it have one to
// themselves, since an offer is free and must hold up nobody else. So has each header that it is
// placed under, since whoever asks first may choose one that no other relay knows.
type search struct {
	fetch.Job[*peer, struct{}]
	request  *request
	peers    []*peer
	offerers bool
	at       wire.Entry
	began    time.Time
}

// request returns the open one for a thing, or opens one, and asks those who have offered it.
// Any peer can keep a request open, so they are all asked anew after a patience.
func (w *core) request(k wire.Key, at wire.Entry) *request {
	if w.requests[k] == nil {
		w.requests[k] = &request{Key: k, at: at, began: w.now}
	}
	r := w.requests[k]
	i := slices.IndexFunc(r.searches, func(s *search) bool { return s.offerers && w.since(s.began) < w.config.Patience })
	if i < 0 {
		i, r.searches = len(r.searches), append(r.searches, &search{request: r, offerers: true, began: w.now})
	}
	s := r.searches[i]
	s.Pace, s.at = w.waits.Waves(), r.at
	for _, p := range w.sources.Get(k) {
		if !slices.Contains(s.peers, p) {
			s.peers = append(s.peers, p)
		}
	}
	fetch.Rank(s.peers, w.random, nil)
	w.wave(s)
	return r
}

// pursue requests a thing that only those who offer it have.
func (w *core) pursue(from *peer, k wire.Key) *request {
	w.noteSource(from, k)
	return w.request(k, wire.Entry{})
}

// fetch requests a run or a body for this node. Its last wave goes to peers that are no
// nearer, whose own peers may be.
func (w *core) fetch(k wire.Key, at wire.Entry) *request {
	r := w.request(k, at)
	r.at = at
	if s := r.searchAt(at); s == nil || w.since(s.began) > w.config.Patience*3/4 {
		w.search(r, at, w.toward(k.Position, min(w.view.Nearness(w.chain.Scope(), k.Position), k.Position.Level)))
	}
	return r
}

// searchAt returns the latest search under the header of an entry, or nil.
func (r *request) searchAt(at wire.Entry) *search {
	for _, s := range slices.Backward(r.searches) {
		if !s.offerers && s.at.Top == at.Top {
			return s
		}
	}
	return nil
}

// search starts one at a place. If there is one at another, that gets a wave's time to succeed.
func (w *core) search(r *request, at wire.Entry, peers []*peer) {
	fetch.Rank(peers, w.random, func(p *peer) int { return w.view.Nearness(p.scope, r.Position) })
	s := &search{request: r, peers: peers, at: at, began: w.now}
	s.Pace = w.waits.Waves()
	beside := slices.ContainsFunc(r.searches, func(other *search) bool { return !other.offerers })
	if r.searches = append(r.searches, s); beside {
		w.wake(timer{kind: waveTimer, search: s}, s.Pace.Hedge)
	} else {
		w.wave(s)
	}
}

// wave asks a search's next peers, if that is due. A search that has nobody to ask still lasts
// a patience, since the thing may come in the ordinary way.
func (w *core) wave(s *search) {
	r := s.request
	s.Expire(w.now)
	// A peer that waits for the thing lacks it, unless it has offered it or may have asked long ago.
	spare := !s.offerers && w.since(r.began) < w.config.Patience
	s.peers = slices.DeleteFunc(s.peers, func(p *peer) bool {
		return p.gone || (spare && slices.ContainsFunc(r.relays, relay{to: p, key: r.Key}.repeats))
	})
	calls, failed := s.Wave(w.now, s.peers)
	for _, c := range calls {
		w.send(wire.Message{Verb: wire.Ask, Key: r.Key, At: s.at}, c.To)
	}
	switch left := w.config.Patience - w.since(s.began); {
	case !failed:
		w.timers.Wake(timer{kind: waveTimer, search: s}, s.Deadline())
	case left > 0:
		w.wake(timer{kind: waveTimer, search: s}, left)
	default:
		w.timers.Cancel(timer{kind: waveTimer, search: s})
		if r.searches = slices.DeleteFunc(r.searches, func(other *search) bool { return other == s }); len(r.searches) == 0 {
			delete(w.requests, r.Key)
		}
	}
}

// given takes a thing that was asked for. Anything else has come too late.
func (w *core) given(from *peer, m wire.Message) (err error) {
	r := w.requests[m.Key]
	if r == nil || !slices.ContainsFunc(r.searches, func(s *search) bool { return slices.Contains(s.Tried, from) }) {
		return nil
	}
	var blocks []*hbs.Block
	var evasive bool
	switch {
	case m.Kind == wire.DossierKind:
		evasive, err = w.dossierGiven(from, m)
	case m.Kind == wire.AlertKind:
		err = w.alertGiven(r.sponsor, m)
	case m.Kind == wire.BodyKind && r.header == nil && w.view.Header(m.Hash) == nil:
		return nil
	default:
		blocks, err = w.view.BlocksIn(m, r.header)
	}
	if err != nil || evasive || (m.Kind == wire.GlimpseKind && !w.affords(from, budget.HearingGlimpses, &blocks[0].Header)) {
		return err
	}
	for _, s := range r.searches {
		if c := s.CallTo(from); c != nil && m.IsData() {
			s.Answered(c)
		}
	}
	if r.payer != nil {
		w.bank.Charge(r.payer, r.subject, r.Kind, len(m.Thing), w.now)
	}
	if w.fulfil(r, blocks); r.lack != nil || len(r.probes) > 0 {
		w.offerDown(r.Key, from)
	}
	return nil
}

// arrived ends the request for a body that has come in the ordinary way.
func (w *core) arrived(ref chain.Ref) {
	if r := w.requests[wire.Key{Kind: wire.BodyKind, Ref: ref}]; r != nil && w.view.HasBlock(ref) {
		w.fulfil(r, nil)
	}
}

// fulfil ends a request, takes the blocks that a peer has given, and lets all go on who wait for them.
func (w *core) fulfil(r *request, blocks []*hbs.Block) {
	delete(w.requests, r.Key)
	w.view.Came(r.Key)
	for _, s := range r.searches {
		s.Stop()
		w.timers.Cancel(timer{kind: waveTimer, search: s})
	}
	for _, b := range blocks {
		if r.IsData() && !w.view.HasBlock(view.RefOf(&b.Header)) && (len(b.Txs) > 0 || !w.chain.Has(b.Hash())) {
			w.view.Keep(b)
		}
		if w.chain.Follows(b.Position) {
			w.follow(chain.Update{}, w.add(b))
		}
	}
	for _, y := range r.relays {
		w.serve(y)
	}
	w.resumeSurvey(r.lack)
	for _, p := range r.probes {
		w.proceed(p)
	}
}
