package wire

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/shard"
)

// An Entry is where a block is under a header that others follow. It needs no proof:
// whoever heeds it walks there, and asks for each run on the way.
type Entry struct {
	Top   chain.Ref
	Steps []Step
}

// A Step leads from a block to one that it names for the first time.
type Step struct {
	Child int
	Index int // in the run, oldest first
}

// Below returns the place that further steps lead to.
func (e Entry) Below(steps ...Step) Entry { return Entry{e.Top, slices.Concat(e.Steps, steps)} }

// Equal reports whether two entries take the same way.
func (e Entry) Equal(f Entry) bool { return e.Top == f.Top && slices.Equal(e.Steps, f.Steps) }

// Gist is a short hash, by which a list that says the same again is told from a new one.
func (e Entry) Gist() uint64 {
	const prime = 0x100000001b3
	gist := binary.LittleEndian.Uint64(e.Top.Hash[:])
	for _, s := range e.Steps {
		gist = ((gist^uint64(s.Child))*prime ^ uint64(s.Index)) * prime
	}
	return gist
}

// ShardAt returns the shard that the entry passes after so many steps.
func (e Entry) ShardAt(tree shard.Tree, steps int) shard.Position {
	p := e.Top.Position
	for _, s := range e.Steps[:steps] {
		p = shard.Position{Level: p.Level + 1, Index: p.Index*tree.Arity() + s.Child}
	}
	return p
}

// Passes reports whether the way to the entry leads through a shard.
func (e Entry) Passes(tree shard.Tree, p shard.Position) bool {
	steps := p.Level - e.Top.Position.Level
	return steps >= 0 && steps <= len(e.Steps) && e.ShardAt(tree, steps) == p
}

// Bounds on an alert's list.
const (
	MaxEntries   = 1024
	MaxListBytes = 6 << 10
)

// appendEntries writes each entry by what it does not share with the one before.
func appendEntries(b []byte, entries []Entry) []byte {
	b = codec.AppendUvarints(b, uint64(len(entries)))
	for i, e := range entries {
		shared := 0
		if i > 0 && entries[i-1].Top == e.Top {
			before := entries[i-1].Steps
			for shared < min(len(before), len(e.Steps)) && before[shared] == e.Steps[shared] {
				shared++
			}
			b = codec.AppendUvarints(b, uint64(1+shared))
		} else {
			b = append(appendPosition(append(b, 0), e.Top.Position), e.Top.Hash[:]...)
		}
		b = codec.AppendUvarints(b, uint64(len(e.Steps)-shared))
		for _, s := range e.Steps[shared:] {
			b = codec.AppendUvarints(b, uint64(s.Child), uint64(s.Index))
		}
	}
	return b
}

func readEntries(r *codec.Reader, tree shard.Tree) []Entry {
	var before *Entry
	return codec.List(r, MaxEntries, 2, func(r *codec.Reader) (e Entry) {
		limit := 0
		if before != nil {
			limit = 1 + len(before.Steps)
		}
		if shared := int(r.Uvarint(uint64(limit))); shared > 0 {
			e = Entry{before.Top, slices.Clone(before.Steps[:shared-1])}
		} else {
			e.Top.Position = readPosition(r, tree)
			e.Top.Hash = r.Hash()
		}
		for range r.Count(max(0, tree.Levels()-1-e.Top.Position.Level-len(e.Steps)), 2) {
			e.Steps = append(e.Steps, Step{int(r.Uvarint(uint64(tree.Arity() - 1))), int(r.Uvarint(math.MaxInt32))})
		}
		before = &e
		return e
	})
}
