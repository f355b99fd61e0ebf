package difficulty_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

const percent = difficulty.Whole / 100

var bitcoin = difficulty.Policy{Interval: 10 * time.Minute, Window: 2016, Limit: difficultyOne, Floor: percent}

// moving returns a punctual window in which each level moves so many BTC.
func moving(values ...segment.Satoshi) difficulty.Window {
	w := difficulty.Window{Elapsed: fortnight}
	for _, value := range values {
		w.Tally = append(w.Tally, difficulty.CountBlock([]segment.Sample{{Value: value * segment.BTC, Size: 125}}))
	}
	return w
}

func fit(t require.TestingT, p difficulty.Policy, w difficulty.Window) difficulty.Schedule {
	s, err := p.Fit(difficultyOne, w)
	require.NoError(t, err)
	return s
}

func next(t require.TestingT, p difficulty.Policy, s difficulty.Schedule, w difficulty.Window) difficulty.Schedule {
	s, err := p.Next(s, w)
	require.NoError(t, err)
	return s
}

func assertPercents(t *testing.T, s difficulty.Schedule, want ...float64) {
	t.Helper()
	var got []float64
	for _, share := range s.Shares {
		got = append(got, 100*share.Float64())
	}
	assert.InDeltaSlice(t, want, got, 1e-6)
}

// The paper's second table, from its counts, mean sizes and mean betas.
func TestScheduleOfThePapersTwoLevels(t *testing.T) {
	level := func(count, size, beta uint64) difficulty.Totals {
		return difficulty.Totals{Blocks: paperBlocks, Transactions: count, Bits: count * size * 8, Beta: difficulty.Ratio(count*beta, 1)}
	}
	p := bitcoin
	p.Floor = 1
	s := fit(t, p, difficulty.Window{Tally: difficulty.Tally{level(245679, 533, 1_200_000), level(703933, 666, 1070)}})
	stack, _ := shard.NewTree(1, 2)
	tree, _ := shard.NewTree(2, 2)

	assert.InEpsilon(t, 2.81e-4, s.TimeInvestment(stack, 0), asPrinted)
	assert.InEpsilon(t, 2.52e-7, s.TimeInvestment(stack, 1), asPrinted)
	assert.InEpsilon(t, 2*2.52e-7, s.TimeInvestment(tree, 1), asPrinted)
	assert.InEpsilon(t, 598, s.Time(0, p.Interval).Seconds(), asPrinted)
	assert.InEpsilon(t, 1.92, s.Time(1, p.Interval).Seconds(), asPrinted)
	assert.Equal(t, p.Interval, s.Time(0, p.Interval)+s.Time(1, p.Interval))
}

func TestSharesFollowValueWithinTheirLimits(t *testing.T) {
	s := fit(t, bitcoin, moving(60, 30, 10))
	assertPercents(t, s, 60, 30, 10)
	assertPercents(t, next(t, bitcoin, s, moving(2, 1, 1)), 50, 25, 25)
	assertPercents(t, next(t, bitcoin, s, moving(0, 0, 0)), 60, 30, 10)
	assertPercents(t, next(t, bitcoin, s, moving(1, 0, 0)), 90, 7.5, 2.5)
	assertPercents(t, next(t, bitcoin, s, moving(1, 2, 1000)), 20, 40, 40)
	assertPercents(t, fit(t, bitcoin, moving(1, 0, 0)), 98, 1, 1)
	assertPercents(t, fit(t, bitcoin, moving(0, 0, 0, 0)), 25, 25, 25, 25)

	guarded := bitcoin
	guarded.RootFloor = 10 * percent
	assertPercents(t, fit(t, guarded, moving(0, 2, 1)), 10, 60, 30)
}

func TestTheRemainderGoesToTheFirstShareThatCanTakeIt(t *testing.T) {
	const sixth, seventh = 166_666_666, 137_142_857 // of the whole, and of 96%
	assert.Equal(t, []difficulty.Share{sixth + 4, sixth, sixth, sixth, sixth, sixth}, fit(t, bitcoin, moving(1, 1, 1, 1, 1, 1)).Shares)

	atFloor := fit(t, bitcoin, moving(1, 1, 1, 1, 1, 1, 1, 1))
	atFloor.Shares[0], atFloor.Shares[1] = percent, 24*percent
	assert.Equal(t, []difficulty.Share{4 * percent, seventh + 1, seventh, seventh, seventh, seventh, seventh, seventh},
		next(t, bitcoin, atFloor, moving(1000, 1, 1, 1, 1, 1, 1, 1)).Shares)
}

func TestSharesAlwaysAddUpAndMoveAtMostFourfold(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		levels, hybrid := rapid.IntRange(1, shard.MaxLevels).Draw(t, "levels"), rapid.Bool().Draw(t, "hybrid")
		p := bitcoin
		p.Floor = difficulty.Share(rapid.Uint32Range(1, uint32(difficulty.Whole)/uint32(levels+1)).Draw(t, "floor"))
		window := func() (w difficulty.Window) {
			block := rapid.Map(rapid.SliceOfN(anySample, 0, 2), difficulty.CountBlock)
			if w.Tally = rapid.SliceOfN(block, levels, levels).Draw(t, "tally"); hybrid {
				w.Plain = block.Draw(t, "plain")
			}
			return w
		}
		before := fit(t, p, window())
		after := next(t, p, before, window())

		bounded := func(before, after difficulty.Share) {
			require.GreaterOrEqual(t, after, p.Floor)
			require.LessOrEqual(t, uint64(after), 4*uint64(before))
			require.LessOrEqual(t, uint64(before), 4*uint64(after))
		}
		var sum uint64
		for level, share := range after.Shares {
			bounded(before.Shares[level], share)
			sum += uint64(share)
		}
		require.EqualValues(t, difficulty.Whole, sum)
		if bounded(before.Lambda, after.Lambda); hybrid {
			bounded(difficulty.Whole-before.Lambda, difficulty.Whole-after.Lambda)
		}
	})
}

func TestAnEmptyLevelKeepsItsBeta(t *testing.T) {
	s := next(t, bitcoin, fit(t, bitcoin, moving(8, 4)), moving(2, 0))
	assert.Equal(t, []difficulty.Fixed{difficulty.Ratio(200_000, 1), difficulty.Ratio(400_000, 1)}, s.Beta)
	assert.Equal(t, difficulty.Ratio(300, 1), s.CEta, "600 seconds for 2 BTC")
}

func TestLevelsAdaptToTheMinimumBlockTime(t *testing.T) {
	p := bitcoin
	p.MinBlockTime = 15 * time.Second
	three := fit(t, p, moving(400, 150, 50))
	assert.Equal(t, 3, next(t, p, three, moving(400, 184, 16)).Levels(), "16 s is enough")
	two := next(t, p, three, moving(400, 186, 14))
	assert.Equal(t, 2, two.Levels(), "14 s is not")

	assert.Equal(t, 2, next(t, p, two, moving(540, 60, 0)).Levels(), "540 s and 60 s suggest 7 s next")
	assert.Equal(t, 3, next(t, p, two, moving(500, 100, 0)).Levels(), "500 s and 100 s suggest 20 s next")
	assert.Equal(t, 2, next(t, p, two, moving(0, 0, 0)).Levels(), "no traffic, no news")
	assert.Equal(t, 3, next(t, bitcoin, three, moving(600, 0, 0)).Levels(), "a fixed policy")

	// The others cannot take over a dropped 98% in one fourfold step.
	assertPercents(t, next(t, p, fit(t, p, moving(0, 0, 1)), moving(3, 1, 0)), 75, 25)
}

func TestBlockTargetsShareTheWorkOfARound(t *testing.T) {
	w := moving(3, 1)
	w.Plain = moving(4).Tally[0]
	s := fit(t, bitcoin, w)
	for _, c := range []struct {
		level  int
		blocks int64
		part   float64
	}{{difficulty.PlainLevel, 1, 0.5}, {0, 1, 0.375}, {1, 10, 0.0125}} {
		bits, err := s.BlockTarget(c.level, c.blocks)
		require.NoError(t, err)
		target, err := bits.Target()
		require.NoError(t, err)
		assert.InEpsilon(t, c.part*(1<<32), target.Work().Float64(), 1e-4)
	}
	bits, err := s.BlockTarget(1, 1<<50)
	require.NoError(t, err)
	assert.Equal(t, difficulty.Easiest, bits)

	for _, bad := range [][2]int{{2, 1}, {-2, 1}, {0, 0}} {
		_, err := s.BlockTarget(bad[0], int64(bad[1]))
		assert.ErrorIs(t, err, difficulty.ErrSchedule)
	}
}

func TestUnsoundPoliciesAndSchedulesAreRefused(t *testing.T) {
	type policy = difficulty.Policy
	type schedule = difficulty.Schedule
	for reason, spoil := range map[string]func(*policy, *schedule){
		"interval":           func(p *policy, _ *schedule) { p.Interval = 1500 * time.Millisecond },
		"window of 0":        func(p *policy, _ *schedule) { p.Window = 0 },
		"ten years":          func(p *policy, _ *schedule) { p.Window = 1 << 30 },
		"limit":              func(p *policy, _ *schedule) { p.Limit = 0 },
		"floor 0%":           func(p *policy, _ *schedule) { p.Floor = 0 },
		"floors of 2":        func(p *policy, _ *schedule) { p.RootFloor = difficulty.Whole },
		"minimum block time": func(p *policy, _ *schedule) { p.MinBlockTime = -1 },
		"below its floor":    func(p *policy, _ *schedule) { p.Floor = 30 * percent },
		"easier than":        func(_ *policy, s *schedule) { s.Target = difficulty.Easiest },
		"invalid target":     func(_ *policy, s *schedule) { s.Target = pow.Compact(0) },
		"add up to":          func(_ *policy, s *schedule) { s.Shares[0]++ },
		"lambda 0":           func(_ *policy, s *schedule) { s.Lambda = 0 },
		"leaves one side":    func(_ *policy, s *schedule) { s.Lambda-- },
		"beta for 1":         func(_ *policy, s *schedule) { s.Beta = s.Beta[:1] },
		"tally of 2":         func(_ *policy, s *schedule) { s.Beta = append(s.Beta, s.CEta) },
	} {
		p, s := bitcoin, fit(t, bitcoin, moving(3, 1))
		spoil(&p, &s)
		_, err := p.Next(s, moving(3, 1))
		assert.ErrorContains(t, err, reason)
	}
	_, err := bitcoin.Fit(difficultyOne, difficulty.Window{})
	assert.ErrorIs(t, err, difficulty.ErrPolicy)
}
