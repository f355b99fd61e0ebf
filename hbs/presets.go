package hbs

import (
	"crypto/sha256"
	"encoding/binary"
	"time"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/reward"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// The paper's data spans about 2^-6 to 2^31 satoshis per bit.
const minLogBeta, maxLogBeta = -6, 31

// BitcoinParams returns a network with Bitcoin's interval, window, emission and
// limits, which starts at Bitcoin's least difficulty.
//
// Stack and Hybrid have arity 1 and the any-level rule; the others have
// arity 2 and the home-level rule. The last concurrent level makes a block
// about every five seconds. Merged has a dispute depth of 24.
func BitcoinParams(structure Structure, levels int) (Params, error) {
	const difficultyOne pow.Compact = 0x1d00ffff
	policy := difficulty.Policy{Interval: 10 * time.Minute, Window: 2016, Limit: difficultyOne}
	return preset(structure, levels, policy, difficultyOne, 7, 100, 24)
}

// TestParams returns a network like that of [BitcoinParams] that a test mines in
// microseconds: 4,096 hashes a round, ten seconds between root blocks, a window
// of 16, a maturity of 2, a dispute depth of 6, and 8 blocks a round at the last concurrent level.
func TestParams(structure Structure, levels int) (Params, error) {
	policy := difficulty.Policy{Interval: 10 * time.Second, Window: 16, Limit: difficulty.Easiest}
	return preset(structure, levels, policy, pow.NewWork(4096).Target().Compact(), 3, 2, 6)
}

// NetworkParams returns the network that we recommend: that of [BitcoinParams] in the
// [Merged] structure, under [HomeShard]. It starts with some levels, and its miners can
// vote to open more, up to maxLevels. Its chain id follows from its name.
//
// The last open level makes 64 blocks a round, and the others below the root 24.
func NetworkParams(name string, levels, maxLevels int) (Params, error) {
	p, err := network(BitcoinParams, name, levels, maxLevels, 24, 64, defaultPayoutInterval)
	p.Mainnet = err == nil
	return p, err
}

// TestNetworkParams is to [NetworkParams] what [TestParams] is to [BitcoinParams]. Its
// paces are 8 and 4, and it pays rewards out every 4 root blocks.
func TestNetworkParams(name string, levels, maxLevels int) (Params, error) {
	return network(TestParams, name, levels, maxLevels, 4, 8, 4)
}

func network(base func(Structure, int) (Params, error), name string, levels, maxLevels, pace, lastPace int, payoutInterval int64) (Params, error) {
	switch {
	case name == "":
		return Params{}, ErrParams.with("a network needs a name")
	case levels > maxLevels:
		return Params{}, ErrParams.with("it starts with %d levels of at most %d", levels, maxLevels)
	}
	young, err := base(Merged, levels)
	if err != nil {
		return Params{}, err
	}
	p, err := base(Merged, maxLevels)
	if err != nil {
		return Params{}, err
	}
	p.Spend, p.Name, p.PayoutInterval, p.MintLevels = HomeShard, name, payoutInterval, defaultMintLevels
	hash := sha256.Sum256([]byte(name))
	p.ChainID = binary.BigEndian.Uint16(hash[:])
	p.Schedule = young.Schedule
	p.Schedule.Beta = append(p.Schedule.Beta, make([]difficulty.Fixed, maxLevels-levels)...)
	for level := 1; level < maxLevels; level++ {
		if p.Pace[level] = pace; level == maxLevels-1 {
			p.Pace[level] = lastPace
		}
	}
	return p, p.check()
}

func preset(structure Structure, levels int, policy difficulty.Policy, target pow.Compact, logPace int, maturity int64, disputeDepth int) (Params, error) {
	policy.Floor, policy.RootFloor = difficulty.Whole/1000, difficulty.Whole/10
	p := Params{
		Structure: structure,
		Policy:    policy,
		Emission:  reward.Bitcoin(),
		Genesis:   Genesis{Time: time.Date(2026, time.January, 1, 0, 0, 0, 0, time.UTC)},
		Maturity:  maturity,
		MaxWeight: MaxBlockWeight,
		MaxSigOps: MaxBlockSigOps,
		MaxFuture: 12 * policy.Interval,
		Tariff:    reward.Tariff{PerBTC: 1000, Minimum: 10},
	}
	arity := 2
	if structure == Stack || structure == Hybrid {
		arity, p.Spend = 1, AnyLevel
	}
	var err error
	if p.Tree, err = shard.NewTree(arity, levels); err != nil {
		return Params{}, ErrParams.with("%w", err)
	}
	if structure == Merged {
		p.ChainID, p.DisputeDepth = 'H'<<8|'B', disputeDepth
	}
	if structure.Paced() {
		for level := range levels {
			p.Pace = append(p.Pace, 1<<(logPace*level/max(1, levels-1)))
		}
	}
	if p.Bands, err = segment.Between(1.0/(1<<-minLogBeta), 1<<maxLogBeta, levels); err != nil {
		return Params{}, ErrParams.with("%w", err)
	}
	if p.Schedule, err = policy.Fit(target, assumedTraffic(levels, structure == Hybrid)); err != nil {
		return Params{}, ErrParams.with("%w", err)
	}
	return p, p.check()
}

// assumedTraffic stands in for the window before the first. Each level moves
// half the value of the one above, at the value per bit in the middle of its
// band. A hybrid starts with nearly all value in its plain blocks.
func assumedTraffic(levels int, hybrid bool) difficulty.Window {
	const logRootValue = 40 // about 11,000 BTC, near the mean block of the paper's data
	totals := func(logValue, logBeta int) difficulty.Totals {
		return difficulty.Totals{
			Blocks:       1,
			Transactions: 1,
			Bits:         1 << (logValue - logBeta),
			Beta:         difficulty.Ratio(1<<(logBeta-minLogBeta), 1<<-minLogBeta),
		}
	}
	var w difficulty.Window
	logValue := logRootValue
	if hybrid {
		w.Plain = totals(logValue, maxLogBeta)
		logValue -= 7
	}
	for level := range levels {
		logBeta := maxLogBeta - (2*level+1)*(maxLogBeta-minLogBeta)/(2*levels)
		w.Tally = append(w.Tally, totals(logValue-level, logBeta))
	}
	return w
}
