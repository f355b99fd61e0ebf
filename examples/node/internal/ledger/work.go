package ledger

import (
	"crypto/rand"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/shard"
)

// An Opening is a held shard whose next block can be mined.
type Opening struct {
	Shard shard.Position
	// Blocks is how many a miner with all the hash power would make here in a
	// round, if it also made those of the level's shards that are not held.
	Blocks float64
	Work   float64 // hashes for one of them
}

// Openings returns where to mine. A miner that divides its hashes in proportion
// to Blocks times Work gives each level the share that the schedule asks for.
func (l *Ledger) Openings() []Opening {
	l.mu.Lock()
	defer l.mu.Unlock()
	params, round := l.Rules().Params(), l.chain.Round()
	var openings []Opening
	for _, p := range Shards(l.Rules()) {
		if !l.chain.Holds(p) || !l.chain.Ready(p) {
			continue
		}
		blocks := 1
		if params.Structure == hbs.Concurrent {
			blocks = params.Pace[p.Level] * params.Tree.Width(min(p.Level, l.config.Hold.Level))
		}
		target, _ := round.Target(p.Level)
		openings = append(openings, Opening{p, float64(blocks), hashes(target)})
	}
	return openings
}

// RoundWork returns the hashes that all blocks of a round take together.
func RoundWork(round *hbs.Round) float64 { return hashes(round.Schedule().Target) }

func hashes(bits pow.Compact) float64 {
	target, _ := bits.Target() // a round's targets are valid
	return target.Work().Float64()
}

// Template returns the next block of a shard, which lacks only its nonce. Each
// has a new seed, so no two miners search the same nonces.
func (l *Ledger) Template(p shard.Position, payTo []byte) (*hbs.Block, error) {
	var seed [32]byte
	rand.Read(seed[:])
	l.mu.Lock()
	defer l.mu.Unlock()
	draft, err := l.pool.Template(p)
	if err != nil {
		return nil, err
	}
	return draft.Block(payTo, seed, time.Now())
}

// Current reports whether a template still builds on the best blocks.
func (l *Ledger) Current(template *hbs.Block) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	anchor := l.chain.Round().Anchor()
	if template.Position.Level <= 0 {
		return template.Base.PrevBlock == anchor
	}
	var tip chainhash.Hash
	if best := l.index.best[template.Position]; len(best) > 0 {
		tip = best[len(best)-1]
	}
	return template.Anchor == anchor && template.Base.PrevBlock == tip
}
