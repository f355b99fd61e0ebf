package wire

import (
	"math/rand/v2"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
)

// Shortlist returns all that is missing under the highest headers and under a few of each level.
// Decoys then cannot keep one block off the list, whether they are beside it or above.
func Shortlist(missing []Entry) (listed []Entry) {
	const maxTops, levelTops = 32, 4
	tops, topsAt, taken := 0, make(map[int]int), false
	for i, e := range missing {
		if level := e.Top.Position.Level; i == 0 || e.Top != missing[i-1].Top {
			tops, topsAt[level] = tops+1, topsAt[level]+1
			taken = (tops <= maxTops && len(listed) < MaxEntries) || topsAt[level] <= levelTops
		}
		if taken {
			listed = append(listed, e)
		}
	}
	return listed
}

// NewList returns a list within the bounds. A random part of too many entries will do, and
// decoys then cannot keep one block off it.
func NewList(anchor chainhash.Hash, entries []Entry, random *rand.Rand) *List {
	l := &List{Anchor: anchor, Entries: thin(entries, MaxEntries, random)}
	for l.Size() > MaxListBytes {
		l.Entries = thin(l.Entries, len(l.Entries)*3/4, random)
	}
	return l
}

// thin keeps at most so many entries, by lot and in order.
func thin(entries []Entry, most int, random *rand.Rand) []Entry {
	if len(entries) <= most {
		return entries
	}
	chosen := random.Perm(len(entries))[:most]
	slices.Sort(chosen)
	kept := make([]Entry, most)
	for i, index := range chosen {
		kept[i] = entries[index]
	}
	return kept
}
