// Package work hands out jobs to miners of every kind, and turns their solutions
// into blocks. A job is one block, or in the merged structure a whole branch.
package work

import (
	"crypto/rand"
	"errors"
	chance "math/rand/v2"
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/examples/node/internal/ledger"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/hbs/mining"
	"github.com/hbslib/go-hbs/shard"
)

// Reasons why enough work still makes no block.
var (
	ErrDuplicate = errors.New("duplicate share")
	ErrStale     = errors.New("stale job")
)

// A Source is safe for concurrent use. Set the first three fields.
type Source struct {
	Ledger *ledger.Ledger
	Mined  func(mining.Earnings) error // takes what each solution earns, known blocks too
	Synced func() <-chan struct{}      // closed while the ledger has caught up
	Vote   func() bool                 // for opening the next level; nil is no

	drafts mining.Miner // of merged jobs; used under the ledger's lock
}

// Ready reports whether the ledger has caught up. Jobs are wasted work until then.
func (s *Source) Ready() bool {
	select {
	case <-s.Synced():
		return true
	default:
		return false
	}
}

// An Opening is a held shard whose next block can be mined. In the merged
// structure it is on the last open level, and stands for its branch.
type Opening struct {
	Shard shard.Position
	// Blocks is how many a miner with all the hash power would make here in a
	// round, if it also made those of the level's shards that are not held.
	Blocks float64
	Work   float64 // hashes for one of them
}

// Openings returns where to mine. A miner that divides its hashes in proportion
// to Blocks times Work gives each level, or branch, the share that the schedule asks for.
// There are none unless the source is ready.
func (s *Source) Openings() (openings []Opening) {
	if !s.Ready() {
		return nil
	}
	s.Ledger.Read(func(c *chain.Chain, _ *mempool.Pool) {
		params, round, mined := c.Rules().Params(), c.Round(), s.Ledger.Mined()
		for _, p := range testnet.ShardsOf(c) {
			if !mined.Holds(params.Tree, p) || !c.Ready(p) || (params.Structure == hbs.Merged && p.Level < round.Levels()-1) {
				continue
			}
			blocks := 1
			if params.Structure.Paced() {
				blocks = round.Pace(p.Level) * params.Tree.Width(min(p.Level, mined.Hold.Level))
			}
			target, _ := round.Target(p.Level)
			openings = append(openings, Opening{p, float64(blocks), testnet.Hashes(target)})
		}
	})
	return openings
}

// Draw picks an opening by the number of blocks that it is due. A miner that stays
// with it until it has a new block divides its time as the schedule asks.
func (s *Source) Draw() (p shard.Position, ok bool) {
	total := 0.0
	for _, o := range s.Openings() {
		if total += o.Blocks; chance.Float64()*total <= o.Blocks {
			p, ok = o.Shard, true
		}
	}
	return p, ok
}

// Job returns the next job at an opening. A merged one keeps the drafts that are
// still good, so it may equal an earlier one: give each miner its own extra nonce.
func (s *Source) Job(p shard.Position, payTo []byte) (job *Job, err error) {
	alert, vote := s.Ledger.Alert(), s.Vote != nil && s.Vote()
	err = s.Ledger.View(func(c *chain.Chain, pool *mempool.Pool) error {
		if job, err = s.draft(c, pool, p, payTo, alert, vote); err == nil {
			job.Opening, job.shards = p, []shard.Position{p}
			if job.Branch != nil { // also the idle ones, which a payment wakes
				job.shards = c.Rules().Tree().Branch(p)
			}
			job.revision = revision(pool, job)
		}
		return err
	})
	return job, err
}

func (s *Source) draft(c *chain.Chain, pool *mempool.Pool, p shard.Position, payTo []byte, alert mining.Alert, vote bool) (*Job, error) {
	if c.Rules().Params().Structure == hbs.Merged {
		if s.drafts.Chain != c { // a snapshot or a narrower hold has replaced it
			s.drafts = mining.Miner{}
		}
		s.drafts.Chain, s.drafts.Pool, s.drafts.PayTo, s.drafts.Random, s.drafts.Vote = c, pool, payTo, rand.Reader, vote
		branch, err := s.drafts.Job(p, time.Now(), alert)
		if err != nil {
			return nil, err
		}
		return branchJob(branch, alert), nil
	}
	draft, err := pool.Template(p)
	if err != nil {
		return nil, err
	}
	var seed [32]byte
	rand.Read(seed[:])
	b, err := draft.Block(payTo, seed, time.Now())
	if err != nil {
		return nil, err
	}
	return blockJob(b), nil
}

// QueuesChanged reports whether payments have come to a job's shards, or left them, since it was made.
func (s *Source) QueuesChanged(job *Job) (changed bool) {
	s.Ledger.Read(func(_ *chain.Chain, pool *mempool.Pool) { changed = revision(pool, job) != job.revision })
	return changed
}

func revision(pool *mempool.Pool, job *Job) (sum uint64) {
	for _, p := range job.shards {
		sum += pool.Revision(p)
	}
	return sum
}

// Current reports whether all of a job still builds on the best blocks, and has the
// alert that is wanted now.
func (s *Source) Current(job *Job) (current bool) {
	s.Ledger.Read(func(c *chain.Chain, _ *mempool.Pool) {
		current = !slices.ContainsFunc(job.Drafts, func(b *hbs.Block) bool { return !onTip(c, b) || !inRound(c, b) })
	})
	return current && job.alert == s.Ledger.Alert()
}

func onTip(c *chain.Chain, b *hbs.Block) bool {
	if b.Position.Level <= 0 {
		return b.Base.PrevBlock == c.Round().Anchor()
	}
	if tip := c.Tip(b.Position); tip != nil {
		return b.Base.PrevBlock == tip.Hash()
	}
	return b.Base.PrevBlock == chainhash.Hash{}
}

func inRound(c *chain.Chain, b *hbs.Block) bool {
	return b.Position.Level <= 0 || b.Anchor == c.Round().Anchor()
}

// Submit passes on the blocks that a solution has earned and no rival has beaten.
// A job whose leaf has moved on may still yield those above it.
func (s *Source) Submit(e mining.Earnings) error {
	reason := ErrStale
	s.Ledger.Read(func(c *chain.Chain, _ *mempool.Pool) {
		e.Blocks = slices.DeleteFunc(slices.Clone(e.Blocks), func(b *hbs.Block) bool {
			if c.Has(b.Hash()) {
				reason = ErrDuplicate
			}
			return !onTip(c, b) || (b.Merged == nil && !inRound(c, b))
		})
	})
	if len(e.Blocks) == 0 && e.Alert == nil {
		return reason
	}
	return s.Mined(e)
}
