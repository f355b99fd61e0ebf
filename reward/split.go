package reward

import (
	"fmt"
	"math/bits"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/segment"
)

// Split divides a round's subsidy by the shares of a schedule: the paper's r_l
// for each level in use, and what is left for a hybrid's plain block. Each part
// is within two satoshis of its exact share, and they add up to the subsidy.
func Split(subsidy segment.Satoshi, s difficulty.Schedule) (levels []segment.Satoshi, plain segment.Satoshi, err error) {
	if subsidy < 0 || subsidy > segment.MaxValue {
		return nil, 0, fmt.Errorf("%w: subsidy of %d satoshis", ErrAmount, subsidy)
	}
	if err := s.Check(); err != nil {
		return nil, 0, err
	}
	// Rounding the running sum, not each part, is what loses nothing.
	multi := shareOf(subsidy, s.Lambda)
	var sum difficulty.Share
	for _, share := range s.Shares {
		levels = append(levels, shareOf(multi, sum+share)-shareOf(multi, sum))
		sum += share
	}
	return levels, subsidy - multi, nil
}

func shareOf(amount segment.Satoshi, share difficulty.Share) segment.Satoshi {
	high, low := bits.Mul64(uint64(amount), uint64(share))
	part, _ := bits.Div64(high, low, uint64(difficulty.Whole))
	return segment.Satoshi(part)
}

// Portion returns what the shard with a given index gets of an amount that is
// divided equally among a level's shards. The first shards get the odd
// satoshis. A portion never shrinks as the amount grows, so it also divides a
// running total. It is zero for a negative amount or an index out of range.
func Portion(amount segment.Satoshi, shards, index int) segment.Satoshi {
	if amount < 0 || index < 0 || index >= shards {
		return 0
	}
	portion := amount / segment.Satoshi(shards)
	if segment.Satoshi(index) < amount%segment.Satoshi(shards) {
		portion++
	}
	return portion
}
