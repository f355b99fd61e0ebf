package ledger

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"time"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/internal/refusal"
	"github.com/hbslib/go-hbs/hbs/mining"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/shard"
)

// Mining says how [Ledger.Mine] mines. PayTo and Random are required.
type Mining struct {
	// PayTo is the script that gets subsidies and fees. They outlast pruning, as by
	// [Ledger.KeepRewards].
	PayTo []byte
	// Random is the source of the miner's part in the beacon, such as crypto/rand.Reader.
	Random io.Reader
	// Search tunes the search for nonces.
	Search pow.Options
	// Pace, if set, makes the miner wait for a tick after each round. On a network
	// of one's own, a tick every interval keeps the work where it started. Without
	// it the work rises until a round keeps the processor busy for an interval.
	Pace <-chan time.Time
	// Vote, if set, is asked before each job whether a root block is to vote for opening the
	// next level of a growing tree. It may use the ledger, as [Node.Vote] does.
	Vote func() bool
}

// Mine mines the held shards, leaves first, until ctx ends or the storage fails,
// and returns the cause. It does not hold the lock while it hashes, and starts
// again on new blocks and transactions. Its blocks appear in [Ledger.Changes].
//
// In the merged structure each hash works for a whole branch, and the held
// branches take turns, but for those that are idle. It mines alerts too, also while it waits for Pace.
//
// A [Node] mines only while it is synced.
func (l *Ledger) Mine(ctx context.Context, m Mining) error {
	if len(m.PayTo) == 0 || m.Random == nil {
		return fmt.Errorf("%w: a miner needs a script to pay to, and a source of randomness", hbs.ErrParams)
	}
	if l.rules.Params().Spend == hbs.HomeShard && len(m.PayTo) > hbs.MaxRewardScript {
		return fmt.Errorf("%w: a script of %d bytes to pay to, want at most %d", hbs.ErrParams, len(m.PayTo), hbs.MaxRewardScript)
	}
	if !l.Holds(shard.Position{}) {
		return fmt.Errorf("%w: a light client cannot mine", chain.ErrNotHeld)
	}
	if err := l.KeepRewards(m.PayTo); err != nil {
		return err
	}
	round := func(ctx context.Context) error { return l.mineShards(ctx, m) }
	rest := func(ctx context.Context) error {
		wait(ctx, m.Pace)
		return nil
	}
	if l.rules.Params().Structure == hbs.Merged {
		branches := &branchMiner{ledger: l, config: m, served: make(map[shard.Position]bool)}
		round, rest = branches.round, branches.rest
	}
	for ctx.Err() == nil {
		changed, height := l.Changed(), l.Round().Height()
		if err := round(ctx); err != nil {
			return err
		}
		if m.Pace != nil && l.Round().Height() > height {
			if err := rest(ctx); err != nil {
				return err
			}
		}
		wait(ctx, changed) // in lockstep it may be other miners' turn
	}
	return context.Cause(ctx)
}

func (l *Ledger) awaitSynced(ctx context.Context) {
	if l.node != nil {
		wait(ctx, l.node.Synced())
	}
}

func wait[T any](ctx context.Context, event <-chan T) {
	select {
	case <-event:
	case <-ctx.Done():
	}
}

func (l *Ledger) mineShards(ctx context.Context, m Mining) error {
	for p := range l.turns(m.Pace != nil) {
		if err := l.mineAt(ctx, p, m); err != nil {
			return err
		}
	}
	return nil
}

// turns yields the blocks of one round, each shard after its children.
func (l *Ledger) turns(paced bool) iter.Seq[shard.Position] {
	params, scope := l.rules.Params(), l.Mined()
	return func(yield func(shard.Position) bool) {
		for level := params.Tree.Levels() - 1; level >= 0; level-- {
			blocks := 1
			if len(params.Pace) > 0 {
				blocks = params.Pace[level]
			}
			if len(params.Pace) > 0 && !paced {
				// A miner of one branch gives each level the share of its hashes that one
				// of the whole tree does.
				blocks *= params.Tree.Width(min(level, scope.Hold.Level))
			}
			for range blocks {
				for p := range scope.Held(params.Tree, level) {
					if !yield(p) {
						return
					}
				}
			}
		}
		if params.Structure == hbs.Hybrid {
			yield(shard.Position{Level: hbs.PlainLevel})
		}
	}
}

// mineAt adds one block at p, unless it is not that shard's turn.
func (l *Ledger) mineAt(ctx context.Context, p shard.Position, m Mining) error {
	for ctx.Err() == nil {
		l.awaitSynced(ctx)
		search, options, cancel := l.untilOutdated(ctx, m.Search)
		b, err := l.template(p, m)
		if err == nil {
			b, _, err = mining.Solve(search, b, options)
		}
		cancel()
		if err == nil {
			_, err = l.AddBlock(b)
		}
		if err == nil || errors.Is(err, chain.ErrNotReady) {
			return nil
		}
		if err := unlessPassing(err); err != nil {
			return err
		}
	}
	return context.Cause(ctx)
}

// unlessPassing drops an error after which a miner just tries again. Root blocks
// that come too fast push their timestamps ahead of the clock, and two miners of a
// plain block may find the same one.
func unlessPassing(err error) error {
	if refusal.IsAny(err, context.Canceled, context.DeadlineExceeded, hbs.ErrTimeTooNew, chain.ErrKnown) && !errors.Is(err, chain.ErrStorage) {
		return nil
	}
	return err
}

// untilOutdated returns a context that ends when a search with the returned
// options is better started again.
func (l *Ledger) untilOutdated(ctx context.Context, options pow.Options) (context.Context, pow.Options, context.CancelFunc) {
	// In hashes. A template costs time under the lock, so transactions wait a little.
	const forTransactions, forTimestamp = 1 << 24, 1 << 30
	ctx, cancel := context.WithCancel(ctx)
	moves, arrivals, progress := l.moves.Load(), l.arrivals.Load(), options.Progress
	options.Progress = func(hashes uint64) {
		if l.moves.Load() != moves || (hashes >= forTransactions && l.arrivals.Load() != arrivals) || hashes >= forTimestamp {
			cancel()
		}
		if progress != nil {
			progress(hashes)
		}
	}
	return ctx, options, cancel
}

func (l *Ledger) template(p shard.Position, m Mining) (*hbs.Block, error) {
	var seed [32]byte
	if _, err := io.ReadFull(m.Random, seed[:]); err != nil {
		return nil, fmt.Errorf("ledger: reading the beacon's seed: %w", err)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	draft, err := l.pool.Template(p)
	if err != nil {
		return nil, err
	}
	return draft.Block(m.PayTo, seed, l.config.Now())
}
