package dispute

import (
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/recent"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
)

// A survey looks under the suspects for all that is missing or at fault.
type surveys struct {
	surveyed bool // since the last alert was drafted

	lacks   []wire.Entry                           // what alerts are to list, by header
	lacked  map[wire.Key]*lack                     // all that is missing in followed shards
	hunts   *recent.Map[wire.Key, *hunt]           // by their run
	retried *recent.Map[chainhash.Hash, time.Time] // when a block that is not accepted was last looked at
}

func newSurveys() surveys {
	return surveys{
		lacked: make(map[wire.Key]*lack), hunts: recent.New[wire.Key, *hunt](recent.Few),
		retried: recent.New[chainhash.Hash, time.Time](recent.Few),
	}
}

// maxVisits bounds one survey under the suspects of each level, which take their turns by lot.
// Old decoys cost nothing, and must take little room from what is missing under new work.
const maxVisits, maxOldVisits = 1 << 14, 16

// A trail is a header and the way to it from a suspect.
type trail struct {
	hash   chainhash.Hash
	header *hbs.Header
	above  *trail
	hunt   *hunt // of the run that the header is in, if its fork has lost
}

// A visit is the survey under one suspect.
type visit struct {
	*suspect
	visited map[chainhash.Hash]*suspect // the last that each block was found under
	left    *int
	found   []*lack

	firstHand bool // it goes on under convicted blocks, as if no dossier had come
	accusing  bool // and lays any fault that it finds on the suspect itself
}

func (w *core) newVisit(s *suspect, visited map[chainhash.Hash]*suspect, left *int) *visit {
	v := &visit{suspect: s, visited: visited, left: left, firstHand: s.shielded, accusing: s.shielded && w.since(s.accused) >= w.config.Patience}
	if v.accusing {
		s.accused = w.now
	}
	return v
}

func (v *visit) lack(k wire.Key, at wire.Entry, t *trail) {
	l := &lack{Key: k, at: at, under: v.suspect, trail: t}
	if v.found = append(v.found, l); k.Kind == wire.BodyKind {
		l.hunt = t.hunt
	}
}

func (w *core) survey() {
	for _, s := range w.inOrder {
		if s.implicated { // it may have lacked the header before it
			w.tryConviction(s.header)
		}
	}
	w.forget()
	w.lacks, w.surveyed = w.lacks[:0], true
	clear(w.lacked)
	// The highest come first, so that an alert reaches as far as it needs to. Equals
	// come by lot, so that decoys cannot keep one off the list.
	tops := slices.Clone(w.inOrder)
	w.random.Shuffle(len(tops), func(i, j int) { tops[i], tops[j] = tops[j], tops[i] })
	slices.SortStableFunc(tops, func(a, b *suspect) int { return a.Position.Level - b.Position.Level })
	w.surveyAll(tops, false, maxVisits)
	w.surveyAll(tops, true, maxOldVisits)
	if len(w.inOrder) > 0 {
		w.wake(timer{kind: surveyTimer}, w.gap())
	}
}

// surveyAll looks under the old suspects, or under the others.
func (w *core) surveyAll(tops []*suspect, old bool, most int) {
	visited, left := make(map[chainhash.Hash]*suspect), most
	for i, s := range tops {
		if i > 0 && s.Position.Level != tops[i-1].Position.Level {
			left = most
		}
		if s.old != old || left == 0 || visited[s.Hash] != nil || w.since(s.seen) < w.grace() {
			continue
		}
		v, t := w.newVisit(s, visited, &left), &trail{hash: s.Hash, header: s.header}
		for early := w.cheapStart(t, &left); early != t; early = early.above {
			if w.surveyFrom(v, early); !w.chain.Has(early.hash) {
				break // the others wait for it
			}
		}
		w.surveyFrom(v, t)
		w.lacks = append(w.lacks, w.takeStock(v.found, w.since(s.seen))...)
	}
}

// cheapStart leads a suspect's trail back over the blocks before it that wait and are no
// new suspects themselves. Its own body cannot be judged until they are accepted.
func (w *core) cheapStart(t *trail, left *int) *trail {
	position := t.header.Position
	for steps := min(w.chain.Rules().MaxRun(position.Level)-1, *left/2); steps > 0; steps-- {
		hash := t.header.Base.PrevBlock
		h := w.view.Header(hash)
		if h == nil || h.Position != position || w.chain.Has(hash) || (w.suspects[hash] != nil && !w.suspects[hash].old) {
			break
		}
		t = &trail{hash: hash, header: h, above: t}
		*left--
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
	*v.left = max(0, *v.left-1)
	v.lack(wire.Key{Kind: wire.RunKind, Ref: before, Until: before.Hash}, wire.Entry{Top: before}, nil)
}

func (w *core) surveyBelow(v *visit, t *trail, previous *hbs.Header, at wire.Entry) {
	h, ref := t.header, chain.Ref{Hash: t.hash, Position: t.header.Position}
	if v.visited[ref.Hash] == v.suspect || *v.left == 0 || w.usable(ref.Hash) || w.convicted.Get(v.Hash) != nil {
		return
	}
	if !v.firstHand && w.conviction(ref.Hash) != nil {
		v.shielded = true
		return
	}
	v.visited[ref.Hash] = v.suspect
	*v.left--
	if w.chain.Holds(ref.Position) && !w.view.HasBlock(ref) {
		v.lack(wire.Key{Kind: wire.BodyKind, Ref: ref}, at, t)
	}
	for _, p := range w.probes[ref.Hash] {
		if p.late {
			v.found = append(v.found, &lack{at: at.Below(p.Steps...)})
		}
	}
	if w.retry(t); v.accusing {
		w.accuse(t, func(top *trail) bool { return top.above == nil })
	}
	for i := range w.params.Tree.Arity() {
		k, grew := w.view.RunBelow(h, previous, i)
		if !grew || !w.chain.Follows(k.Position) || (w.usable(k.Hash) && w.chain.Has(k.Until)) {
			continue
		}
		w.surveyRun(v, t, k, at.Below(wire.Step{Child: i}))
	}
	if s := w.suspects[ref.Hash]; s == nil || s.implicated {
		w.tryConviction(h)
	}
}

// surveyRun looks under the blocks that a header names of one child, the first of which is at an entry.
func (w *core) surveyRun(v *visit, t *trail, k wire.Key, first wire.Entry) {
	run := w.view.Run(k, w.view.Header)
	if run == nil {
		v.lack(k, first, t)
		return
	}
	trails, hunt := make([]trail, len(run)), w.huntFor(k, run[1:])
	for j, hash, above := len(run)-1, k.Hash, t; j > 0; j-- {
		trails[j] = trail{hash, run[j], above, hunt}
		hash, above = run[j].Base.PrevBlock, &trails[j]
	}
	for j := 1; j < len(run); j++ {
		at := first.Below()
		at.Steps[len(at.Steps)-1].Index = j - 1
		w.surveyBelow(v, &trails[j], run[j-1], at)
	}
}

// huntFor returns that of a run, or nil unless its fork has lost.
func (w *core) huntFor(k wire.Key, run []*hbs.Header) *hunt {
	if !w.isLost(run) {
		return nil
	}
	if w.hunts.Get(k) == nil {
		w.hunts.Put(k, &hunt{asked: make(map[wire.Key]time.Time)}, len(run))
	}
	return w.hunts.Get(k)
}

// isLost reports whether a run leaves the accepted blocks before the last one that the best
// chain covers. No stranger then follows any of it but for the block that names it.
func (w *core) isLost(run []*hbs.Header) bool {
	first := slices.IndexFunc(run, func(h *hbs.Header) bool { return !w.chain.Has(h.Hash()) })
	if first < 0 {
		return false
	}
	at := run[first].Position
	parent, _ := w.params.Tree.Parent(at)
	fork, covered := w.chain.Header(run[first].Base.PrevBlock), w.chain.Header(w.chain.Tip(parent).Tip(at.Index%w.params.Tree.Arity()))
	return fork != nil && covered != nil && fork.Height < covered.Height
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
	s, found := w.suspects[hash], w.evidenceOn(t)
	if s != nil && s.unrefuted != nil && *s.unrefuted == found {
		return
	}
	if w.examine(t) && s != nil {
		kept := found
		s.unrefuted = &kept
	}
}

// surveyedUnderWork reports whether a survey has met a block. Strangers may have taken it
// on the work of the suspect above, so its holders must check it however cheap it is.
func (w *core) surveyedUnderWork(ref chain.Ref) bool { return !w.retried.Get(ref.Hash).IsZero() }

// evidence says which of the things are at hand that could show a fault in a header
// whose previous one is known.
type evidence struct {
	body, logs, runs bool
}

func (w *core) evidenceOn(t *trail) evidence {
	h, b := t.header, w.view.Cached(t.hash)
	e := evidence{body: b != nil && len(b.Txs) > 0, logs: w.chain.Has(h.Base.PrevBlock)}
	previous, _ := w.view.Previous(h)
	for i, child := range w.params.Tree.Children(h.Position) {
		last := w.view.Header(previous.Tip(i))
		if last == nil && previous.Tip(i) != (chainhash.Hash{}) {
			return e
		}
		if _, missing := w.chain.Rules().RunOf(child, h.Tip(i), last, w.view.Header); missing != (chainhash.Hash{}) {
			return e
		}
	}
	e.runs = true
	return e
}
