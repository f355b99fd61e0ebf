package view

import (
	"cmp"
	"slices"

	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
	"github.com/hbslib/go-hbs/shard"
)

// Miss notes that runs or bodies are overdue whenever they are not at hand.
func (v *View) Miss(keys ...wire.Key) {
	for _, k := range keys {
		v.overdue.Put(k, true, 1)
	}
}

// Stall misses what a walk lacks, and the runs on its way, which decoys may push out of the cache.
func (v *View) Stall(w *Walk) {
	lacks, _ := v.Advance(w)
	v.Miss(append(slices.Clip(w.Way), lacks)...)
}

// Came undoes [View.Miss], since the cache may drop a thing again.
func (v *View) Came(keys ...wire.Key) {
	for _, k := range keys {
		v.overdue.Remove(k)
	}
}

// Lone names the run that is one header alone.
func Lone(ref chain.Ref) wire.Key { return wire.Key{Kind: wire.RunKind, Ref: ref, Until: ref.Hash} }

// WalksTo returns a walk for each entry. It starts only once the entry's header is at hand.
func WalksTo(entries ...wire.Entry) (walks []*Walk) {
	for _, e := range entries {
		walks = append(walks, &Walk{Entry: e})
	}
	return walks
}

// Missed takes walks as far as they go, and returns those that then stand before something overdue.
func (v *View) Missed(walks []*Walk) (missed []*Walk) {
	for _, w := range walks {
		if w.At == nil {
			*w = *cmp.Or(v.Start(w.Entry), w)
		}
		if w.At != nil {
			if lacks, done := v.Advance(w); !done && v.overdue.Get(lacks) {
				missed = append(missed, w)
			}
		} else if v.overdue.Get(Lone(w.Top)) && v.Header(w.Top.Hash) == nil {
			missed = append(missed, &Walk{Entry: wire.Entry{Top: w.Top}})
		}
	}
	return missed
}

// Joins reports whether an entry leads to what the walk lacks, by the same way. Where it goes on
// from there does not count, or a liar could list one missing run as ever new places.
func (w *Walk) Joins(e wire.Entry) bool {
	n := w.Taken
	if e.Top != w.Top || len(e.Steps) < n || !slices.Equal(e.Steps[:n], w.Steps[:n]) {
		return false
	}
	if n == len(w.Steps) {
		return n == len(e.Steps)
	}
	return n < len(e.Steps) && e.Steps[n].Child == w.Steps[n].Child
}

// Unreached returns walks to the first few entries, in some order, that lead through a shard to what is not at hand.
func (v *View) Unreached(at shard.Position, entries []wire.Entry, order []int) (some []*Walk) {
	const few = 8
	for _, i := range order {
		if e := entries[i]; len(some) < few && e.Passes(v.params.Tree, at) && !v.Reaches(e) {
			some = append(some, &Walk{Entry: e})
		}
	}
	return some
}

// UnknownTop returns the first header, in some order, from which an entry leads through a shard,
// and that the node lacks though it is above that shard or in a held one.
func (v *View) UnknownTop(at shard.Position, entries []wire.Entry, order []int) (top chain.Ref, found bool) {
	for _, i := range order {
		e := entries[i]
		if (e.Top.Position.Level < at.Level || v.chain.Holds(at)) && e.Passes(v.params.Tree, at) && v.Header(e.Top.Hash) == nil {
			return e.Top, true
		}
	}
	return chain.Ref{}, false
}
