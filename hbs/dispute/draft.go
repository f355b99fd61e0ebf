package dispute

import (
	"slices"

	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
	"github.com/hbslib/go-hbs/hbs/mining"
	"github.com/hbslib/go-hbs/shard"
)

// draftAlert returns the slot's content for what the last survey found missing.
func (w *core) draftAlert() mining.Alert {
	anchor := w.chain.Round().Anchor()
	if w.drafted != nil && w.drafted.Anchor == anchor && !w.surveyed {
		return w.slot
	}
	w.surveyed = false
	entries := w.shortlist()
	if l := w.drafted; l != nil && l.Anchor == anchor && slices.EqualFunc(l.Entries, entries, wire.Entry.Equal) {
		return w.slot
	}
	l := &wire.List{Anchor: anchor, Entries: slices.Clone(entries)}
	for l.Size() > wire.MaxListBytes {
		l.Entries = w.thin(l.Entries, len(l.Entries)*3/4)
	}
	w.drafted, w.slot = l, mining.Alert{}
	deepest := 0
	for _, e := range l.Entries {
		// Only the followed shards on the way have strangers among this node's peers.
		for steps := len(e.Steps); e.Top.Position.Level+steps > deepest && steps >= 0; steps-- {
			if w.chain.Follows(e.ShardAt(w.params.Tree, steps)) {
				deepest = e.Top.Position.Level + steps
			}
		}
	}
	if deepest > 0 {
		w.slot = mining.Alert{Hash: l.Hash(), Target: w.view.Threshold(deepest)}
		w.drafts.Put(w.slot.Hash, l, 1)
	}
	return w.slot
}

// shortlist returns all that is missing under the highest suspects and under a few of each
// level, or if that is too much a random part of it. Decoys then cannot keep one block off
// the list, whether they are beside it or above.
func (w *core) shortlist() []wire.Entry {
	const maxTops, levelTops = 32, 4
	var listed []wire.Entry
	var tops int
	var topsAt [shard.MaxLevels]int
	var taken bool
	for i, e := range w.lacks {
		if level := e.Top.Position.Level; i == 0 || e.Top != w.lacks[i-1].Top {
			tops++
			topsAt[level]++
			taken = (tops <= maxTops && len(listed) < wire.MaxEntries) || topsAt[level] <= levelTops
		}
		if taken {
			listed = append(listed, e)
		}
	}
	return w.thin(listed, wire.MaxEntries)
}

// thin keeps at most so many entries, by lot and in order.
func (w *core) thin(entries []wire.Entry, most int) []wire.Entry {
	if len(entries) <= most {
		return entries
	}
	chosen := w.random.Perm(len(entries))[:most]
	slices.Sort(chosen)
	kept := make([]wire.Entry, most)
	for i, index := range chosen {
		kept[i] = entries[index]
	}
	return kept
}
