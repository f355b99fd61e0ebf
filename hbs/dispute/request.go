package dispute

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
)

// A request is a thing that this node or its peers wait for. Peers are asked in
// waves that double, so that a silent one costs little time and an honest one
// little traffic. Those who have offered it have waves of their own, since an offer
// is free and must hold up nobody else.
type request struct {
	key
	at      entry     // where a run or a body is
	tried   []attempt // within the last patience
	own     bool      // this node wants it for itself
	sponsor *peer     // who pays for an alert
	expires time.Time

	lack   *lack       // if a survey waits for it
	header *hbs.Header // of a body, which cannot be read without; the cache may drop it

	offerers, others []*peer // that are yet to be asked
	asked            []*peer
	overdue          int // of those, how many were asked before the latest wave

	waiters []*peer          // for whom this node relays
	then    []func(size int) // what this node will do with it
}

// An attempt is when a thing was asked for under one header.
type attempt struct {
	top chainhash.Hash
	at  time.Time
}

// request asks for a thing, of those who have offered it and of others. It calls
// then, which may be nil, if the thing comes within about the patience.
func (w *core) request(k key, at entry, others func() []*peer, then func(size int)) *request {
	r := w.requests[k]
	if r == nil {
		r = &request{key: k, at: at, tried: []attempt{{at.top.Hash, w.now}}, offerers: slices.Clone(w.sources.get(k)), others: silentLast(others())}
		w.requests[k] = r
		defer w.wave(r, 1)
	}
	w.alsoAt(r, at, others)
	if r.expires = w.now.Add(w.config.Patience); then != nil {
		r.then = append(r.then, then)
	}
	return r
}

// silentLast keeps peers that claim to be near and never answer from costing a wave each time.
func silentLast(peers []*peer) []*peer {
	silent := func(p *peer) bool { return p.silent }
	last := slices.DeleteFunc(slices.Clone(peers), func(p *peer) bool { return !silent(p) })
	return append(slices.DeleteFunc(peers, silent), last...)
}

// alsoAt asks again if a thing has another place, and does not come soon. Whoever asked
// first may have chosen one under a header that no other relay knows.
func (w *core) alsoAt(r *request, at entry, others func() []*peer) {
	if w.triedAt(r, at) {
		return
	}
	r.tried, r.expires = append(r.tried, attempt{at.top.Hash, w.now}), w.now.Add(w.config.Patience)
	w.after(w.config.Patience/8, func() {
		if w.requests[r.key] != r {
			return
		}
		w.ask(r, at, others()...)
	})
}

// triedAt forgets old attempts, or ever new places could keep a request open in which the
// true one is never tried again.
func (w *core) triedAt(r *request, at entry) bool {
	r.tried = slices.DeleteFunc(r.tried, func(a attempt) bool { return w.since(a.at) > w.config.Patience })
	return slices.ContainsFunc(r.tried, func(a attempt) bool { return a.top == at.top.Hash })
}

func nobody() []*peer { return nil }

// fetch requests a run or a body for this node. Its last wave goes to peers that are
// no nearer, whose own peers may be.
func (w *core) fetch(k key, at entry, then func(size int)) *request {
	r := w.request(k, at, func() []*peer {
		return w.toward(k.Position, min(w.nearness(w.chain.Scope(), k.Position), k.Position.Level))
	}, then)
	r.own = true
	return r
}

// everyone is the size of the fourth wave, which has no limit.
const everyone = 8

func (w *core) wave(r *request, size int) {
	if w.requests[r.key] != r {
		return
	}
	if w.now.After(r.expires) {
		w.close(r)
		return
	}
	r.overdue = len(r.asked)
	r.offerers = w.askSome(r, r.offerers, size)
	r.others = w.askSome(r, r.others, size)
	wait := w.config.Patience / 8
	if len(r.offerers)+len(r.others) == 0 {
		wait = r.expires.Sub(w.now) + wait
	}
	w.after(wait, func() { w.wave(r, min(2*size, everyone)) })
}

func (w *core) askSome(r *request, peers []*peer, size int) (rest []*peer) {
	for sent := 0; len(peers) > 0 && (sent < size || size >= everyone); peers = peers[1:] {
		if w.askOnce(r, peers[0]) {
			sent++
		}
	}
	return peers
}

func (w *core) askOnce(r *request, p *peer) bool {
	if p.gone || slices.Contains(r.asked, p) || slices.Contains(r.waiters, p) {
		return false
	}
	w.ask(r, r.at, p)
	return true
}

func (w *core) ask(r *request, at entry, peers ...*peer) {
	for _, p := range peers {
		if !slices.Contains(r.asked, p) {
			r.asked = append(r.asked, p)
		}
	}
	w.send(message{verb: ask, key: r.key, at: at}, peers...)
}

func (w *core) close(r *request) { delete(w.requests, r.key) }

// asked answers a peer, or passes its request on toward the shard.
func (w *core) asked(from *peer, m message) {
	defer w.chargeWalks(from, uploading, w.walked)
	if w.answer(from, m.key) || !m.isData() {
		return
	}
	if r := w.requests[m.key]; r != nil {
		r.wait(from) // which does not prolong it, or two relays could keep each other waiting
		if w.triedAt(r, m.at) {
			return
		}
	}
	if p := w.newProbe(m.at); p != nil {
		w.relay(from, m.key, p)
	}
}

func (r *request) wait(p *peer) {
	if !slices.Contains(r.waiters, p) {
		r.waiters = append(r.waiters, p)
	}
}

// answer gives a peer a thing, and reports whether that is the end of its request.
func (w *core) answer(to *peer, k key) bool {
	const overhead = 1 << 10 // what even looking for it is counted as
	if !w.allow(to, uploadOf(k), overhead) {
		return true
	}
	thing := w.thing(k)
	if thing != nil {
		w.upload(k, thing, to)
	}
	return thing != nil
}

func uploadOf(k key) quota {
	if k.isData() {
		return quota{use: uploading}
	}
	return quota{use: testifying}
}

// upload gives a thing to the peers whose quota is not in debt. It charges them
// afterwards, so that no size is too large.
func (w *core) upload(k key, thing []byte, peers ...*peer) {
	var to []*peer
	for _, p := range peers {
		if w.allow(p, uploadOf(k), 0) {
			w.bucket(p, uploadOf(k)).spend(float64(len(thing)), w.now)
			to = append(to, p)
		}
	}
	w.send(message{verb: give, key: k, thing: thing}, to...)
}

// relay walks to where a peer says that a thing is. So it asks others only for what
// blocks with work name, and invented hashes go no further.
func (w *core) relay(to *peer, k key, p *probe) {
	lacks, done := w.advance(p)
	if done || !w.chain.Worked(p.at) {
		w.answer(to, k)
		return
	}
	r := w.requests[lacks]
	if (r == nil || !w.triedAt(r, p.entry())) && !w.allow(to, quota{use: relaying}, 1) {
		return
	}
	nearer := func() []*peer { return allBut(w.nearer(lacks.Position), to) }
	if r == nil {
		r = w.request(lacks, p.entry(), nearer, nil)
	}
	w.alsoAt(r, p.entry(), nearer)
	const maxWalks = 256
	if lacks == k {
		r.wait(to)
	} else if len(r.then) < maxWalks {
		r.then = append(r.then, func(int) {
			defer w.chargeWalks(to, uploading, w.walked)
			if !w.answer(to, k) {
				w.relay(to, k, p)
			}
		})
	}
}

// thing returns the encoding of what a key names, or nil.
func (w *core) thing(k key) (thing []byte) {
	switch k.kind {
	case glimpseKind:
		if h := w.header(w.glimpses.get(k.Ref)); h != nil {
			thing, _ = h.Encode() // all that is kept has an encoding
		}
	case runKind:
		if run := slices.DeleteFunc(w.run(k, w.header), func(h *hbs.Header) bool { return h == nil }); len(run) > 0 {
			thing, _ = encodeRun(run)
		}
	case bodyKind:
		if b := w.block(k.Ref); b != nil {
			thing = encodeBody(b)
		}
	case dossierKind:
		thing = w.dossier(k.Hash)
	default:
		if a := w.heard.get(k.Hash); a != nil {
			thing = a.encoded
		}
	}
	return thing
}

// given takes a thing that was asked for. Anything else has come too late.
func (w *core) given(from *peer, m message) (err error) {
	r := w.requests[m.key]
	if r == nil || !slices.Contains(r.asked, from) {
		return nil
	}
	if m.kind == bodyKind && w.header(m.Hash) == nil {
		if r.header == nil {
			return nil
		}
		w.keep(&hbs.Block{Header: *r.header})
	}
	var blocks []*hbs.Block
	switch m.kind {
	case dossierKind:
		var evasive bool
		if evasive, err = w.dossierGiven(m); evasive {
			r.asked = allBut(r.asked, from)
			return nil
		}
	case alertKind:
		err = w.alertGiven(r.sponsor, m)
	default:
		blocks, err = w.blocksIn(m)
	}
	if err != nil {
		return err
	}
	if m.isData() {
		for _, p := range r.asked[:min(r.overdue, slices.Index(r.asked, from))] {
			p.silent = true
		}
		from.silent = false
	}
	w.close(r)
	w.upload(m.key, m.thing, allBut(r.waiters, from)...)
	for _, b := range blocks {
		if m.kind != glimpseKind && !w.hasBlock(refOf(&b.Header)) && (len(b.Txs) > 0 || !w.chain.Has(b.Hash())) {
			w.keep(b)
		}
		if w.chain.Follows(b.Position) {
			w.follow(chain.Update{}, w.add(b))
		}
	}
	w.resumeSurvey(m.key, r.lack)
	for _, then := range r.then {
		then(len(m.thing))
	}
	if r.own {
		w.offerDown(m.key, from)
	}
	return nil
}

// blocksIn decodes a header, a run or a body, which must be the one that was asked for.
func (w *core) blocksIn(m message) (blocks []*hbs.Block, err error) {
	var right bool
	switch m.kind {
	case glimpseKind:
		h, err := hbs.DecodeHeader(m.thing)
		if err != nil {
			return nil, err
		}
		blocks, right = []*hbs.Block{{Header: *h}}, glimpseOf(refOf(h)) == m.key
	case bodyKind:
		b, err := decodeBody(w.header(m.Hash), m.thing)
		if err != nil {
			return nil, err
		}
		blocks, right = []*hbs.Block{b}, refOf(&b.Header) == m.Ref && hasBody(b)
	default:
		headers, err := decodeRun(m.thing, min(w.chain.Rules().MaxRun(m.Position.Level), math.MaxInt32-1)+1)
		if err != nil {
			return nil, err
		}
		byHash := make(map[chainhash.Hash]*hbs.Header, len(headers))
		for _, h := range headers {
			byHash[h.Hash()] = h
		}
		for _, h := range w.run(m.key, func(hash chainhash.Hash) *hbs.Header { return byHash[hash] }) {
			if h != nil {
				blocks = append(blocks, &hbs.Block{Header: *h})
			}
		}
		right = len(blocks) > 0 && len(blocks) == len(headers)
	}
	if !right {
		return nil, fmt.Errorf("it gave something else for %v at %v", m.Hash, m.Position)
	}
	for _, b := range blocks {
		if err := w.checkHeader(&b.Header); err != nil {
			return nil, err
		}
	}
	return blocks, nil
}

// arrived ends the request for a body that has come in the ordinary way.
func (w *core) arrived(ref chain.Ref) {
	r := w.requests[key{kind: bodyKind, Ref: ref}]
	if r == nil || !w.hasBlock(ref) {
		return
	}
	if w.close(r); len(r.waiters) > 0 {
		w.upload(r.key, w.thing(r.key), r.waiters...)
	}
	w.resumeSurvey(r.key, r.lack)
	for _, then := range r.then {
		then(0)
	}
}
