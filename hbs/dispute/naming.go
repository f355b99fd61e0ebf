package dispute

import (
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/recent"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/view"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
	"github.com/hbslib/go-hbs/shard"
)

// A miner names a block of another branch only once it has stood for as long as an
// alert takes to climb to it. Otherwise one withheld leaf would waste the honest blocks
// above it. That helps only if the shard's holders have heard of the block, so
// those who follow it let them have a glimpse of each header.
type naming struct {
	ripens  *recent.Map[chainhash.Hash, time.Time]
	unshown []chain.Ref
}

func newNaming() naming { return naming{ripens: recent.New[chainhash.Hash, time.Time](recent.Few)} }

// stand notes when an accepted block, and all under it, will have stood for long enough.
func (w *core) stand(ref chain.Ref) {
	h := w.chain.Header(ref.Hash)
	if h == nil || ref.Position.Level == 0 {
		return
	}
	w.spareNamed(h)
	var ripens time.Time
	if !w.chain.Holds(ref.Position) {
		ripens = w.now.Add(w.climb(ref.Position.Level))
		if w.caughtUp() {
			w.unshown = append(w.unshown, ref)
			w.wake(timer{kind: showTimer}, w.grace()/2)
		}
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

// caughtUp tells a node at the tip from one that is reading history.
func (w *core) caughtUp() bool {
	const intervals = 24
	latest := w.params.Genesis.Time
	if tip := w.chain.Tip(shard.Position{}); tip != nil {
		latest = tip.Base.Timestamp
	}
	return w.since(latest) < intervals*w.params.Policy.Interval+w.params.MaxFuture
}

// spareNamed leaves unshown what a block of a held shard names. That block goes to the
// holders below in the ordinary way, and they then fetch the run in one piece.
func (w *core) spareNamed(h *hbs.Header) {
	if len(w.unshown) == 0 || !w.chain.Holds(h.Position) || !w.view.Weighty(h) || !w.chain.Worked(h) {
		return
	}
	previous, _ := w.view.Previous(h)
	named := make(map[chain.Ref]bool)
	for child := range h.Children {
		if k, grew := w.view.RunBelow(h, previous, child); grew {
			for i, below := range w.view.Run(k, w.chain.Header) {
				if i > 0 {
					named[view.RefOf(below)] = true
				}
			}
		}
	}
	w.unshown = slices.DeleteFunc(w.unshown, func(ref chain.Ref) bool { return named[ref] })
}

func (w *core) show() {
	for _, ref := range w.unshown {
		w.offerToTwo(wire.GlimpseOf(ref), w.toward(ref.Position, ref.Position.Level+1))
	}
	w.unshown = nil
}

func (w *core) glimpsed(from *peer, k wire.Key) {
	if w.chain.Holds(k.Position) && !w.view.Glimpsed(k) {
		w.wake(timer{kind: glimpseTimer, peer: from, key: k}, w.grace()/4) // the block is most likely on its way
	}
}

func (w *core) pursueGlimpse(from *peer, k wire.Key) {
	if !w.view.Glimpsed(k) {
		w.pursue(from, k)
	}
}
