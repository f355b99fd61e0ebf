package ledger

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/mining"
	"github.com/hbslib/go-hbs/shard"
)

// A branchMiner mines the held branches of a merged tree in turn.
type branchMiner struct {
	ledger *Ledger
	config Mining
	drafts mining.Miner                      // used under the lock
	leaves []shard.Position                  // whose turn is yet to come
	tried  map[shard.Position]chainhash.Hash // the last job, by its deepest shard
	// served has the deepest shards of the jobs since the first leaf had its turn. Leaves that
	// are idle share theirs, and one turn is enough for all of them.
	served map[shard.Position]bool
}

// round mines until the root chain has moved.
func (m *branchMiner) round(ctx context.Context) error {
	for anchor := m.ledger.Round().Anchor(); ctx.Err() == nil; {
		if m.ledger.Round().Anchor() != anchor {
			return nil
		}
		if err := m.mine(ctx, m.nextLeaf()); err != nil {
			return err
		}
	}
	return context.Cause(ctx)
}

// rest waits for the pace. Meanwhile it mines alerts, and drops any blocks that they earn.
func (m *branchMiner) rest(ctx context.Context) error {
	look := time.NewTicker(m.period())
	defer look.Stop()
	for {
		select {
		case <-m.config.Pace:
			return nil
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-look.C:
		}
		if m.ledger.Alert() != (mining.Alert{}) {
			if _, err := m.search(ctx, shard.Position{}); err != nil {
				return err
			}
		}
	}
}

// period is how long a job lasts under disputes: time alone brings alerts, and lets blocks be named.
func (m *branchMiner) period() time.Duration {
	return max(250*time.Millisecond, m.ledger.rules.Params().Policy.Interval/600)
}

func (m *branchMiner) nextLeaf() shard.Position {
	if len(m.leaves) == 0 {
		clear(m.served)
		m.leaves = slices.Collect(m.ledger.Mined().Held(m.ledger.rules.Tree(), m.ledger.Round().Levels()-1))
	}
	leaf := m.leaves[0]
	m.leaves = m.leaves[1:]
	return leaf
}

// mine adds all that one hash earns on a branch.
func (m *branchMiner) mine(ctx context.Context, leaf shard.Position) error {
	blocks, err := m.search(ctx, leaf)
	for _, b := range blocks {
		_, refusal := m.ledger.AddBlock(b)
		err = errors.Join(err, unlessPassing(refusal))
	}
	return err
}

// search looks for a hash that earns something on a branch, unless its job is outdated
// first. It raises the alert, and returns the blocks.
func (m *branchMiner) search(ctx context.Context, leaf shard.Position) ([]*hbs.Block, error) {
	m.ledger.awaitSynced(ctx)
	search, options, cancel := m.ledger.untilOutdated(ctx, m.config.Search)
	defer cancel()
	if m.ledger.watch != nil || m.ledger.node != nil {
		defer time.AfterFunc(m.period(), cancel).Stop()
	}
	job, err := m.job(leaf, m.config.Vote != nil && m.config.Vote())
	if job == nil {
		return nil, unlessPassing(err)
	}
	m.tried[deepest(job)] = job.Commitment()
	work, result, err := job.Solve(search, options)
	if err != nil {
		return nil, unlessPassing(err)
	}
	earned := job.Assume(work, result.Hash)
	m.ledger.Raise(earned)
	return earned.Blocks, nil
}

// job never gives one twice, since a second search would repeat the first. It gives none for
// an idle leaf whose branch has had its turn, or one that the node has given up meanwhile.
func (m *branchMiner) job(leaf shard.Position, vote bool) (*mining.Job, error) {
	l := m.ledger
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.Mined().Holds(l.rules.Tree(), leaf) {
		return nil, nil
	}
	if m.drafts.Chain != l.chain {
		m.startOver()
	}
	m.drafts.Vote = vote
	alert := l.alert()
	job, err := m.drafts.Job(leaf, l.config.Now(), alert)
	if err != nil {
		return nil, err
	}
	p := deepest(job)
	if p != leaf && m.served[p] {
		return nil, nil
	}
	if m.served[p] = true; job.Commitment() != m.tried[p] {
		return job, nil
	}
	m.startOver()
	return m.drafts.Job(leaf, l.config.Now(), alert)
}

func (m *branchMiner) startOver() {
	m.drafts = mining.Miner{Chain: m.ledger.chain, Pool: m.ledger.pool, PayTo: m.config.PayTo, Random: m.config.Random, Vote: m.drafts.Vote}
	m.tried = make(map[shard.Position]chainhash.Hash)
}

func deepest(job *mining.Job) shard.Position {
	return slices.MaxFunc(job.Drafts(), func(a, b *hbs.Block) int { return a.Position.Compare(b.Position) }).Position
}
