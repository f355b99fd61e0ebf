package dispute

import (
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
)

// A survey looks under the suspects for all that is missing or at fault.
type surveys struct {
	surveyDue, urgent bool
	surveyed          bool // since the last alert was drafted

	lacks   []entry                            // what the last one found missing, by header
	lacked  map[key]*lack                      // the part of that in followed shards
	retried *recent[chainhash.Hash, time.Time] // when a block that is not accepted was last looked at
}

// maxVisits bounds one survey under the suspects of each level, which take their turns by lot.
// Old decoys cost nothing, and must take little room from what is missing under new work.
const maxVisits, maxOldVisits = 1 << 14, 16

// A trail is a header and the way to it from a suspect.
type trail struct {
	hash   chainhash.Hash
	header *hbs.Header
	above  *trail
}

// A visit is the survey under one suspect.
type visit struct {
	*suspect
	visited map[chainhash.Hash]*suspect // the last that each block was found under
	left    *int

	firstHand bool // it goes on under convicted blocks, as if no dossier had come
	accusing  bool // and lays any fault that it finds on the suspect itself
	resumed   bool // it goes on from something that has just come, and lists nothing
}

func (w *core) newVisit(s *suspect, visited map[chainhash.Hash]*suspect, left *int) visit {
	v := visit{suspect: s, visited: visited, left: left, firstHand: s.shielded, accusing: s.shielded && w.since(s.accused) >= w.config.Patience}
	if v.accusing {
		s.accused = w.now
	}
	return v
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
		w.once(&w.surveyDue, w.gap(), w.survey)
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
	}
}

// cheapStart leads a suspect's trail back over the blocks before it that wait and are no
// new suspects themselves. Its own body cannot be judged until they are accepted.
func (w *core) cheapStart(t *trail, left *int) *trail {
	position := t.header.Position
	for steps := min(w.chain.Rules().MaxRun(position.Level)-1, *left/2); steps > 0; steps-- {
		hash := t.header.Base.PrevBlock
		h := w.header(hash)
		if h == nil || h.Position != position || w.chain.Has(hash) || (w.suspects[hash] != nil && !w.suspects[hash].old) {
			break
		}
		t = &trail{hash, h, t}
		*left--
	}
	return t
}

// surveyFrom starts at a header that strangers follow too.
func (w *core) surveyFrom(v visit, t *trail) {
	if previous, known := w.previous(t.header); known {
		w.surveyBelow(v, t, previous, entry{top: chain.Ref{Hash: t.hash, Position: v.Position}})
		return
	}
	before := chain.Ref{Hash: t.header.Base.PrevBlock, Position: v.Position}
	*v.left = max(0, *v.left-1)
	w.lack(v, key{runKind, before, before.Hash}, &lack{at: entry{top: before}})
}

func (w *core) surveyBelow(v visit, t *trail, previous *hbs.Header, at entry) {
	h, ref := t.header, chain.Ref{Hash: t.hash, Position: t.header.Position}
	if v.visited[ref.Hash] == v.suspect || *v.left == 0 || w.usable(ref.Hash) || w.convicted.get(v.Hash) != nil {
		return
	}
	if !v.firstHand && w.conviction(ref.Hash) != nil {
		v.shielded = true
		return
	}
	v.visited[ref.Hash] = v.suspect
	*v.left--
	if w.chain.Holds(ref.Position) && !w.hasBlock(ref) {
		w.lack(v, key{kind: bodyKind, Ref: ref}, &lack{at: at, trail: t})
	}
	for _, p := range w.probes[ref.Hash] {
		if p.late && !v.resumed {
			w.lacks = append(w.lacks, at.below(p.steps...))
		}
	}
	if w.retry(t); v.accusing {
		w.accuse(t, func(top *trail) bool { return top.above == nil })
	}
	for i := range w.params.Tree.Arity() {
		k, grew := w.runBelow(h, previous, i)
		if !grew || !w.chain.Follows(k.Position) || (w.usable(k.Hash) && w.chain.Has(k.until)) {
			continue
		}
		w.surveyRun(v, t, k, at.below(step{i, 0}))
	}
	if s := w.suspects[ref.Hash]; s == nil || s.implicated {
		w.tryConviction(h)
	}
}

// surveyRun looks under the blocks that a header names of one child, the first of which is at an entry.
func (w *core) surveyRun(v visit, t *trail, k key, first entry) {
	run := w.run(k, w.header)
	if run == nil {
		w.lack(v, k, &lack{at: first, trail: t})
		return
	}
	trails := make([]trail, len(run))
	for j, hash, above := len(run)-1, k.Hash, t; j > 0; j-- {
		trails[j] = trail{hash, run[j], above}
		hash, above = run[j].Base.PrevBlock, &trails[j]
	}
	for j := 1; j < len(run); j++ {
		at := first.below()
		at.steps[len(at.steps)-1].index = j - 1
		w.surveyBelow(v, &trails[j], run[j-1], at)
	}
}

// retry now and then looks again at a block that is not accepted. What it lacked may
// have come since, and the chain's orphan pool may have dropped it.
func (w *core) retry(t *trail) {
	hash := t.hash
	if w.chain.Has(hash) || w.since(w.retried.get(hash)) < w.config.Patience {
		return
	}
	w.retried.put(hash, w.now, 1)
	if b := w.cache.get(hash); b != nil && !w.chain.Waits(hash) && (len(b.Txs) > 0 || !w.chain.Holds(b.Position)) {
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
func (w *core) surveyedUnderWork(ref chain.Ref) bool { return !w.retried.get(ref.Hash).IsZero() }

// evidence says which of the things are at hand that could show a fault in a header
// whose previous one is known.
type evidence struct {
	body, logs, runs bool
}

func (w *core) evidenceOn(t *trail) evidence {
	h, b := t.header, w.cache.get(t.hash)
	e := evidence{body: b != nil && len(b.Txs) > 0, logs: w.chain.Has(h.Base.PrevBlock)}
	previous, _ := w.previous(h)
	for i, child := range w.params.Tree.Children(h.Position) {
		last := w.header(previous.Tip(i))
		if last == nil && previous.Tip(i) != (chainhash.Hash{}) {
			return e
		}
		if _, missing := w.chain.Rules().RunOf(child, h.Tip(i), last, w.header); missing != (chainhash.Hash{}) {
			return e
		}
	}
	e.runs = true
	return e
}
