package chain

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

func (c *Chain) indexSpares() (map[chainhash.Hash]spare, error) {
	spares := make(map[chainhash.Hash]spare)
	count, err := c.countSpares()
	for number := 0; number < count && err == nil; number++ {
		var b *hbs.Block
		if b, err = c.loadSpare(number); b != nil && !spares[b.Hash()].whole {
			h := b.Header
			spares[b.Hash()] = spare{&h, number, len(b.Txs) > 0}
		}
	}
	return spares, err
}

// ownHeader returns that of an accepted block of the old chain or of a spare, or nil.
func (j *Joiner) ownHeader(hash chainhash.Hash) *hbs.Header {
	if n := j.old.index.Get(hash); n != nil {
		return n.Header
	}
	return j.spares[hash].header
}

// spareRun returns the whole spares that lead from a block of the old chain to a shard's
// floor, if there are such. That block is nil if they are the shard's first.
func (j *Joiner) spareRun(p shard.Position) (base *index.Node, run []spare) {
	hash := j.floor(p).Hash()
	for ; !j.old.Has(hash) && j.spares[hash].whole; hash = j.spares[hash].header.Base.PrevBlock {
		run = append(run, j.spares[hash])
	}
	base = j.old.index.Get(hash)
	if (base == nil && hash != chainhash.Hash{}) || !base.Extends(j.old.index.Track(p).Floor()) {
		return nil, nil
	}
	slices.Reverse(run)
	return base, run
}

// takeSpares completes a shard's logs from them, a block in each write.
func (j *Joiner) takeSpares(p shard.Position) error {
	base, run := j.spareRun(p)
	if len(run) == 0 || j.hasLogs(p) {
		return nil
	}
	for _, log := range archive.Logs {
		if err := j.copyLog(base, p, log, base.Logs()[log].Size); err != nil {
			return err
		}
	}
	var rewards []chainhash.Hash
	before := base.Logs()
	if size := before[hbs.RewardLog].Size; size > 0 {
		var err error
		if rewards, err = j.old.blocks.Hashes(base, hbs.RewardLog).Peaks(size); err != nil {
			return err
		}
	}
	for _, s := range run {
		b, err := j.old.loadSpare(s.number)
		if b == nil {
			return err
		}
		rewards, _ = merklelog.Append(rewards, before[hbs.RewardLog].Size, b.Leaves(hbs.RewardLog))
		if err := j.appendSpare(b, before, rewards); err != nil {
			return err
		}
		before = b.Merged.Logs
	}
	return nil
}

func (j *Joiner) hasLogs(p shard.Position) bool {
	m, logs := j.remnants[p], j.floor(p).Merged.Logs
	return m.HasRewards(logs) && !slices.ContainsFunc(archive.Logs[:], func(log hbs.Log) bool { return m.Sizes[log] < logs[log].Size })
}

// appendSpare stores those of a block's entries that have not come, and the peaks of the rewards after it.
func (j *Joiner) appendSpare(b *hbs.Block, before hbs.Logs, rewards []chainhash.Hash) error {
	var ch store.Change
	m := j.remnants[b.Position]
	for _, log := range archive.Logs {
		if from, head := m.Sizes[log], b.Merged.Logs[log]; from < head.Size {
			coins := b.Logged(log)[from-before[log].Size:]
			if err := j.roots.blocks.Archives().Archive(b.Position, log, from).ExtendTo(head.Root, coins, &ch); err != nil {
				return err
			}
			m.Sizes[log] = head.Size
		}
	}
	m.Rewards = rewards
	return j.store(b.Position, m, &ch)
}
