package difficulty

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// ErrEstimate reports statistics, blocks or an interval that allow no estimate.
var ErrEstimate = errors.New("difficulty: cannot estimate")

// An Estimate is the paper's analysis of a set of transactions, in floats and
// without the floors and limits of a [Schedule]. Its methods give zero for an
// empty level, and for one that it does not have.
type Estimate struct {
	cEta   float64
	levels []levelEstimate
}

type levelEstimate struct {
	eta     float64 // in a stack, where all miners work on each level
	seconds float64
}

// NewEstimate divides an interval among the levels, from their statistics over
// a number of blocks. If every level is empty, every figure is zero.
func NewEstimate(levels []segment.Stats, blocks int, interval time.Duration) (Estimate, error) {
	if blocks < 1 || interval <= 0 {
		return Estimate{}, fmt.Errorf("%w: %d blocks %v apart, want both positive", ErrEstimate, blocks, interval)
	}
	var satoshis float64
	for level, s := range levels {
		satoshis += s.MeanValuePerBit * bitsOf(s.Size)
		if s.MeanValuePerBit < 0 || s.Size < 0 || math.IsNaN(satoshis) || math.IsInf(satoshis, 0) {
			return Estimate{}, fmt.Errorf("%w: level %d has %d bytes at %g satoshis per bit, want finite values from zero up",
				ErrEstimate, level, s.Size, s.MeanValuePerBit)
		}
	}
	perSatoshi := per(interval.Seconds()*float64(blocks), satoshis)
	e := Estimate{perSatoshi * float64(segment.BTC), make([]levelEstimate, len(levels))}
	for level, s := range levels {
		eta := perSatoshi * s.MeanValuePerBit
		e.levels[level] = levelEstimate{eta, eta * bitsOf(s.Size) / float64(blocks)}
	}
	return e, nil
}

// Levels returns the number of levels, the paper's L.
func (e Estimate) Levels() int { return len(e.levels) }

// CEta returns the [Pooled] c_eta in seconds per BTC. [Tally.CEta] gives the
// other two estimates.
func (e Estimate) CEta() float64 { return e.cEta }

// TimeInvestment returns eta_l in seconds per bit when all miners work on the
// level: c_eta * mean beta. [Estimate.Effort] gives it for a tree.
func (e Estimate) TimeInvestment(level int) float64 { return e.level(level).eta }

// Effort returns the work that goes into a transaction at a level of a tree,
// given the hashes per second of all miners. A shard has c^-l of the miners, who
// spend c^l times as long on a bit, so security is the same for any arity.
func (e Estimate) Effort(tree shard.Tree, level int, hashRate float64) Effort {
	return Effort{hashRate, tree.MinerFraction(level), float64(tree.Width(level)) * e.TimeInvestment(level)}
}

// Seconds returns the time that a level takes in each round: the paper's t_l.
// It is the same for any arity, and the levels' times add up to the interval.
func (e Estimate) Seconds(level int) float64 { return e.level(level).seconds }

// Share returns a level's part of a round, and so of its reward: t_l / T.
func (e Estimate) Share(level int) float64 { return per(e.Seconds(level), e.secondsFrom(0)) }

// HybridLambda returns the multi-block's part of a round if the first
// plainLevels stay in a plain Bitcoin block: the paper's lambda = t_n / T.
func (e Estimate) HybridLambda(plainLevels int) float64 {
	return per(e.secondsFrom(plainLevels), e.secondsFrom(0))
}

// UsableLevels returns how many levels the data can carry if a sub-block needs
// minTime to spread: those down to the last one that takes longer than that, the
// paper's t_min. Level 0 always counts, unless there are no levels.
func (e Estimate) UsableLevels(minTime time.Duration) int {
	levels := len(e.levels)
	for levels > 1 && e.Seconds(levels-1) <= minTime.Seconds() {
		levels--
	}
	return levels
}

func (e Estimate) level(level int) levelEstimate {
	if level < 0 || level >= len(e.levels) {
		return levelEstimate{}
	}
	return e.levels[level]
}

func (e Estimate) secondsFrom(first int) (sum float64) {
	for level := max(first, 0); level < len(e.levels); level++ {
		sum += e.levels[level].seconds
	}
	return sum
}
