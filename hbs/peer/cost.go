package peer

import (
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/shard"
)

const (
	// announcedBytes stands for what eight peers send to announce an item, and for its framing.
	announcedBytes = 400
	// carriedBytes stands for the routing of a payment, or the notices and offers that go before an arrival.
	carriedBytes  = 1800
	coinbaseBytes = 200
	day           = 24 * time.Hour
)

// A cost is bytes of download: of one round, or of a day.
type cost struct {
	// holds has that of the hold at each level of the node's own branch, from its present one on.
	holds [shard.MaxLevels]float64
	// The payments of that branch, in its last open shard and in those above.
	lastPayments, upperPayments float64
	// perBlock is the mean of a block without its payments.
	perBlock float64
}

func (c *cost) branch() float64 { return c.holds[len(c.holds)-1] }

// measure returns the cost of a day like the last rounds, had all of them had today's levels.
func (e *Engine) measure() (sum cost) {
	rounds, round := e.pledgeLife(), e.chain.Round()
	first, last := e.chain.BestAt(root, round.Height()-1-rounds), e.chain.Tip(root)
	if horizon := e.chain.Horizon(); first == nil || (horizon != nil && horizon.Height > first.Height) {
		return cost{}
	}
	days := e.daysBetween(first, last)
	measured := make(map[chainhash.Hash]cost, rounds)
	for height := first.Height + 1; height <= last.Height; height++ {
		h := e.chain.BestAt(root, height)
		before, _ := e.chain.Standing(h.Base.PrevBlock)
		c, known := e.tenure.measured[h.Hash()]
		if !known {
			c = e.measureRound(h, before.Round.Levels())
		}
		measured[h.Hash()] = c
		for level, bytes := range c.holds {
			sum.holds[level] += bytes/days + c.perBlock*e.blocksAdded(level, before.Round.Levels(), round.Levels())/float64(rounds)
		}
		sum.lastPayments += c.lastPayments / days
		sum.upperPayments += c.upperPayments / days
		sum.perBlock += c.perBlock / float64(rounds)
	}
	for level := range sum.holds {
		sum.holds[level] += e.pollBytes(level, round.Levels())
	}
	e.tenure.measured = measured
	return sum
}

func (e *Engine) measureRound(top *hbs.Header, levels int) (c cost) {
	volumes, err := e.chain.Volumes(top.Hash())
	_ = e.check(err)
	own, blocks := chain.Scope{Hold: e.ownBranch()}, 0
	for _, v := range volumes {
		headers, coinbases := float64(v.HeaderBytes+v.Blocks*announcedBytes), min(v.BodyBytes, v.Blocks*coinbaseBytes)
		payments := float64(2*(v.BodyBytes-coinbases) + max(0, v.Txs-v.Blocks)*(announcedBytes+carriedBytes))
		c.perBlock, blocks = c.perBlock+headers+float64(coinbases), blocks+v.Blocks
		shared := e.depthTowards(own, v.Shard)
		for level := range c.holds {
			if holds, follows := keeps(level, v.Shard, shared); holds {
				c.holds[level] += headers + float64(coinbases) + payments
			} else if follows {
				c.holds[level] += headers
			}
		}
		if v.Shard.Level == shared && shared == levels-1 {
			c.lastPayments += payments
		} else if v.Shard.Level == shared {
			c.upperPayments += payments
		}
	}
	c.perBlock /= float64(max(1, blocks))
	return c
}

// keeps says what the hold at a level of a branch does with a shard that shares it down to another level.
func keeps(level int, p shard.Position, shared int) (holds, follows bool) {
	holds = level <= shared || p.Level == shared
	return holds, holds || p.Level == shared+1
}

// foresee returns what the payments between two root headers would cost a day, by their tallies, and
// what a block would. It takes each payment to have one arrival at its level, and all shards there to be alike.
func (e *Engine) foresee(first, last *hbs.Header) (c cost) {
	const arrivalBytes, perLevel = 700, 100 // with its proof
	header, _ := last.Encode()              // it has been checked
	c.perBlock = float64(len(header) + coinbaseBytes + announcedBytes)
	if first == nil || first.Height >= last.Height {
		return c
	}
	levels, days := last.Schedule.Levels(), e.daysBetween(first, last)
	for level := range levels {
		paid := last.Tally[level].Sub(first.Tally[level])
		bytes := 2*float64(paid.Bits/8) + 2*float64(paid.Transactions)*float64(arrivalBytes+perLevel*levels+announcedBytes+carriedBytes)
		for hold := range c.holds {
			c.holds[hold] += bytes / days / float64(e.tree.Width(min(hold, level)))
		}
	}
	for hold := range c.holds {
		c.holds[hold] += e.pollBytes(hold, levels)
	}
	return c
}

// daysBetween goes by the timestamps of two root blocks, since lower blocks come at a steady rate
// and root blocks do not.
func (e *Engine) daysBetween(first, last *hbs.Header) float64 {
	least := time.Duration(last.Height-first.Height) * e.params.Policy.Interval / 2
	return max(last.Base.Timestamp.Sub(first.Base.Timestamp), least).Seconds() / day.Seconds()
}

// blocksAdded returns how many more a day a hold at a level follows once a tree that had some
// open levels has others, if no shard is idle.
func (e *Engine) blocksAdded(hold, had, has int) float64 {
	if had == has {
		return 0
	}
	inRound := func(levels int) (blocks float64) {
		for level := 1; level < levels; level++ {
			pace := e.params.Pace[level]
			if level == levels-1 {
				pace = e.params.Pace[len(e.params.Pace)-1]
			}
			blocks += float64(pace) * float64(e.tree.Width(max(1, level-hold)))
		}
		return blocks
	}
	return (inRound(has) - inRound(had)) * day.Seconds() / e.params.Policy.Interval.Seconds()
}

// pollBytes returns those of a day's polls, for a hold at a level of so many open ones. A node gets
// about as many as it sends. Each goes to two or three peers with the locator, and to the nearest
// with the tips of all that the node follows.
func (e *Engine) pollBytes(hold, levels int) float64 {
	const requests, perRequest, perHash = 2.5, 100, 2*chainhash.HashSize + 3
	hold = min(hold, levels-1)
	tips := e.tree.Arity() * hold
	for level := 1; level < levels-hold && tips < maxTips; level++ {
		tips += e.tree.Width(level)
	}
	bytes := requests*float64(perRequest+perHash*len(e.chain.Locator())) + float64(perHash*min(tips, maxTips))
	return bytes * day.Seconds() / pollPeriod(e.params).Seconds()
}

// comingLevels counts the open ones, and one whose vote is carried.
func comingLevels(r *hbs.Round) int {
	if r.Growth().OpensAt != 0 {
		return r.Levels() + 1
	}
	return r.Levels()
}

// fitting returns the level of the widest hold that takes at most a part of the budget, once a tree
// that had a cost with some levels has others. If none does, it returns the narrowest and false.
func (e *Engine) fitting(c *cost, had, has int, part float64) (level int, fits bool) {
	for level = e.scope.Hold.Level; ; level++ {
		bytes := c.holds[level] + c.perBlock*e.blocksAdded(level, had, has)
		if fits = bytes <= part*float64(e.config.Budget.BytesPerDay); fits || level >= min(has-1, e.tenure.deepest) {
			return level, fits
		}
	}
}
