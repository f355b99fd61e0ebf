package mining

import (
	"bytes"
	"context"
	"time"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/shard"
)

// A slot is the last draft of one level, kept for the next job.
type slot struct {
	chain    *chain.Chain
	draft    *chain.Draft
	block    *hbs.Block
	payTo    []byte
	vote     bool
	revision uint64 // of its shard's queue
}

// Job drafts a block for each shard of a merged tree from the root to leaf, which
// may also be a higher shard. It keeps the drafts for the next job: one whose shard
// and queue have not changed keeps its transactions, and if it names nothing new,
// all its bytes but for a timestamp that has grown old. The slots of idle shards and
// closed levels stay empty.
func (m *Miner) Job(leaf shard.Position, now time.Time, alert Alert) (*Job, error) {
	if m.Chain == nil {
		return nil, errNoChain
	}
	var drafts []*hbs.Block
	for _, p := range m.Chain.Rules().Tree().Branch(leaf) {
		if p.Level >= m.Chain.Round().Levels() {
			break
		}
		b, err := m.redraft(p, now)
		if err != nil {
			return nil, err
		}
		if !m.slots[p].draft.Idle() {
			drafts = append(drafts, b)
		}
	}
	return NewJob(alert, drafts...)
}

func (m *Miner) redraft(p shard.Position, now time.Time) (b *hbs.Block, err error) {
	// Slots are kept by shard, since a node with several branches mines them in turn.
	const maxSlots = 256
	if m.slots == nil || len(m.slots) > maxSlots {
		m.slots = make(map[shard.Position]slot)
	}
	s, revision := m.slots[p], uint64(0)
	if m.Pool != nil {
		revision = m.Pool.Revision(p)
	}
	usable := s.chain == m.Chain && s.revision == revision
	if usable && s.draft.Current() && bytes.Equal(s.payTo, m.PayTo) && s.vote == m.Vote && (p.Level > 0 || !m.outdated(s.block, now)) {
		return s.block, nil
	}
	delete(m.slots, p)
	if !usable || !s.draft.Renew() {
		if s.draft, err = m.draft(p); err != nil {
			return nil, err
		}
	}
	if b, err = m.finish(s.draft, now); err == nil {
		m.slots[p] = slot{m.Chain, s.draft, b, bytes.Clone(m.PayTo), m.Vote, revision}
	}
	return b, err
}

// outdated reports whether a root draft's timestamp is so old as to mislead retargeting.
func (m *Miner) outdated(root *hbs.Block, now time.Time) bool {
	return now.Sub(root.Base.Timestamp) > max(time.Second, m.Chain.Rules().Params().Policy.Interval/60)
}

// Branch mines a [Miner.Job] until one hash meets a target, and adds every block
// that it earns to the chain, lowest level first. The first has the whole search.
//
// With an error it still returns the blocks that were added.
func (m *Miner) Branch(ctx context.Context, leaf shard.Position, now time.Time) ([]Mined, error) {
	job, err := m.Job(leaf, now, Alert{})
	if err != nil {
		return nil, err
	}
	work, search, err := job.Solve(ctx, m.Search)
	if err != nil {
		return nil, err
	}
	var all []Mined
	for _, b := range job.Assume(work, search.Hash).Blocks {
		mined := Mined{Block: b, Search: search}
		if err = m.connect(&mined, now); len(mined.Update.Accepted) > 0 {
			all = append(all, mined)
		}
		if search.Hashes = 0; err != nil {
			break
		}
	}
	return all, err
}
