package view

import (
	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
	"github.com/hbslib/go-hbs/shard"
)

// RunBelow names what h names of a child for the first time.
func (v *View) RunBelow(h, previous *hbs.Header, child int) (k wire.Key, grew bool) {
	children := v.params.Tree.Children(h.Position)
	if child >= len(children) || h.Tip(child) == previous.Tip(child) {
		return wire.Key{}, false
	}
	return wire.Key{Kind: wire.RunKind, Ref: chain.Ref{Hash: h.Tip(child), Position: children[child]}, Until: previous.Tip(child)}, true
}

// Run returns the headers of a run, oldest first, if all are at hand and it is sound.
// The first is the block named before, and nil if there is none.
func (v *View) Run(k wire.Key, headers func(chainhash.Hash) *hbs.Header) []*hbs.Header {
	if k.Position.Level == 0 && k.Hash != k.Until {
		return nil // no block names a run of the root, which could be of any length
	}
	last := headers(k.Until)
	if k.Until != (chainhash.Hash{}) && (last == nil || last.Position != k.Position) {
		return nil
	}
	rules := v.chain.Rules()
	run, missing := rules.RunOf(k.Position, k.Hash, last, headers)
	v.Walked += len(run)
	switch {
	case missing != chainhash.Hash{} || len(run) > rules.MaxRun(k.Position.Level):
		return nil
	case k.Hash != k.Until && (len(run) == 0 || run[0].Base.PrevBlock != k.Until || run[0].Position != k.Position):
		return nil
	}
	return append([]*hbs.Header{last}, run...)
}

// A Walk goes from a header down to a place under it, as far as the runs are at hand.
type Walk struct {
	wire.Entry
	At    *hbs.Header // where it has come to
	Taken int         // of its steps
	Way   []wire.Key  // the runs that it has passed

	previous *hbs.Header
}

// Start returns a walk at the top of an entry, or nil if the node lacks that header or the one before.
func (v *View) Start(e wire.Entry) *Walk {
	at := v.Header(e.Top.Hash)
	if at == nil || at.Position != e.Top.Position {
		return nil
	}
	previous, known := v.Previous(at)
	if !known {
		return nil
	}
	return &Walk{Entry: e, At: at, previous: previous}
}

// StartAt returns a walk to an entry from the header of a shard on its way. That is nil if
// the node lacks something above that header, or the steps do not lead there.
func (v *View) StartAt(at shard.Position, e wire.Entry) *Walk {
	if !e.Passes(v.params.Tree, at) {
		return nil
	}
	above := at.Level - e.Top.Position.Level
	w := v.Start(wire.Entry{Top: e.Top, Steps: e.Steps[:above]})
	if w == nil {
		return nil
	}
	if v.Advance(w); w.Taken < above {
		return nil
	}
	return &Walk{Entry: wire.Entry{Top: RefOf(w.At), Steps: e.Steps[above:]}, At: w.At, previous: w.previous}
}

// Advance takes the steps that need nothing from peers. It returns what the walk lacks for
// the next. Once it is done, that is the body at its place, or nothing if there is no such place.
func (v *View) Advance(w *Walk) (lacks wire.Key, done bool) {
	for ; w.Taken < len(w.Steps); w.Taken++ {
		s := w.Steps[w.Taken]
		k, named := v.RunBelow(w.At, w.previous, s.Child)
		if !named {
			return wire.Key{}, true
		}
		run := v.Run(k, v.Header)
		if run == nil {
			return k, false
		}
		if w.Way = append(w.Way, k); s.Index >= len(run)-1 {
			return wire.Key{}, true
		}
		w.previous, w.At = run[s.Index], run[s.Index+1]
	}
	ref := RefOf(w.At)
	return wire.Key{Kind: wire.BodyKind, Ref: ref}, v.HasBlock(ref)
}

// Reaches reports whether all is at hand on the way to an entry, and at its place.
func (v *View) Reaches(e wire.Entry) (done bool) {
	if w := v.Start(e); w != nil {
		_, done = v.Advance(w)
	}
	return done
}

// Next returns the place of what the walk needs next.
func (w *Walk) Next() wire.Entry {
	return wire.Entry{Top: w.Top, Steps: w.Steps[:min(w.Taken+1, len(w.Steps))]}
}
