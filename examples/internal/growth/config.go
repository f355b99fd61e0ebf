package growth

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/pow"
)

// The network is that of [hbs.NetworkParams], but for these. They are scaled down so that a run
// takes minutes: to open one level with the real ones takes a month of blocks.
const (
	window         = 8 // root blocks, for 2,016
	disputeDepth   = 4 // for 24
	pace, lastPace = 2, 3
	maturity       = 4
	payoutInterval = 16

	interval  = 10 * time.Second
	roundWork = 1 << 60
)

const (
	founders    = 3
	firstLevels = 2
	maxLevels   = 9
	maxNodes    = 1024

	// stage is the root blocks in which nodes and load grow by what one more level takes. The
	// automatic vote needs three windows at the least.
	stage = 4 * window
	// branchLoad is the payments in an interval that one branch would have if levels kept in step with the load.
	branchLoad = 4
	// padding gives a payment the bytes of some 25, for the processor time of one.
	padding = 6000

	// smallBudget is that of every honest node, in bytes an interval.
	smallBudget = 400_000
	// voteAbove is [peer.Budget.Small]. It is below the budget, since the load goes on rising during a vote.
	voteAbove = smallBudget / 5
	// intervalsADay turns these into the engine's unit.
	intervalsADay = int64(24 * time.Hour / interval)
)

// How honest miners vote.
const (
	VoteAuto = "auto"
	VoteYes  = "yes"
	VoteNo   = "no"
)

// A Config describes a run.
type Config struct {
	Levels   int     `json:"levels"` // to grow to
	Nodes    int     `json:"nodes"`  // honest ones, at the end
	Seed     uint64  `json:"seed"`
	Attacker float64 `json:"attacker"` // its share of all hash rate
	Disputes bool    `json:"disputes"`
	Vote     string  `json:"vote"`
}

// Default returns the run to so many levels, with two nodes for each leaf.
func Default(levels int) Config {
	return Config{Levels: levels, Nodes: 1 << min(max(levels, 0), maxLevels), Seed: 1, Attacker: 0.1, Disputes: true, Vote: VoteAuto}
}

// Check returns the first reason why c cannot be run.
func (c Config) Check() error {
	switch {
	case c.Levels <= firstLevels || c.Levels > maxLevels:
		return fmt.Errorf("-levels is %d, want %d to %d for a tree that grows from %d", c.Levels, firstLevels+1, maxLevels, firstLevels)
	case c.Nodes < founders || c.Nodes > maxNodes:
		return fmt.Errorf("-nodes is %d, want %d to %d", c.Nodes, founders, maxNodes)
	case !(c.Attacker >= 0 && c.Attacker < 0.5):
		return fmt.Errorf("-attacker is %v, want 0 to less than 0.5", c.Attacker)
	case !slices.Contains([]string{VoteAuto, VoteYes, VoteNo}, c.Vote):
		return fmt.Errorf("-vote is %q, want auto, yes or no", c.Vote)
	}
	return nil
}

// params returns the network without its first coins.
func (c Config) params() (hbs.Params, error) {
	p, err := hbs.NetworkParams("growth", firstLevels, c.Levels)
	if err != nil {
		return p, err
	}
	p.Schedule.Target = pow.NewWork(roundWork).Target().Compact()
	p.Policy.Interval, p.Policy.Window, p.Policy.Limit = interval, window, p.Schedule.Target
	p.DisputeDepth, p.Maturity, p.PayoutInterval = disputeDepth, maturity, payoutInterval
	p.AddressPrefix = "grow" // the default would change with the first coins
	p.Pace = append(append([]int{1}, slices.Repeat([]int{pace}, c.Levels-2)...), lastPace)
	return p, nil
}

// rise returns the root blocks over which nodes come and the load rises. Both go by those alone,
// whatever the miners vote.
func (c Config) rise() int64 { return int64(c.Levels-firstLevels) * stage }

// nodesAt returns how many there are after some root blocks. They multiply at a steady rate.
func (c Config) nodesAt(blocks int64) int {
	return int(math.Round(founders * math.Pow(float64(c.Nodes)/founders, float64(min(blocks, c.rise()))/float64(c.rise()))))
}

// loadAt returns the payments in an interval.
func (c Config) loadAt(blocks int64) float64 {
	levels := firstLevels + float64(min(blocks, c.rise()))/stage
	return branchLoad * (math.Exp2(levels) - 1) / levels
}
