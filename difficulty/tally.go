package difficulty

import (
	"math/big"
	"time"

	"github.com/hbslib/go-hbs/segment"
)

// Totals are exact sums over blocks of one level. Coinbases and transactions
// of zero value stay out. The zero value is the sum over no blocks.
type Totals struct {
	Blocks       uint64
	Transactions uint64
	Bits         uint64
	Value        Fixed // satoshis
	Beta         Fixed // each transaction's value per bit, in satoshis per bit
	BlockValue   Fixed // each block's mean beta times its bits, in satoshis
}

// CountBlock returns the totals of one block with the given transactions.
func CountBlock(samples []segment.Sample) Totals {
	t := Totals{Blocks: 1}
	for _, s := range samples {
		if !s.Counts() {
			continue
		}
		value, size := uint64(s.Value), uint64(s.Size.Bits())
		t.Transactions++
		t.Bits += size
		t.Value = t.Value.Add(Ratio(value, 1))
		t.Beta = t.Beta.Add(Ratio(value, size))
	}
	t.BlockValue = t.MeanBeta().mul(t.Bits)
	return t
}

// Add returns the totals over the blocks of both t and u.
func (t Totals) Add(u Totals) Totals {
	return Totals{
		t.Blocks + u.Blocks, t.Transactions + u.Transactions, t.Bits + u.Bits,
		t.Value.Add(u.Value), t.Beta.Add(u.Beta), t.BlockValue.Add(u.BlockValue),
	}
}

// Sub returns the totals over the blocks that t has gained since earlier.
func (t Totals) Sub(earlier Totals) Totals {
	return Totals{
		t.Blocks - earlier.Blocks, t.Transactions - earlier.Transactions, t.Bits - earlier.Bits,
		t.Value.Sub(earlier.Value), t.Beta.Sub(earlier.Beta), t.BlockValue.Sub(earlier.BlockValue),
	}
}

// MeanBeta returns the mean value per bit in satoshis, or zero if there are no
// transactions.
func (t Totals) MeanBeta() Fixed { return t.Beta.div(t.Transactions) }

// pooled returns mean beta times bits, scaled: the level's claim on time.
func (t Totals) pooled() *big.Int {
	weight := t.MeanBeta().scaled()
	return weight.Mul(weight, new(big.Int).SetUint64(t.Bits))
}

// A Tally holds the totals of a subtree, one per level from its top shard
// down. The first entry is thus that shard's own chain.
type Tally []Totals

// Reduce returns the tally of a subtree from the totals of its top chain and
// the tallies of its children. The sums are exact, so the root's tally is the
// one that a node with all transactions would compute, in whatever order.
func Reduce(own Totals, children ...Tally) Tally {
	below := 0
	for _, child := range children {
		below = max(below, len(child))
	}
	tally := make(Tally, 1+below)
	tally[0] = own
	for _, child := range children {
		for i, totals := range child {
			tally[i+1] = tally[i+1].Add(totals)
		}
	}
	return tally
}

// Sub returns what t has gained since an earlier tally of the same subtree.
func (t Tally) Sub(earlier Tally) Tally {
	gained := append(Tally(nil), t...)
	for i := range min(len(t), len(earlier)) {
		gained[i] = t[i].Sub(earlier[i])
	}
	return gained
}

// An Estimator is one of the paper's three ways to compute c_eta.
type Estimator int

const (
	// Pooled weighs each level by its mean beta times its bits, as the paper's
	// appendix does. Consensus uses it: its level times add up to the interval.
	Pooled Estimator = iota
	// ByValue divides the interval by the value that a round moves.
	ByValue
	// PerBlock weighs each block by its own mean beta times its bits, as the
	// paper's distributed algorithm does.
	PerBlock
)

// CEta returns c_eta in seconds per BTC from the tally of a whole tree, whose
// root blocks are an interval apart. It is zero if no value moved.
func (t Tally) CEta(estimator Estimator, interval time.Duration) float64 {
	var satoshis float64
	for _, level := range t {
		switch estimator {
		case Pooled:
			satoshis += level.MeanBeta().Float64() * float64(level.Bits)
		case ByValue:
			satoshis += level.Value.Float64()
		case PerBlock:
			satoshis += level.BlockValue.Float64()
		}
	}
	if satoshis == 0 {
		return 0
	}
	return interval.Seconds() * float64(t[0].Blocks) * float64(segment.BTC) / satoshis
}
