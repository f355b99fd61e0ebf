package mining

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/shard"
)

// A Miner extends one chain. Like the chain, it is not safe for concurrent use.
type Miner struct {
	Chain *chain.Chain
	// Pool, if set, fills the blocks and is kept up to date with them.
	Pool *mempool.Pool
	// PayTo is the script that gets subsidies and fees. A chain that prunes forgets
	// them, and they can then be spent only with proofs from before. Package ledger and
	// a wallet's tracker keep those. Under the home-shard rule nothing need be kept, and the
	// script has at most [hbs.MaxRewardScript] bytes.
	PayTo []byte
	// Vote makes its root blocks vote for opening the next level of a growing tree.
	Vote bool
	// Random is the source of the miner's part in the beacon, such as
	// crypto/rand.Reader. Without it that part is zero, which suits tests.
	Random io.Reader
	// Search tunes the search for nonces.
	Search pow.Options
	// Solve, if set, is called in place of [Solve]: to time it, say, or to use
	// other hardware. [Miner.Branch] does not use it.
	Solve func(context.Context, *hbs.Block, pow.Options) (*hbs.Block, pow.Result, error)

	slots map[shard.Position]slot
}

// Mined is a block that a [Miner] has added to its chain.
type Mined struct {
	Block  *hbs.Block
	Search pow.Result
	Update chain.Update
}

// Block mines the next block at p and adds it to the chain.
func (m *Miner) Block(ctx context.Context, p shard.Position, now time.Time) (Mined, error) {
	draft, err := m.draft(p)
	if err != nil {
		return Mined{}, err
	}
	return m.mine(ctx, draft, now)
}

func (m *Miner) mine(ctx context.Context, draft *chain.Draft, now time.Time) (Mined, error) {
	b, err := m.finish(draft, now)
	if err != nil {
		return Mined{}, err
	}
	solve := m.Solve
	if solve == nil {
		solve = Solve
	}
	var mined Mined
	if mined.Block, mined.Search, err = solve(ctx, b, m.Search); err != nil {
		return mined, err
	}
	err = m.connect(&mined, now)
	return mined, err
}

func (m *Miner) connect(mined *Mined, now time.Time) (err error) {
	if mined.Update, err = m.Chain.AddBlock(mined.Block, now); err == nil && m.Pool != nil {
		_, err = m.Pool.Update(mined.Update)
	}
	return err
}

var errNoChain = fmt.Errorf("%w: the miner has no chain", hbs.ErrParams)

func (m *Miner) draft(p shard.Position) (*chain.Draft, error) {
	switch {
	case m.Chain == nil:
		return nil, errNoChain
	case m.Pool != nil:
		return m.Pool.Template(p)
	}
	return m.Chain.Draft(p)
}

func (m *Miner) finish(draft *chain.Draft, now time.Time) (*hbs.Block, error) {
	var seed [32]byte
	if m.Random != nil {
		if _, err := io.ReadFull(m.Random, seed[:]); err != nil {
			return nil, fmt.Errorf("mining: reading the beacon's seed: %w", err)
		}
	}
	draft.Vote(m.Vote)
	return draft.Block(m.PayTo, seed, now)
}

// Round mines up to the next height, leaves first: each lockstep shard that
// lacks its block, each concurrent shard at its pace, the root, and a hybrid's
// plain block. It skips idle shards, and those whose children the chain does not follow. Merged
// blocks are mined one at a time here, at L times the work of [Miner.Branch].
//
// With an error it still returns the blocks that were added.
func (m *Miner) Round(ctx context.Context, now time.Time) ([]Mined, error) {
	if m.Chain == nil {
		return nil, errNoChain
	}
	var round []Mined
	mine := func(p shard.Position) error {
		draft, err := m.draft(p)
		if err != nil || draft.Idle() {
			return err
		}
		mined, err := m.mine(ctx, draft, now)
		if len(mined.Update.Accepted) > 0 {
			round = append(round, mined)
		}
		return err
	}
	terms := m.Chain.Round()
	height := terms.Height()
	open, _ := shard.NewTree(m.Chain.Rules().Tree().Arity(), terms.Levels())
	for p := range open.LeavesFirst() {
		for blocks := terms.Pace(p.Level); p.Level > 0 && blocks > 0 && m.Chain.Ready(p); blocks-- {
			if err := mine(p); err != nil {
				return round, err
			}
		}
	}
	for m.Chain.Round().Height() == height {
		if err := mine(m.Chain.Round().Top()); err != nil {
			return round, err
		}
	}
	return round, nil
}
