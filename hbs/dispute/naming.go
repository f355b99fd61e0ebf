package dispute

import (
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/budget"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/view"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
)

// A miner names a block of another branch only once it has stood for as long as an
// alert takes to climb to it. Otherwise one withheld leaf would waste the honest blocks
// above it. That helps only if the shard's holders have heard of the block, so
// those who follow it let them have a glimpse of each header.

// stand notes when an accepted block, and all under it, will have stood for long enough.
func (w *core) stand(ref chain.Ref) {
	h := w.chain.Header(ref.Hash)
	if h == nil || ref.Position.Level == 0 {
		return
	}
	var ripens time.Time
	if !w.chain.Holds(ref.Position) {
		ripens = w.now.Add(w.waits.Climb(ref.Position.Level))
	}
	if w.view.CaughtUp(w.now) && (!ripens.IsZero() || len(w.unshown) > 0) {
		w.unshown = append(w.unshown, h)
		w.wake(timer{kind: showTimer}, w.waits.Grace()/2)
	}
	for below := range view.BuildsOn(h) {
		if later := w.ripens.Get(below); later.After(ripens) {
			ripens = later
		}
	}
	if ripens.After(w.now) {
		w.ripens.Put(ref.Hash, ripens, 1)
	}
}

func (w *core) ripe(ref chain.Ref) bool { return !w.ripens.Get(ref.Hash).After(w.now) }

// show leaves out what a block of a held shard names. That block goes to the holders below
// in the ordinary way, and they then fetch the run in one piece.
func (w *core) show() {
	named := make(map[chainhash.Hash]bool)
	for _, h := range slices.Backward(w.unshown) {
		switch ref := view.RefOf(h); {
		case named[ref.Hash] || (w.chain.Holds(h.Position) && w.view.Weighty(h)):
			for below := range view.BuildsOn(h) {
				named[below] = true
			}
		case !w.chain.Holds(h.Position):
			w.offerToTwo(wire.GlimpseOf(ref), w.toward(h.Position, h.Position.Level+1))
		}
	}
	w.unshown = nil
}

// headerOffered waits a little before it asks for a header, since its block is most likely on its way.
func (w *core) headerOffered(from *peer, k wire.Key) {
	if w.allow(from, budget.HearingGlimpses, 1) && w.chain.Holds(k.Position) && !w.view.Glimpsed(k) {
		w.wake(timer{kind: glimpseTimer, peer: from, key: k}, w.waits.Grace()/4)
	}
}
