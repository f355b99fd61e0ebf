package dispute

import "slices"

// offerDown tells the way to a shard's holders of a thing that they may lack. A
// miner could otherwise release a bad block to every stranger who asks, none of whom
// can tell that it is bad, and to no holder.
func (w *core) offerDown(k key, except *peer) {
	const paths = 2
	nearer := allBut(w.nearer(k.Position), except)
	w.send(message{verb: offer, key: k}, nearer[:min(paths, len(nearer))]...)
}

// dataOffered leaves a trail along which a holder's request finds the thing.
func (w *core) dataOffered(from *peer, k key) {
	r := w.requests[k]
	l, lacked := w.lacked[k]
	if r == nil && !lacked && !w.allow(from, quota{use: hearingOffers}, 1) {
		return
	}
	defer w.chargeWalks(from, hearingOffers, w.walked)
	mayWalk := k.kind == runKind && w.allow(from, quota{use: hearingOffers}, 0)
	has := (k.kind == bodyKind && w.hasBlock(k.Ref)) || (mayWalk && w.run(k, w.header) != nil)
	if has && w.chain.Holds(k.Position) {
		return
	}
	first := w.noteSource(from, k)
	if r != nil {
		// If it waits for the thing it still does, since it may only be passing on a false offer.
		w.ask(r, r.at, from)
	} else if lacked && !has {
		w.request(k, l.at, nobody, nil).fills(l)
	}
	if first {
		w.offerDown(k, from)
	}
}

// noteSource remembers who has offered a thing, the latest first, and reports whether
// nobody had.
func (w *core) noteSource(from *peer, k key) (first bool) {
	sources := w.sources.get(k)
	if !slices.Contains(sources, from) {
		w.sources.put(k, append([]*peer{from}, slices.DeleteFunc(slices.Clone(sources), isGone)...), 1)
	}
	return len(sources) == 0
}
