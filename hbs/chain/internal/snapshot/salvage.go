package snapshot

import (
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/archive"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/internal/merklelog"
	"github.com/hbslib/go-hbs/shard"
)

// The spares of an earlier join may wait for blocks that the peers have since pruned. The
// old chain then never accepts them, and they may be the only copy of what a floor has logged.

// A spare is one of those, without its body.
type spare struct {
	header *hbs.Header
	number int
	whole  bool
}

func (c *Source) indexSpares() (map[chainhash.Hash]spare, error) {
	spares := make(map[chainhash.Hash]spare)
	count, err := c.CountSpares()
	for number := 0; number < count && err == nil; number++ {
		var b *hbs.Block
		if b, err = c.Spare(number); b != nil && !spares[b.Hash()].whole {
			h := b.Header
			spares[b.Hash()] = spare{&h, number, len(b.Txs) > 0}
		}
	}
	return spares, err
}

// ownHeader returns that of an accepted block of the old chain or of a spare, or nil.
func (j *Snapshot) ownHeader(hash chainhash.Hash) *hbs.Header {
	if n := j.old.Index.Get(hash); n != nil {
		return n.Header
	}
	return j.spares[hash].header
}

// spareRun returns the whole spares that lead from a block of the old chain to a shard's
// floor, if there are such. That block is nil if they are the shard's first.
func (j *Snapshot) spareRun(p shard.Position) (base *index.Node, run []spare) {
	hash := j.floor(p).Hash()
	for ; j.old.Index.Get(hash) == nil && j.spares[hash].whole; hash = j.spares[hash].header.Base.PrevBlock {
		run = append(run, j.spares[hash])
	}
	base = j.old.Index.Get(hash)
	if (base == nil && hash != chainhash.Hash{}) || !base.Extends(j.old.Index.Track(p).Floor()) {
		return nil, nil
	}
	slices.Reverse(run)
	return base, run
}

// takeSpares completes a shard's logs from them.
func (j *Snapshot) takeSpares(p shard.Position) error {
	base, run := j.spareRun(p)
	if len(run) == 0 || !slices.ContainsFunc(j.wanted(p), func(r Request) bool { return r.Part != partOutlines }) {
		return nil
	}
	before := base.Logs()
	for _, log := range archive.Logs {
		if err := j.copyLog(base, p, log, before[log].Size); err != nil {
			return err
		}
	}
	var rewards []hbs.Coin
	for _, s := range run {
		b, err := j.old.Spare(s.number)
		if b == nil {
			return err
		}
		if err := j.appendSpare(b, before); err != nil {
			return err
		}
		before, rewards = b.Merged.Logs, append(rewards, b.Logged(hbs.RewardLog)...)
	}
	return j.appendRewards(p, base, rewards)
}

// appendSpare stores those of a block's spends and coins that have not come, in one write.
func (j *Snapshot) appendSpare(b *hbs.Block, before hbs.Logs) error {
	var ch store.Change
	m := j.remnants[b.Position]
	for _, log := range archive.Logs {
		if from, head := m.Sizes[log], b.Merged.Logs[log]; from < head.Size {
			coins := b.Logged(log)[from-before[log].Size:]
			if err := j.roots.Blocks.Archives().Archive(b.Position, log, from).ExtendTo(head.Root, coins, &ch); err != nil {
				return err
			}
			m.Sizes[log] = head.Size
		}
	}
	return j.store(b.Position, m, &ch)
}

// appendRewards takes those from a block of the old chain up to a shard's floor. It stores the
// peaks of the log, and the rewards that are unpaid.
func (j *Snapshot) appendRewards(p shard.Position, base *index.Node, later []hbs.Coin) (err error) {
	m, unpaid, size := j.remnants[p], archive.UnpaidAt(j.floor(p)), base.Logs()[hbs.RewardLog].Size
	lacked := size + int64(len(later)) // the first place that is to be stored
	if m.Unpaid.End < unpaid.End {
		lacked = m.Unpaid.Next(unpaid)
	}
	s := hbs.Stretch{From: min(lacked, size)}
	if s.From > 0 {
		if s.Peaks, err = j.old.Blocks.Hashes(base, hbs.RewardLog).Peaks(s.From); err != nil {
			return err
		}
	}
	if s.Rewards, err = j.old.Blocks.Rewards(base, s.From, size); err != nil {
		return err
	}
	s.Rewards = append(s.Rewards, later...)
	s = skip(s, lacked-s.From)
	m.Rewards = skip(s, int64(len(s.Rewards))).Peaks
	var ch store.Change
	if m.Unpaid.End < unpaid.End {
		if m.Unpaid, err = j.roots.Blocks.Archives().KeepUnpaid(p, m.Unpaid, unpaid, s, &ch); err != nil {
			return err
		}
	}
	return j.store(p, m, &ch)
}

// skip returns a stretch without its first rewards.
func skip(s hbs.Stretch, count int64) hbs.Stretch {
	var leaves []chainhash.Hash
	for _, reward := range s.Rewards[:count] {
		leaves = append(leaves, merklelog.Leaf(hbs.RewardLog.Entry(reward)))
	}
	peaks, _ := merklelog.Append(s.Peaks, s.From, leaves)
	return hbs.Stretch{From: s.From + count, Peaks: peaks, Rewards: s.Rewards[count:]}
}
