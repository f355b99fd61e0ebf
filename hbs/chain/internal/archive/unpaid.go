package archive

import (
	"math/bits"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/internal/merklelog"
	"github.com/hbslib/go-hbs/shard"
)

// A Span is the part of a log of rewards that its archive has under the home-shard rule:
// those that are not paid out, from the start of their chunk. Of what lies before, it
// has the peaks.
type Span struct{ Start, End int64 }

// UnpaidAt returns the span that a shard needs at its floor, which may be nil.
func UnpaidAt(floor *hbs.Header) Span {
	if floor == nil || !floor.Merged.HomeShard {
		return Span{}
	}
	size := floor.Merged.Logs[hbs.RewardLog].Size
	return Span{min(floor.Paid(), size) / chunkSize * chunkSize, size}
}

// Next returns the place from which s lacks rewards of another span.
func (s Span) Next(want Span) int64 { return max(s.End, want.Start) }

// Has reports whether the archive has the log's hash with a number.
func (s Span) Has(number int64) bool {
	return (number >= merklelog.Count(s.Start) && number < merklelog.Count(s.End)) || slices.Contains(peakNumbers(s.Start), number)
}

// KeepUnpaid adds to a change what moves a shard's span towards the one that it needs. The
// stretch must be true, and start at [Span.Next].
func (s *Set) KeepUnpaid(p shard.Position, old, want Span, more hbs.Stretch, ch *store.Change) (Span, error) {
	a := s.Archive(p, hbs.RewardLog, more.From)
	a.forget(old, want.Start, ch)
	if more.From == want.Start {
		for i, number := range peakNumbers(want.Start) {
			ch.Put(a.key(store.KeyLogHash, number), more.Peaks[i][:])
		}
	}
	_, err := a.extend(more.Peaks, more.Rewards, ch)
	return Span{want.Start, more.From + int64(len(more.Rewards))}, err
}

// forget deletes what a span has before a place, but for the peaks there.
func (a Archive) forget(old Span, start int64, ch *store.Change) {
	end, kept := min(old.End, start), peakNumbers(start)
	for place := old.Start; place < end; place += chunkSize {
		ch.Remove(a.key(store.KeyChunk, place/chunkSize))
	}
	for _, number := range append(peakNumbers(old.Start), storedHashes(old.Start, end)...) {
		if !slices.Contains(kept, number) {
			ch.Remove(a.key(store.KeyLogHash, number))
		}
	}
}

// shedUnpaid deletes the whole of a span.
func (s *Set) shedUnpaid(p shard.Position, old Span, ch *store.Change) {
	beyond := int64(1) << bits.Len64(uint64(old.End)) // where no stored hash is a peak
	s.Archive(p, hbs.RewardLog, old.End).forget(old, beyond, ch)
	ch.Remove(store.KeyUnpaid.Shard(p))
}

// peakNumbers returns those of the peaks of a log of a size.
func peakNumbers(size int64) (numbers []int64) {
	_, _ = merklelog.Reader(func(number int64) (chainhash.Hash, error) {
		numbers = append(numbers, number)
		return chainhash.Hash{}, nil
	}).Peaks(size)
	return numbers
}
