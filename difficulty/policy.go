package difficulty

import (
	"errors"
	"fmt"
	"math/big"
	"slices"
	"time"

	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// ErrPolicy reports a policy that cannot work, or a schedule outside its limits.
var ErrPolicy = errors.New("difficulty: unsound policy")

// maxWindow keeps four windows within a time.Duration, with room to spare.
const maxWindow = 10 * 365 * 24 * time.Hour

// A Policy holds the constants of retargeting.
type Policy struct {
	// Interval is the wanted time between root blocks, in whole seconds.
	Interval time.Duration
	// Window is the number of root blocks that one schedule lasts.
	Window int
	// Limit is the easiest target of a whole round.
	Limit pow.Compact
	// Floor is the least share of a level, so that an empty one still costs
	// work. In a hybrid it also bounds lambda from both sides.
	Floor Share
	// RootFloor is the least share of level 0, if above Floor. Root work decides
	// forks, so this bounds how cheap a rewrite of the root chain can get.
	RootFloor Share
	// MinBlockTime, if positive, lets the number of levels in use adapt so that
	// the last level's time stays above it: the paper's t_min.
	MinBlockTime time.Duration
}

// A Window is what happened between two root blocks.
type Window struct {
	Tally   Tally         // of the whole tree, for all its levels
	Plain   Totals        // of the plain blocks of a hybrid
	Elapsed time.Duration // by the two timestamps
}

// Check reports whether p is sound and s is a schedule within its limits.
func (p Policy) Check(s Schedule) error {
	if err := errors.Join(p.check(len(s.Beta)), s.Check()); err != nil {
		return err
	}
	for level, share := range s.Shares {
		if share < p.floor(level) {
			return fmt.Errorf("%w: level %d has share %v, below its floor of %v", ErrPolicy, level, share, p.floor(level))
		}
	}
	if s.Lambda < p.Floor || (s.Lambda != Whole && Whole-s.Lambda < p.Floor) {
		return fmt.Errorf("%w: lambda %v leaves one side below the floor of %v", ErrPolicy, s.Lambda, p.Floor)
	}
	target, _ := s.Target.Target()
	if limit, _ := p.Limit.Target(); target.Cmp(limit) > 0 {
		return fmt.Errorf("%w: target %08x is easier than the limit %08x", ErrPolicy, uint32(s.Target), uint32(p.Limit))
	}
	return nil
}

func (p Policy) check(levels int) error {
	_, limitErr := p.Limit.Target()
	switch {
	case p.Interval < time.Second || p.Interval%time.Second != 0:
		return fmt.Errorf("%w: interval %v, want a positive number of whole seconds", ErrPolicy, p.Interval)
	case p.Window < maxStep || int64(p.Window) > int64(maxWindow/p.Interval):
		return fmt.Errorf("%w: window of %d blocks, want at least %d and at most ten years", ErrPolicy, p.Window, maxStep)
	case limitErr != nil:
		return fmt.Errorf("%w: limit: %w", ErrPolicy, limitErr)
	case levels < 1 || levels > shard.MaxLevels:
		return fmt.Errorf("%w: %d levels, want 1 to %d", ErrPolicy, levels, shard.MaxLevels)
	case p.Floor == 0 || p.Floor > Whole/2:
		return fmt.Errorf("%w: floor %v, want above zero and at most half", ErrPolicy, p.Floor)
	case uint64(p.floor(0))+uint64(levels-1)*uint64(p.Floor) > uint64(Whole):
		return fmt.Errorf("%w: the floors of %d levels add up to more than the whole", ErrPolicy, levels)
	case p.MinBlockTime < 0 || p.MinBlockTime > p.Interval:
		return fmt.Errorf("%w: minimum block time %v, want 0 to the interval", ErrPolicy, p.MinBlockTime)
	}
	return nil
}

func (p Policy) floor(level int) Share {
	if level == 0 {
		return max(p.Floor, p.RootFloor)
	}
	return p.Floor
}

// Fit returns a first schedule with the given work per round for traffic like
// that of w. It uses every level of the tally, and is a hybrid's if w has plain
// blocks. Without any traffic the shares are equal.
func (p Policy) Fit(target pow.Compact, w Window) (Schedule, error) {
	if err := p.check(len(w.Tally)); err != nil {
		return Schedule{}, err
	}
	s := p.divide(Schedule{Target: target, Beta: make([]Fixed, len(w.Tally))}, w, len(w.Tally), w.Plain.Blocks > 0)
	return s, p.Check(s)
}

// Next returns the schedule that follows a window mined under s. Total work
// retargets as in Bitcoin. Shares follow the pooled estimate, but stay above
// their floors and move at most fourfold; without any traffic they stay.
func (p Policy) Next(s Schedule, w Window) (Schedule, error) { return p.next(s, w, p.nextLevels) }

// NextDeeper is [Policy.Next] with one more level in use, if the tally has one. Its share
// starts at the floor.
func (p Policy) NextDeeper(s Schedule, w Window) (Schedule, error) {
	return p.next(s, w, func(s Schedule, _ Window) int { return min(s.Levels()+1, len(s.Beta)) })
}

func (p Policy) next(s Schedule, w Window, levels func(Schedule, Window) int) (Schedule, error) {
	if err := p.Check(s); err != nil {
		return Schedule{}, err
	}
	if len(w.Tally) != len(s.Beta) {
		return Schedule{}, fmt.Errorf("%w: tally of %d levels, want %d", ErrSchedule, len(w.Tally), len(s.Beta))
	}
	var err error
	if s.Target, err = Retarget(s.Target, w.Elapsed, time.Duration(p.Window)*p.Interval, p.Limit); err != nil {
		return Schedule{}, err
	}
	return p.divide(s, w, levels(s, w), s.Lambda != Whole), nil
}

// weigh returns each level's claim on time, their sum, and the sum with the
// plain blocks' claim.
func (w Window) weigh() (levels []*big.Int, multi, all *big.Int) {
	multi = new(big.Int)
	for _, totals := range w.Tally {
		levels = append(levels, totals.pooled())
		multi.Add(multi, levels[len(levels)-1])
	}
	return levels, multi, new(big.Int).Add(multi, w.Plain.pooled())
}

// divide returns s with all but its target brought up to date with w.
func (p Policy) divide(s Schedule, w Window, levels int, hybrid bool) Schedule {
	weights, multi, all := w.weigh()
	claims := make([]claim, levels)
	for level := range claims {
		var previous Share
		if level < s.Levels() {
			previous = s.Shares[level]
		}
		if multi.Sign() == 0 {
			weights[level].SetUint64(uint64(previous))
		}
		claims[level] = newClaim(weights[level], p.floor(level), previous)
	}
	if !feasible(claims) {
		// A level came or went with more than the others can make up in one step.
		for level := range claims {
			claims[level].low, claims[level].high = p.floor(level), Whole
		}
	}
	s.Shares = apportion(claims)

	switch {
	case !hybrid:
		s.Lambda = Whole
	case all.Sign() > 0 || s.Lambda == 0:
		s.Lambda = apportion([]claim{
			newClaim(multi, p.Floor, s.Lambda),
			newClaim(w.Plain.pooled(), p.Floor, (Whole-s.Lambda)%Whole),
		})[0]
	}

	s.Beta = slices.Clone(s.Beta)
	for level, totals := range w.Tally {
		if totals.Transactions > 0 {
			s.Beta[level] = totals.MeanBeta()
		}
	}
	if all.Sign() > 0 {
		seconds := new(big.Int).SetUint64(w.Tally[0].Blocks)
		seconds.Mul(seconds, big.NewInt(int64(p.Interval/time.Second)*int64(segment.BTC)))
		s.CEta = fromScaled(seconds.Quo(seconds.Lsh(seconds, 2*FractionBits), all))
	}
	return s
}

// nextLevels applies the paper's minimum block time. The last level goes if
// its traffic earns it less. A new one comes if it would earn more, supposing
// that times go on falling as they did over the last two levels; that guess
// keeps a level from coming and going every other window.
func (p Policy) nextLevels(s Schedule, w Window) int {
	levels := s.Levels()
	weights, multi, all := w.weigh()
	if p.MinBlockTime == 0 || multi.Sign() == 0 {
		return levels
	}
	earnsMinimum := func(weight *big.Int) bool {
		earned := new(big.Int).Mul(weight, big.NewInt(int64(p.Interval)))
		return earned.Cmp(new(big.Int).Mul(all, big.NewInt(int64(p.MinBlockTime)))) > 0
	}
	last := weights[levels-1]
	if !earnsMinimum(last) {
		return max(1, levels-1)
	}
	next := new(big.Int).Rsh(last, 1)
	if levels > 1 && weights[levels-2].Cmp(new(big.Int).Lsh(last, 1)) > 0 {
		next.Quo(next.Mul(last, last), weights[levels-2])
	}
	if earnsMinimum(next) {
		return min(levels+1, len(s.Beta))
	}
	return levels
}
