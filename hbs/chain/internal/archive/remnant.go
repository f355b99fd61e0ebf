package archive

import (
	"math"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/internal/merklelog"
	"github.com/hbslib/go-hbs/shard"
)

// A Remnant is the record of what is left of one shard's pruned blocks.
type Remnant struct {
	Floor *hbs.Header // nil for the root, whose floor is the horizon
	// The rest is of a held shard. It lags behind the floor only during a join.
	Sizes    [len(Logs)]int64
	Rewards  []chainhash.Hash // the peaks of that log
	Unpaid   Span
	Outlined int // the depth of the last root block whose outline is stored
}

// PutRemnant stores that of a shard.
func PutRemnant(ch *store.Change, p shard.Position, m Remnant) {
	value := codec.AppendUvarints(nil, uint64(m.Sizes[hbs.SpentLog]), uint64(m.Sizes[hbs.CoinLog]), uint64(m.Outlined))
	if value = codec.AppendHashes(value, m.Rewards); m.Floor != nil {
		header, _ := m.Floor.Encode() // it has passed CheckCommitment
		value = append(value, header...)
	}
	if ch.Put(store.KeyRemnant.Shard(p), value); m.Unpaid != (Span{}) {
		ch.Put(store.KeyUnpaid.Shard(p), codec.AppendUvarints(nil, uint64(m.Unpaid.Start), uint64(m.Unpaid.End)))
	}
}

// Remnant reads it.
func (s *Set) Remnant(p shard.Position) (m Remnant, found bool, err error) {
	found, err = s.store.ReadIfAny(store.KeyRemnant.Shard(p), func(r *codec.Reader) {
		for log := range m.Sizes {
			m.Sizes[log] = int64(r.Uvarint(merklelog.MaxSize))
		}
		m.Outlined, m.Rewards = int(r.Uvarint(math.MaxInt32)), r.Hashes(merklelog.MaxDepth)
		if p.Level > 0 {
			var err error
			if m.Floor, err = hbs.DecodeHeader(r.Bytes(len(r.Rest()))); err != nil {
				r.Failf("%w", err)
			}
		}
	})
	if found && err == nil {
		_, err = s.store.ReadIfAny(store.KeyUnpaid.Shard(p), func(r *codec.Reader) {
			m.Unpaid = Span{int64(r.Uvarint(merklelog.MaxSize)), int64(r.Uvarint(merklelog.MaxSize))}
		})
	}
	return m, found, err
}

// HasUnpaid reports whether m has the rewards that a floor, which may be nil, leaves unpaid.
func (m Remnant) HasUnpaid(floor *hbs.Header) bool {
	want := UnpaidAt(floor)
	return m.Unpaid.Start <= want.Start && m.Unpaid.End == want.End
}

// HasRewards reports whether m has the peaks of a block's log of rewards.
func (m Remnant) HasRewards(logs hbs.Logs) bool {
	return merklelog.Fits(m.Rewards, logs[hbs.RewardLog].Size, logs[hbs.RewardLog].Root)
}

// SizesOf returns those of the logs that are archived.
func SizesOf(logs hbs.Logs) [len(Logs)]int64 {
	return [...]int64{logs[hbs.SpentLog].Size, logs[hbs.CoinLog].Size}
}

// IsBare reports whether the shard has no archives or outlines.
func (m Remnant) IsBare() bool {
	return m.Outlined == 0 && m.Sizes == SizesOf(hbs.Logs{}) && m.Unpaid == Span{}
}

// Shed adds to a change what deletes a bounded part of a shard's archives and outlines,
// from their ends.
func (s *Set) Shed(p shard.Position, m Remnant, ch *store.Change) (Remnant, error) {
	return s.shed(p, m, func(Spot) bool { return false }, ch)
}

// Forget plans the deletion of all the archives and outlines of a shard, which is one of those
// that are no longer held. It leaves the remnant's record in no certain state.
func (s *Set) Forget(p shard.Position, m Remnant, holds func(shard.Position) bool, plan *store.Swap) (err error) {
	for !m.IsBare() && err == nil {
		// Nothing is deleted yet, so every step must give the same list of spots for a key.
		var ch store.Change
		m, err = s.shed(p, m, func(s Spot) bool { return !holds(s.Position) }, &ch)
		plan.Add(&ch)
	}
	return err
}

func (s *Set) shed(p shard.Position, m Remnant, gone func(Spot) bool, ch *store.Change) (Remnant, error) {
	const step = 64 * chunkSize
	for _, log := range Logs {
		a := s.Archive(p, log, m.Sizes[log])
		m.Sizes[log] = max(0, a.Size-1) / step * step
		if err := a.truncate(m.Sizes[log], gone, ch); err != nil {
			return m, err
		}
	}
	for end := max(0, m.Outlined-step); m.Outlined > end; m.Outlined-- {
		ch.Remove(outlineKey(p, m.Outlined))
	}
	if m.Unpaid != (Span{}) {
		s.shedUnpaid(p, m.Unpaid, ch)
	}
	m.Rewards, m.Unpaid = nil, Span{}
	PutRemnant(ch, p, m)
	return m, nil
}
