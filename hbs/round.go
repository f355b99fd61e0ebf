package hbs

import (
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/reward"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// medianSpan is the number of timestamps in the median time, as in Bitcoin.
const medianSpan = 11

// A Round holds the terms for all blocks that build on one anchor. They follow
// from root headers alone, so every node knows them whichever shards it holds.
// Get one from [Rules.FirstRound] and [Round.Next], or from a chain: the zero
// Round is of no use.
//
// In a hybrid two rounds share each height: the multi-block's, then the plain
// block's.
type Round struct {
	rules  *Rules
	anchor chainhash.Hash
	height int64
	plain  bool // it is the plain block's turn

	times  []int64 // of the anchor and the blocks before it, oldest first
	median int64

	schedule difficulty.Schedule
	targets  map[int]pow.Compact // by level in use
	floors   []reward.Rate       // by level
	bands    segment.Bands
	ballot   ballot
	opened   mark // the root block before this window
	latest   mark // the last root block

	subsidy      []segment.Satoshi // of each level that mints, for this height
	plainSubsidy segment.Satoshi
	budget       []segment.Satoshi // of each level, for all heights up to this one
}

// A mark is what retargeting needs of a root block.
type mark struct {
	time  int64
	tally difficulty.Tally
	plain difficulty.Totals
}

func firstRound(rules *Rules) (*Round, error) {
	p := &rules.params
	start := p.Genesis.Time.Unix()
	r := &Round{
		rules: rules, anchor: rules.genesis, height: p.Genesis.Height,
		times: []int64{start}, median: start, opened: mark{time: start},
		budget: make([]segment.Satoshi, p.Tree.Levels()), floors: p.Tariff.Floors(p.Schedule),
	}
	if err := r.adopt(p.Schedule); err != nil {
		return nil, err
	}
	return r, r.advance()
}

// Next returns the round that follows a block at [Round.Top], which must have
// passed [Round.CheckHeader].
func (r *Round) Next(top *Header) (*Round, error) {
	if top == nil || top.Position != r.Top() || top.Base.PrevBlock != r.anchor {
		return nil, ErrPrevious.with("want the block at %v that follows %v", r.Top(), r.anchor)
	}
	p := &r.rules.params
	next := *r
	next.anchor = top.Hash()
	next.times = append(slices.Clone(r.times[max(0, len(r.times)-medianSpan+1):]), top.time())
	next.median = slices.Sorted(slices.Values(next.times))[len(next.times)/2]
	if top.Merged != nil && top.Merged.Vote {
		next.ballot.votes++
	}
	if !r.plain {
		next.latest = mark{top.time(), slices.Clone(top.Tally), top.Plain}
	}
	if next.plain = p.Structure == Hybrid && !r.plain; next.plain {
		return &next, nil
	}
	if r.closesWindow() {
		if err := next.retarget(); err != nil {
			return nil, ErrSchedule.with("%w", err)
		}
	}
	return &next, next.advance()
}

// retarget closes a window. Unlike Bitcoin's, it starts at the block with which
// the last one ended, so no time between windows goes uncounted.
func (r *Round) retarget() error {
	p, window := &r.rules.params, difficulty.Window{
		Tally:   r.latest.tally.Sub(r.opened.tally),
		Plain:   r.latest.plain.Sub(r.opened.plain),
		Elapsed: time.Duration(r.latest.time-r.opened.time) * time.Second,
	}
	follow := p.Policy.Next
	if r.ballot.close(p.Policy.Window, r.Levels() < p.Tree.Levels()) {
		follow = p.Policy.NextDeeper
	}
	schedule, err := follow(r.schedule, window)
	if err != nil {
		return err
	}
	r.opened, r.floors = r.latest, p.Tariff.NextFloors(r.floors, r.rules.first.floors, window.Tally)
	return r.adopt(r.rules.variant.steady(schedule, r.schedule))
}

func (r *Round) closesWindow() bool {
	p := &r.rules.params
	return (r.height-p.Genesis.Height)%int64(p.Policy.Window) == 0
}

// windowStart returns the timestamp that a block at p must have reached, if it
// closes a window, and otherwise zero. As in BIP 54, a window that ended before it
// began would bank time, with which a majority could ease the target without end.
func (r *Round) windowStart(p shard.Position) int64 {
	if p.Level == 0 && r.closesWindow() {
		return r.opened.time
	}
	return 0
}

func (r *Round) adopt(schedule difficulty.Schedule) (err error) {
	r.schedule, r.targets = schedule, make(map[int]pow.Compact)
	r.advise()
	for level := range schedule.Levels() {
		if r.targets[level], err = r.rules.variant.target(schedule, level, r.blocks(level)); err != nil {
			return err
		}
	}
	if r.rules.params.Structure == Hybrid {
		r.targets[PlainLevel], err = schedule.BlockTarget(PlainLevel, 1)
	}
	return err
}

// advance moves to the next height, and adds its subsidy to the budgets.
func (r *Round) advance() (err error) {
	r.height++
	r.subsidy, r.plainSubsidy, err = reward.Split(r.rules.params.Emission.Subsidy(r.height), r.schedule)
	for last := r.rules.MintLevels() - 1; len(r.subsidy) > last+1; { // which gets the parts of those below it
		r.subsidy = slices.Replace(r.subsidy, last, last+2, r.subsidy[last]+r.subsidy[last+1])
	}
	r.budget = slices.Clone(r.budget)
	for level, subsidy := range r.subsidy {
		r.budget[level] += subsidy
	}
	return err
}

// blocks returns how many blocks all shards of a level make per root block.
func (r *Round) blocks(level int) int64 {
	return int64(r.rules.Tree().Width(level)) * int64(r.Pace(level))
}

// Rules returns the rules of the round's network.
func (r *Round) Rules() *Rules { return r.rules }

// Anchor returns the hash of the block that the round builds on.
func (r *Round) Anchor() chainhash.Hash { return r.anchor }

// Height returns the height of the block that will end the round. Lock times
// at every level are measured against it.
func (r *Round) Height() int64 { return r.height }

// MedianTime returns the median timestamp of the anchor and the ten blocks
// before it. Timestamps must be later, and lock times are measured against it.
func (r *Round) MedianTime() time.Time { return time.Unix(r.median, 0) }

// Schedule returns the schedule in force.
func (r *Round) Schedule() difficulty.Schedule { return cloneSchedule(r.schedule) }

// Levels returns the number of levels in use: in a growing tree, those that are open.
func (r *Round) Levels() int { return r.schedule.Levels() }

// Top returns the position of the block that ends the round: the root, or in
// every other round of a hybrid the plain block.
func (r *Round) Top() shard.Position {
	if r.plain {
		return shard.Position{Level: PlainLevel}
	}
	return shard.Position{}
}

// Mines reports whether the round has blocks at a position.
func (r *Round) Mines(p shard.Position) bool {
	if r.plain {
		return p == r.Top()
	}
	return p.Level < r.Levels() && r.rules.Tree().Has(p)
}

// Target returns the target of one block at a level, if that level is in use. In
// the merged structure that of a crowded shard is harder; see [difficulty.Crowded].
func (r *Round) Target(level int) (pow.Compact, bool) {
	target, ok := r.targets[level]
	return target, ok
}

// Subsidy returns the new coins of the next block at a position, whose chain
// has minted so much before.
//
// A chain never gets ahead of its part of all subsidies up to this round. In
// lockstep each block takes all that is open. A concurrent block takes at most
// one block's part, and nothing once its chain has run ahead.
func (r *Round) Subsidy(p shard.Position, minted segment.Satoshi) segment.Satoshi {
	switch {
	case !r.Mines(p) || minted < 0 || p.Level >= len(r.subsidy):
		return 0
	case r.plain:
		return r.plainSubsidy
	}
	open := max(0, reward.Portion(r.budget[p.Level], r.rules.Tree().Width(p.Level), p.Index)-minted)
	if r.lockstep() {
		return open
	}
	blocks := segment.Satoshi(r.blocks(p.Level))
	return min(open, (r.subsidy[p.Level]+blocks-1)/blocks)
}

func (r *Round) lockstep() bool { return !r.rules.params.Structure.Paced() }
