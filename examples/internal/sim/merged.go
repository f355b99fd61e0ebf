package sim

import (
	"encoding/binary"
	"io"
	"math/rand/v2"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/examples/internal/simnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/mining"
	"github.com/hbslib/go-hbs/shard"
)

// In the merged structure a miner has one search for its whole branch. The time
// to a hash that meets the easiest target is drawn, and then that hash, which
// earns every block whose target it meets.

// findMerged makes the blocks that an honest node's hash has earned.
func (w *world) findMerged(n *node, r rig) {
	target, _ := w.easiest(n, r)
	hash := simnet.DrawHash(w.mine.random, target)
	job, err := w.job(n, r, hash)
	if !w.ok(n, err) {
		return
	}
	earned := simnet.Assume(job, hash, w.mine.random)
	for _, mined := range earned.Blocks {
		w.publish(w.enter(n, mined))
	}
	if earned.Alert != nil {
		n.handle(n.engine.Raise(w.time(), earned))
	}
	w.search(n)
}

// job returns what a node's rig works on: its pool's job, or else a fresh one. That has only
// the blocks which the hash will earn, since the other slots leave no trace but a hash. For an
// alert alone, any draft on the right anchor does.
func (w *world) job(n *node, r rig, hash chainhash.Hash) (*mining.Job, error) {
	if r.pool != nil {
		return r.pool.job, nil
	}
	alert := n.engine.Alert(w.time())
	var drafts []*hbs.Block
	stale := n.lastDraft == nil || n.lastDraft.Anchor != n.chain.Round().Anchor()
	for at, more := r.at, true; more && (stale || w.targets[at.Level].Met(hash)); at, more = w.tree.Parent(at) {
		b, err := w.draft(n, at)
		if err != nil {
			return nil, err
		}
		drafts, n.lastDraft, stale = append(drafts, b), b, false
	}
	if drafts == nil {
		return mining.NewJob(alert, n.lastDraft)
	}
	return mining.NewJob(alert, drafts...)
}

// earn returns the blocks of one hash that meets a shard's target: that shard's, and
// in the merged structure perhaps more above. Only those are drafted, lowest first.
// A nil draft leaves its slot empty.
func (p *plan) earn(lowest shard.Position, random *rand.Rand, draft func(shard.Position) (*hbs.Block, error)) ([]*hbs.Block, error) {
	if !p.merged() {
		b, err := draft(lowest)
		if b == nil {
			return nil, err
		}
		return []*hbs.Block{b}, err
	}
	hash := simnet.DrawHash(random, p.targets[lowest.Level])
	var drafts []*hbs.Block
	for at, more := lowest, true; more && p.targets[at.Level].Met(hash); at, more = p.tree.Parent(at) {
		b, err := draft(at)
		if err != nil {
			return nil, err
		}
		if b != nil {
			// One hash has one anchor, and that of the highest block counts.
			drafts = append(slices.DeleteFunc(drafts, func(lower *hbs.Block) bool { return lower.Anchor != b.Anchor }), b)
		}
	}
	if len(drafts) == 0 {
		return nil, nil
	}
	job, err := mining.NewJob(mining.Alert{}, drafts...)
	if err != nil {
		return nil, err
	}
	return simnet.Assume(job, hash, random).Blocks, nil
}

// seeds is a stream of chance as the source of the miners' parts in the beacon.
func seeds(random *rand.Rand) io.Reader {
	var key [32]byte
	binary.LittleEndian.PutUint64(key[:], random.Uint64())
	return rand.NewChaCha8(key)
}

// reach returns the last level for which a miner has a draft.
func (p *plan) reach(miner int) int {
	if miner < p.shallowMiners {
		return p.shallowLevel()
	}
	return p.Levels - 1
}

// shallowLevel is the last of the upper half.
func (c Config) shallowLevel() int { return (c.Levels - 1) / 2 }

// minersWith returns how many of the first miners have a part of all hash rate.
func (p *plan) minersWith(part float64) (count int) {
	for left := part * hashRate; count < len(p.miners) && left > p.miners[count]/2; count++ {
		left -= p.miners[count]
	}
	return count
}
