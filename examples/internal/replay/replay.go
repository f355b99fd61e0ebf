// Package replay mines Bitcoin transactions into one of the five structures,
// and verifies the blocks. It is the body of examples/replay.
package replay

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/examples/internal/txfile"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/hbs/mining"
	"github.com/hbslib/go-hbs/hbs/wallet"
	"github.com/hbslib/go-hbs/pow"
)

// Run replays a history, or a generated workload if the settings name no files.
// It reports to progress as it goes. Any failure to verify is an error.
func Run(ctx context.Context, history txfile.History, s Settings, progress func(done, total int64)) (*Result, error) {
	// The chain is the judge of what fits. Each new attempt knows more misfits.
	for known := make(misfits); ; {
		if result, err := attempt(ctx, history, s, known, progress); !errors.Is(err, errReplan) {
			return result, err
		}
	}
}

func attempt(ctx context.Context, history txfile.History, s Settings, known misfits, progress func(done, total int64)) (*Result, error) {
	key, err := wallet.New(secret)
	if err != nil {
		return nil, err
	}
	p, err := newPlan(history.Txs, s, key, known)
	if err != nil {
		return nil, err
	}
	result := p.describe(s)
	var done int64
	total := 2 * (int64(len(p.items)) + int64(p.leastRounds())*int64(p.params.Tree.Size()))
	count := func(b *hbs.Block) {
		done += int64(len(b.Txs))
		progress(done, max(total, done+1))
	}
	encoded, err := p.mine(ctx, s, key.Script(), result, count)
	if err != nil {
		return nil, err
	}
	if err := p.verify(encoded, result, count); err != nil {
		return nil, fmt.Errorf("verification failed: %w", err)
	}
	result.addExceptions(p, history.Stale)
	return result, nil
}

func (p *plan) open() (*chain.Chain, error) {
	return chain.Open(p.rules, chain.Config{AssumeValid: func(id chainhash.Hash) bool { return p.assumed[id] }})
}

// clock is the replay's time: each round takes exactly the interval.
func (p *plan) clock(c *chain.Chain) time.Time {
	return p.params.Genesis.Time.Add(time.Duration(c.Round().Height()-p.params.Genesis.Height) * p.params.Policy.Interval)
}

// mine mines whole rounds until every item and its arrival are in a block, and returns the
// blocks' encodings in the order in which they were found.
func (p *plan) mine(ctx context.Context, s Settings, payTo []byte, result *Result, count func(*hbs.Block)) ([][]byte, error) {
	c, err := p.open()
	if err != nil {
		return nil, err
	}
	levels := make(map[*hbs.Tx]int, len(p.items))
	for _, it := range p.items {
		levels[it.tx] = it.level
	}
	pool, err := mempool.New(c, mempool.Config{MaxWeight: math.MaxInt / 2, Level: func(tx *hbs.Tx) int { return levels[tx] }})
	if err != nil {
		return nil, err
	}
	var seed [32]byte
	binary.LittleEndian.PutUint64(seed[:], s.Seed)
	var encoded [][]byte
	miner := mining.Miner{
		Chain: c, Pool: pool, PayTo: payTo, Random: rand.NewChaCha8(seed),
		Search: pow.Options{Backend: s.Backend, Lowest: true},
		Solve: func(ctx context.Context, b *hbs.Block, opts pow.Options) (*hbs.Block, pow.Result, error) {
			start := time.Now()
			solved, found, err := mining.Solve(ctx, b, opts)
			result.addSearch(found, time.Since(start))
			count(b)
			return solved, found, err
		},
	}
	waiting, idle := slices.Clone(p.items), 0
	for first := true; first || len(waiting)+pool.Len() > 0; first = false {
		if waiting, err = p.submit(pool, waiting); err != nil {
			return nil, err
		}
		queued := pool.Len()
		round, err := p.advance(ctx, &miner, result, count)
		if err != nil {
			return nil, err
		}
		for _, mined := range round {
			data, err := mined.Block.Encode()
			if err != nil {
				return nil, err
			}
			encoded = append(encoded, data)
		}
		if idle++; pool.Len() < queued {
			idle = 0
		}
		if _, _, err := pool.Deliver(); err != nil { // what the last root block has covered
			return nil, err
		}
		if idle > 2*maxWaiting || len(encoded) > 2*maxBlocks {
			return nil, fmt.Errorf("%d transactions are still out after %d sub-blocks", len(waiting)+pool.Len(), len(encoded))
		}
	}
	return encoded, nil
}

// advance mines until a root block covers all that was mined, and the subsidy is paid.
func (p *plan) advance(ctx context.Context, m *mining.Miner, result *Result, count func(*hbs.Block)) ([]mining.Mined, error) {
	if p.params.Structure != hbs.Merged {
		return m.Round(ctx, p.clock(m.Chain))
	}
	first, err := branches(ctx, m, p.clock(m.Chain), result.addSearch, count)
	if err != nil {
		return nil, err
	}
	second, err := catchUp(ctx, m, p.clock(m.Chain))
	return append(first, second...), err
}

// submit queues all that can be queued now, and returns those that may be later.
func (p *plan) submit(pool *mempool.Pool, items []*item) (waiting []*item, err error) {
	known := len(p.misfits)
	for _, it := range items {
		if slices.ContainsFunc(it.parents, func(parent *item) bool { return !parent.queued }) {
			waiting = append(waiting, it)
			continue
		}
		if _, _, err = pool.Add(it.tx); errors.Is(err, hbs.ErrScript) {
			if err = p.excuse(it, err); err == nil {
				_, _, err = pool.Add(it.tx)
			}
		}
		switch {
		case err == nil:
			it.queued = true
		case errors.Is(err, mempool.ErrAncestors), errors.Is(err, hbs.ErrSequenceLock):
			waiting = append(waiting, it)
		case errors.Is(err, hbs.ErrWeight), errors.Is(err, hbs.ErrSigOps):
			p.misfits[it.tx.ID()] = err
		default:
			return nil, fmt.Errorf("%s: %w", it.source, err)
		}
	}
	if len(p.misfits) > known {
		return nil, errReplan
	}
	return waiting, nil
}
