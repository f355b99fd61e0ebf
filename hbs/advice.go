package hbs

import (
	"slices"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/reward"
	"github.com/hbslib/go-hbs/segment"
)

// typicalSize is that of the paper's ordinary transaction.
const typicalSize segment.Bytes = 250

// DefaultLevel returns the level for an ordinary payment of a value, by the
// network's bands. It is also the default home of a coin of that value.
func (r *Round) DefaultLevel(value segment.Satoshi) int {
	level := r.bands.Level(segment.Sample{Value: value, Size: typicalSize})
	return max(0, min(level, r.Levels()-1))
}

// advise sets the bands for a new schedule. Under the home-shard rule they are spread over the
// open levels, and fee floors follow from them alone: a toll that was fair must stay so.
func (r *Round) advise() {
	p := &r.rules.params
	if r.bands = p.Bands; p.Spend != HomeShard {
		return
	}
	if r.Levels() < p.Bands.Levels() {
		_, high := p.Bands.Edges(0)
		low, _ := p.Bands.Edges(p.Bands.Levels() - 1)
		r.bands, _ = segment.Between(low, high, r.Levels()) // or else one band
	}
	r.floors = make([]reward.Rate, p.Tree.Levels())
	for level := range r.floors {
		if r.floors[level] = p.Tariff.Minimum; level < r.Levels()-1 {
			low, _ := r.bands.Edges(level)
			r.floors[level] = p.Tariff.RateFor(low)
		}
	}
}

// Bands returns those by which [Round.DefaultLevel] goes.
func (r *Round) Bands() segment.Bands { return r.bands }

// FeeRate returns the least rate that a mempool with the network's tariff takes
// at a level; see [reward.Tariff.NextFloors]. Under [HomeShard] it is the rate for the least
// value per bit of the level's band, and the tariff's minimum at the last open level. A level that is out of use has the
// rate of the last one in use, where its transactions go.
func (r *Round) FeeRate(level int) reward.Rate {
	if level < PlainLevel || level >= len(r.floors) {
		return r.rules.params.Tariff.Minimum
	}
	return r.floors[max(0, min(level, r.Levels()-1))]
}

// LeastFee returns what a mempool with the network's tariff asks of a payment at a level.
//
// Under [HomeShard] a payment of ordinary size that takes all its coins to deeper levels pays
// by its own value per bit, if that is less. A level's floor rises as the tree grows, and would
// otherwise freeze the small coins from when it was the last.
func (r *Round) LeastFee(tx *Tx, level int) segment.Satoshi {
	if !tx.made() {
		return 0
	}
	const ordinary, perInput = 150, 320 // which a 2-of-3 multisig input fits
	rate, size := r.FeeRate(level), tx.sample.Size
	stays := func(coin Coin) bool { return coin.Home <= level }
	if tx.is(kindPayment) && size <= segment.Bytes(ordinary+perInput*len(tx.msg.TxIn)) && !slices.ContainsFunc(tx.Coins(), stays) {
		rate = min(rate, r.rules.params.Tariff.RateFor(tx.sample.ValuePerBit()))
	}
	return rate.Fee(size)
}

// TimeInvestment returns the paper's eta at a level, in seconds per bit.
func (r *Round) TimeInvestment(level int) float64 {
	return r.schedule.TimeInvestment(r.rules.Tree(), level)
}

// Security returns the paper's s, in hashes per BTC, that the schedule plans
// for a transaction at a level: lambda * hash rate * eta * bits / value. It is
// zero for a sample without value. A merged level has more work than that, but
// this is the part that its rewards pay for, and that an attacker gives up.
func (r *Round) Security(level int, tx segment.Sample) float64 {
	target, err := r.schedule.Target.Target()
	if err != nil || !tx.Counts() {
		return 0
	}
	return difficulty.Effort{
		HashRate:       target.Work().Float64() / r.rules.params.Policy.Interval.Seconds(),
		MinerFraction:  r.rules.Tree().MinerFraction(level),
		TimeInvestment: r.TimeInvestment(level),
	}.Security(tx)
}

// A Want is the least that a payer asks of a level. A zero field asks nothing.
type Want struct {
	MinerFraction  float64 // the paper's lambda
	TimeInvestment float64 // the paper's eta, in seconds per bit
	Security       float64 // the paper's s, in hashes per BTC
}

// CheapestLevel returns the level with the lowest fee rate, and among equals
// the last, that gives a transaction all that is wanted. There may be none.
func (r *Round) CheapestLevel(tx segment.Sample, want Want) (level int, ok bool) {
	for l := range r.Levels() {
		enough := r.rules.Tree().MinerFraction(l) >= want.MinerFraction &&
			r.TimeInvestment(l) >= want.TimeInvestment &&
			r.Security(l, tx) >= want.Security
		if enough && (!ok || r.FeeRate(l) <= r.FeeRate(level)) {
			level, ok = l, true
		}
	}
	return level, ok
}
