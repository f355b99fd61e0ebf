package reward

import (
	"math"
	"math/bits"
	"slices"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/segment"
)

// A Rate is a fee in satoshis per 1,000 bytes of full serialized size.
type Rate int64

// Fee returns the fee for a size, rounded up, and at most 21 million BTC.
func (r Rate) Fee(size segment.Bytes) segment.Satoshi {
	if r <= 0 || size <= 0 {
		return 0
	}
	high, thousandths := bits.Mul64(uint64(r), uint64(size))
	if high != 0 || thousandths > 1000*uint64(segment.MaxValue) {
		return segment.MaxValue
	}
	return segment.Satoshi((thousandths + 999) / 1000)
}

// A Tariff sets the least fee rate of each level. It is a node's policy, not a
// consensus rule. The zero Tariff asks for nothing.
type Tariff struct {
	// PerBTC is the fee for moving one bitcoin in a transaction whose value per
	// bit is the mean of its level.
	PerBTC segment.Satoshi
	// Minimum is the least rate at any level.
	Minimum Rate
}

// Rate returns the paper's phi_l, which is in proportion to the level's mean
// value per bit and so to the work that a bit gets there. A hybrid's plain
// block has the rate of level 0; a level that s lacks has the minimum.
func (t Tariff) Rate(s difficulty.Schedule, level int) Rate {
	if level == difficulty.PlainLevel {
		level = 0
	}
	if level < 0 || level >= len(s.Beta) {
		return t.Minimum
	}
	return t.rate(s.Beta[level])
}

func (t Tariff) rate(beta difficulty.Fixed) Rate { return t.RateFor(beta.Float64()) }

// RateFor returns the rate for a value per bit, in satoshis.
func (t Tariff) RateFor(beta float64) Rate {
	if !(beta > 0) {
		return max(t.Minimum, 0)
	}
	moved := min(beta, math.MaxFloat32) * float64(segment.Bytes(1000).Bits()) / float64(segment.BTC)
	return max(t.Minimum, Rate(min(math.Round(moved*float64(max(t.PerBTC, 0))), float64(segment.MaxValue))))
}

// Floors returns the least rate of each level of a first schedule: its
// [Tariff.Rate], but never more than the level above asks.
func (t Tariff) Floors(s difficulty.Schedule) []Rate {
	floors := make([]Rate, len(s.Beta))
	for level := range floors {
		floors[level] = t.Rate(s, level)
	}
	return descending(floors)
}

// NextFloors returns the floors that follow a window with a tally. Each moves
// toward the [Tariff.Rate] of its level's payments, at most fourfold, so that one
// payment to oneself cannot price small coins out. An idle level falls back toward
// its floor in first. None is above that of the level above.
func (t Tariff) NextFloors(floors, first []Rate, window difficulty.Tally) []Rate {
	const step = 4
	next := slices.Clone(floors)
	for level := range min(len(floors), len(first), len(window)) {
		floor := min(max(floors[level], 0), math.MaxInt64/step)
		want := min(floor, first[level])
		if totals := window[level]; totals.Transactions > 0 {
			want = t.rate(totals.MeanBeta())
		}
		next[level] = min(max(want, (floor+step-1)/step), max(1, floor*step))
	}
	return descending(next)
}

func descending(rates []Rate) []Rate {
	for level := 1; level < len(rates); level++ {
		rates[level] = min(rates[level], rates[level-1])
	}
	return rates
}
