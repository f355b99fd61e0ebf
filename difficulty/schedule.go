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

// Easiest is the easiest target that a block can get: every other hash meets it.
const Easiest pow.Compact = 0x207fffff

// PlainLevel is the level of the plain Bitcoin block that a hybrid chain puts
// above each multi-block.
const PlainLevel = -1

// ErrSchedule reports a schedule that does not add up, or a level that it lacks.
var ErrSchedule = errors.New("difficulty: bad schedule")

// A Schedule says how work is divided during one window.
type Schedule struct {
	// Target stands for the work of a whole round: all blocks of all levels
	// from one root block to the next.
	Target pow.Compact
	// Lambda is the multi-block's share of a round. It is [Whole] unless the
	// chain is a hybrid, where the plain block gets the rest.
	Lambda Share
	// Shares divides the multi-block among the levels in use: t_l / T.
	Shares []Share
	// CEta is c_eta in seconds per BTC.
	CEta Fixed
	// Beta is the mean value per bit of each level, in use or not, in satoshis.
	// A level that saw no transactions keeps its last value.
	Beta []Fixed
}

// Levels returns the number of levels in use.
func (s Schedule) Levels() int { return len(s.Shares) }

// Equal reports whether two schedules are the same in every field.
func (s Schedule) Equal(t Schedule) bool {
	return s.Target == t.Target && s.Lambda == t.Lambda && s.CEta == t.CEta &&
		slices.Equal(s.Shares, t.Shares) && slices.Equal(s.Beta, t.Beta)
}

// Check reports whether s has a valid target, and positive shares that add up.
func (s Schedule) Check() error {
	if _, err := s.Target.Target(); err != nil {
		return fmt.Errorf("%w: %w", ErrSchedule, err)
	}
	var sum uint64
	for _, share := range s.Shares {
		sum += uint64(share)
	}
	switch {
	case sum != uint64(Whole) || slices.Contains(s.Shares, 0):
		return fmt.Errorf("%w: shares %d, want positive ones that add up to %d", ErrSchedule, s.Shares, Whole)
	case s.Lambda == 0 || s.Lambda > Whole:
		return fmt.Errorf("%w: lambda %d, want 1 to %d", ErrSchedule, s.Lambda, Whole)
	case len(s.Beta) < len(s.Shares) || len(s.Beta) > shard.MaxLevels:
		return fmt.Errorf("%w: beta for %d levels, want %d to %d", ErrSchedule, len(s.Beta), len(s.Shares), shard.MaxLevels)
	}
	return nil
}

// part returns a level's share of a round in units of 1/Whole².
func (s Schedule) part(level int) int64 {
	lambda := int64(min(s.Lambda, Whole))
	switch {
	case level == PlainLevel:
		return (int64(Whole) - lambda) * int64(Whole)
	case level < 0 || level >= len(s.Shares):
		return 0
	}
	return lambda * int64(min(s.Shares[level], Whole))
}

const wholeRound = int64(Whole) * int64(Whole)

// Time returns the paper's t_l: the part of the interval that all miners
// together spend on a level. It is zero for a level that is not in use.
func (s Schedule) Time(level int, interval time.Duration) time.Duration {
	t := big.NewInt(int64(interval))
	return time.Duration(t.Quo(t.Mul(t, big.NewInt(s.part(level))), big.NewInt(wholeRound)).Int64())
}

// TimeInvestment returns the paper's eta_l in seconds per bit:
// c^l * c_eta * mean beta.
func (s Schedule) TimeInvestment(tree shard.Tree, level int) float64 {
	if level < 0 || level >= len(s.Beta) {
		return 0
	}
	return float64(tree.Width(level)) * s.CEta.Float64() * s.Beta[level].Float64() / float64(segment.BTC)
}

// BlockTarget returns the target of one block of a level that makes the given
// number of blocks in a round, over all its shards.
func (s Schedule) BlockTarget(level int, blocks int64) (pow.Compact, error) {
	part := s.part(level)
	if part == 0 || blocks < 1 {
		return 0, fmt.Errorf("%w: no work for %d blocks at level %d, with %d levels in use", ErrSchedule, blocks, level, s.Levels())
	}
	numerator := big.NewInt(wholeRound)
	return scaleTarget(s.Target, numerator.Mul(numerator, big.NewInt(blocks)), big.NewInt(part), Easiest)
}
