// Package onebranch measures one real node of a merged tree that is too large to
// run. The rest of the network is made up, as far as this node would see it. It is
// the body of simulate -one-branch; docs/measurements/one-branch.md has the method.
//
// Each shard's blocks and payments come at even steps, since at random ones the unpruned
// blocks would vary by more than a day's growth. Carriers are as large as a Bitcoin pool's,
// blocks go stale as with 250 ms of delay, and the other shards' logs are a year long.
package onebranch

import (
	"fmt"
	"time"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/hbs"
)

const (
	interval     = 10 * time.Minute
	roundsPerDay = 144
)

// Limits of a [Config].
const (
	MaxLevels = 24
	MaxRounds = 30 * roundsPerDay

	maxMiners   = 100_000
	maxTPS      = 100_000
	maxShardTPS = 0.25 // each block then has room for its payments, and the unpruned ones fit in memory
)

// DefaultMiners is the paper's number of nodes for a leaf.
const DefaultMiners = 100

// A Config describes a run, under the same load in every shard of a binary tree.
type Config struct {
	Levels int
	TPS    float64 // of the whole network
	Rounds int     // that are measured, after those of the warm-up
	Seed   uint64
	Spend  hbs.SpendRule
	Miners int // the scripts that share the branch's rewards under the home-shard rule, or 0 for [DefaultMiners]

	shorten func(*hbs.Params) // for a test
}

// Check returns the first reason why c cannot be run.
func (c Config) Check() error {
	if c.Levels < 2 || c.Levels > MaxLevels {
		return fmt.Errorf("-levels is %d, want 2 to %d for one branch", c.Levels, MaxLevels)
	}
	switch most := min(maxTPS, maxShardTPS*c.shards()); {
	case c.Spend == hbs.AnyLevel:
		return fmt.Errorf("-spend is %s, want home-level or home-shard for one branch", c.Spend.Name())
	case c.Miners < 0 || c.Miners > maxMiners || (c.Miners > 0 && c.Spend != hbs.HomeShard):
		return fmt.Errorf("-miners is %d, want 1 to %d, and -spend home-shard", c.Miners, maxMiners)
	case c.Rounds < 1 || c.Rounds > MaxRounds:
		return fmt.Errorf("-rounds is %d, want 1 to %d", c.Rounds, MaxRounds)
	case !(c.TPS > 0 && c.TPS <= most): // nor NaN
		return fmt.Errorf("-tps is %v, want above 0 and at most %v for one branch of %d levels", c.TPS, most, c.Levels)
	}
	return nil
}

func (c Config) shards() float64 { return float64(int(1)<<c.Levels - 1) }

// perRound returns the payments of one shard in a round.
func (c Config) perRound() float64 { return c.TPS / c.shards() * interval.Seconds() }

// rules returns Bitcoin-like ones whose work is real, and takes two hashes a block.
func (c Config) rules() (*hbs.Rules, error) {
	params, err := hbs.BitcoinParams(hbs.Merged, c.Levels)
	if c.Spend == hbs.HomeShard {
		params, err = hbs.NetworkParams("one branch", c.Levels, c.Levels)
	}
	if err != nil {
		return nil, err
	}
	if c.shorten != nil {
		c.shorten(&params)
	}
	params.Policy.Limit, params.Schedule.Target = difficulty.Easiest, difficulty.Easiest
	return hbs.NewRules(params)
}
