package view

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
)

// A hunt is how a node asks for the bodies of a run whose fork has lost, and which so matters
// only through the header that names it. One withheld body is enough to doubt that, and all
// others may be decoys. So the node asks for a few at a time, and lists only those.
type hunt struct {
	order []int // of the run's blocks, by lot
	come  int   // how many at the start of that are here
	began time.Time
}

// Spared returns the blocks of a run whose bodies are not to be asked for yet.
func (v *View) Spared(k wire.Key, run []*hbs.Header, random *rand.Rand, now time.Time, patience time.Duration) []int {
	const few = 4
	if !v.chain.Holds(k.Position) || !v.isLost(run) {
		return nil
	}
	if v.hunts.Get(k) == nil {
		v.hunts.Put(k, &hunt{order: random.Perm(len(run)), began: now}, len(run))
	}
	h := v.hunts.Get(k)
	come := slices.IndexFunc(h.order, func(i int) bool { return !v.HasBlock(RefOf(run[i])) })
	// A body that turns up late ends the hunt, since its miner could do that with each in turn.
	if come != h.come && now.Sub(h.began) >= patience {
		h.order = nil
	}
	if h.come = come; come < 0 || come+few >= len(h.order) {
		return nil
	}
	return h.order[come+few:]
}

// isLost reports whether a run leaves the accepted blocks before the last one that the best
// chain covers. No stranger then follows any of it but for the block that names it.
func (v *View) isLost(run []*hbs.Header) bool {
	first := slices.IndexFunc(run, func(h *hbs.Header) bool { return !v.chain.Has(h.Hash()) })
	if first < 0 {
		return false
	}
	at := run[first].Position
	parent, _ := v.params.Tree.Parent(at)
	fork, covered := v.chain.Header(run[first].Base.PrevBlock), v.chain.Header(v.chain.Tip(parent).Tip(at.Index%v.params.Tree.Arity()))
	return fork != nil && covered != nil && fork.Height < covered.Height
}
