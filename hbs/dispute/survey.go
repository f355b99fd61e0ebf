package dispute

import (
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/view"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
)

// maxVisits bounds one survey under the suspects of each level, which take their turns by lot.
// Old decoys cost nothing, and must take little room from what is missing under new work.
const maxVisits, maxOldVisits = 1 << 14, 16

// A trail is a header and the way to it from a suspect.
type trail struct {
	hash   chainhash.Hash
	header *hbs.Header
	above  *trail
	hunted *lack // the run that the header is in, if only a few of its bodies are asked for at a time
	spared bool  // this one is not among those yet
}

// A visit is the survey under one suspect.
type visit struct {
	*suspect
	visited  map[chainhash.Hash]*suspect // the last that each block was found under
	left     int                         // how many more it may look at
	accusing bool                        // it lays any fault that it finds on the suspect itself
	found    []*lack
}

// survey looks under the suspects for all that is missing or at fault.
func (w *core) survey() {
	for _, s := range w.inOrder {
		w.tryConviction(s.header) // it may have lacked the header before it
	}
	w.forget()
	w.anchor = chainhash.Hash{}
	clear(w.lacked)
	// The highest come first, so that an alert reaches as far as it needs to. Equals
	// come by lot, so that decoys cannot keep one off the list.
	tops := slices.Clone(w.inOrder)
	w.random.Shuffle(len(tops), func(i, j int) { tops[i], tops[j] = tops[j], tops[i] })
	slices.SortStableFunc(tops, func(a, b *suspect) int { return a.Position.Level - b.Position.Level })
	w.listed = wire.Shortlist(append(w.surveyAll(tops, false, maxVisits), w.surveyAll(tops, true, maxOldVisits)...))
	if len(w.inOrder) > 0 {
		w.wake(timer{kind: surveyTimer}, w.waits.Gap())
	}
}

// surveyAll looks under the old suspects, or under the others, and returns what alerts may list.
func (w *core) surveyAll(tops []*suspect, old bool, most int) (missing []wire.Entry) {
	v := &visit{visited: make(map[chainhash.Hash]*suspect)}
	for i, s := range tops {
		if i == 0 || s.Position.Level != tops[i-1].Position.Level {
			v.left = most
		}
		// What a disputed block lacks has had its grace.
		if s.old != old || v.left == 0 || v.visited[s.Hash] != nil || (w.since(s.seen) < w.waits.Grace() && !w.chain.Disputed(s.Hash)) {
			continue
		}
		if v.suspect, v.found, v.accusing = s, nil, s.shielded && w.since(s.accused) >= w.config.Patience; v.accusing {
			s.accused = w.now
		}
		t := &trail{hash: s.Hash, header: s.header}
		for early := w.cheapStart(v, t); early != t; early = early.above {
			if w.surveyFrom(v, early); !w.chain.Has(early.hash) {
				break // the others wait for it
			}
		}
		if w.surveyFrom(v, t); w.convicted.Get(s.Hash) == nil {
			missing = append(missing, w.takeStock(v.found, w.since(s.seen))...)
		}
	}
	return missing
}

// cheapStart leads a suspect's trail back over the blocks before it that wait and are no
// new suspects themselves. Its own body cannot be judged until they are accepted.
func (w *core) cheapStart(v *visit, t *trail) *trail {
	position := t.header.Position
	for steps := min(w.chain.Rules().MaxRun(position.Level)-1, v.left/2); steps > 0; steps-- {
		hash := t.header.Base.PrevBlock
		h := w.view.Header(hash)
		if h == nil || h.Position != position || w.chain.Has(hash) || (w.suspects[hash] != nil && !w.suspects[hash].old) {
			break
		}
		t = &trail{hash: hash, header: h, above: t}
		v.left--
	}
	return t
}

// surveyFrom starts at a header that strangers follow too.
func (w *core) surveyFrom(v *visit, t *trail) {
	if previous, known := w.view.Previous(t.header); known {
		w.surveyBelow(v, t, previous, wire.Entry{Top: chain.Ref{Hash: t.hash, Position: v.Position}})
		return
	}
	before := chain.Ref{Hash: t.header.Base.PrevBlock, Position: v.Position}
	v.left = max(0, v.left-1)
	v.found = append(v.found, &lack{view.Lone(before), wire.Entry{Top: before}, v.suspect, nil})
}

func (w *core) surveyBelow(v *visit, t *trail, previous *hbs.Header, at wire.Entry) {
	h, ref := t.header, chain.Ref{Hash: t.hash, Position: t.header.Position}
	if v.visited[ref.Hash] == v.suspect || v.left == 0 || w.view.Usable(ref.Hash) || w.convicted.Get(v.Hash) != nil {
		return
	}
	v.shielded = v.shielded || w.conviction(ref.Hash) != nil
	v.visited[ref.Hash] = v.suspect
	v.left--
	if body := (wire.Key{Kind: wire.BodyKind, Ref: ref}); w.chain.Holds(ref.Position) && !w.view.HasBlock(ref) {
		if w.view.Miss(body); !t.spared { // another holder may have drawn this one
			v.found = append(v.found, &lack{body, at, v.suspect, t})
		}
	}
	for _, p := range w.probes[ref.Hash] {
		if p.late() {
			v.found = append(v.found, &lack{at: at.Below(p.Steps...)})
		}
	}
	if w.retry(t); v.accusing {
		w.accuse(t, func(top *trail) bool { return top.above == nil })
	}
	for i := range w.params.Tree.Arity() {
		k, grew := w.view.RunBelow(h, previous, i)
		if grew && w.chain.Follows(k.Position) && (!w.view.Usable(k.Hash) || !w.chain.Has(k.Until)) {
			w.surveyRun(v, &lack{k, at.Below(wire.Step{Child: i}), v.suspect, t})
		}
	}
	w.tryConviction(h)
}

// surveyRun looks under the blocks that a header names of one child, unless it lacks their headers.
func (w *core) surveyRun(v *visit, l *lack) {
	headers := w.view.Run(l.Key, w.view.Header)
	if headers == nil {
		v.found = append(v.found, l)
		return
	}
	run := headers[1:] // without the one that was named before
	trails, spared := make([]trail, len(run)), w.view.Spared(l.Key, run, w.random, w.now, w.config.Patience)
	for i, hash, above := len(run)-1, l.Hash, l.trail; i >= 0; i-- {
		if trails[i] = (trail{hash: hash, header: run[i], above: above}); spared != nil {
			trails[i].hunted = l
		}
		hash, above = run[i].Base.PrevBlock, &trails[i]
	}
	for _, i := range spared {
		trails[i].spared = true
	}
	for i := range run {
		at := l.at.Below()
		at.Steps[len(at.Steps)-1].Index = i
		w.surveyBelow(v, &trails[i], headers[i], at)
	}
}

// retry now and then looks again at a block that is not accepted. What it lacked may
// have come since, and the chain's orphan pool may have dropped it.
func (w *core) retry(t *trail) {
	hash := t.hash
	if w.chain.Has(hash) || w.since(w.retried.Get(hash)) < w.config.Patience {
		return
	}
	w.retried.Put(hash, w.now, 1)
	if b := w.view.Cached(hash); b != nil && !w.chain.Waits(hash) && (len(b.Txs) > 0 || !w.chain.Holds(b.Position)) {
		w.follow(chain.Update{}, w.add(b))
	}
	s, found := w.suspects[hash], w.view.EvidenceOn(t.hash, t.header)
	if (s == nil || s.unrefuted == nil || *s.unrefuted != found) && w.examine(t) && s != nil {
		s.unrefuted = &found
	}
}

// surveyedUnderWork reports whether a survey has met a block. Strangers may have taken it
// on the work of the suspect above, so its holders must check it however cheap it is.
func (w *core) surveyedUnderWork(ref chain.Ref) bool { return !w.retried.Get(ref.Hash).IsZero() }
