package account

import (
	"slices"

	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// cheap is the part of a value, as its inverse, that is not worth saving in fees.
const cheap = 1000

// settle gives a draft its change, or says how many satoshis it lacks. Change that would
// be worth nothing goes to the miner.
func (p *planner) settle(d draft) (_ draft, short segment.Satoshi) {
	if short := d.out() + p.fee(d) - d.in(); short > 0 {
		return d, short
	}
	changed := p.fillChange(d)
	if change := changed.last(); change.Amount >= p.worthMoving(change.home.Level, p.keys.change()) {
		return changed, 0
	}
	return d, 0
}

func (p *planner) fillChange(d draft) draft {
	return p.fill(d, p.changeOutput(d, 0, p.changeHome(d.shard, d.in()-d.out())))
}

// changeHome keeps change in its shard, where it pays no toll and can be spent at once. It
// leaves only a shard that is off the branch, or too dear for its value.
func (p *planner) changeHome(made shard.Position, value segment.Satoshi) shard.Position {
	const ordinary segment.Bytes = 250
	level, floor := p.terms.DefaultLevel(value), p.terms.FeeRate(made.Level)
	switch dear := floor > p.terms.FeeRate(level) && floor.Fee(ordinary) > value/cheap; {
	case made == p.onBranch(made.Level) && !dear:
		return made
	case value <= p.config.Pocket:
		return p.pocket()
	}
	return p.onBranch(level)
}

// tidy lets a finished payment take small coins along and fill the pocket, as far as a cap allows.
func (p *planner) tidy(d draft, limit segment.Satoshi) draft {
	for _, improve := range []func(draft) (draft, bool){p.withSmallCoins, p.withPocketMoney} {
		if better, ok := improve(d); ok && better.cost() <= limit {
			d = better
		}
	}
	return d
}

// withSmallCoins adds the smallest coins of a shard that has many.
func (p *planner) withSmallCoins(d draft) (draft, bool) {
	const keep, most = 8, 100
	taken := make(map[input]bool)
	for _, in := range d.inputs {
		taken[in] = true
	}
	coins, merged := p.purseAt(d.shard).coins, d.payees()
	merged.inputs = slices.Clip(d.inputs)
	room := min(most, len(coins)-len(d.inputs)-keep, p.mostInputs-len(d.inputs))
	for i := len(coins) - 1; i >= 0 && len(merged.inputs)-len(d.inputs) < room; i-- {
		if in := coins[i]; !taken[in] && p.cheapToMerge(d.shard.Level, in) {
			merged.inputs = append(merged.inputs, in)
		}
	}
	if len(merged.inputs) == len(d.inputs) {
		return d, false
	}
	merged, short := p.settle(merged)
	return merged, short == 0 && merged.last().isChange()
}

func (p *planner) cheapToMerge(level int, in input) bool {
	floor, fee := p.terms.FeeRate(level), p.inputFee(level, in)
	// Fees never get lower than the tariff's minimum, so there waiting would gain nothing.
	return !p.config.NoMerging && p.rate <= floor && (fee <= in.value/cheap || (floor == p.rules.Params().Tariff.Minimum && fee < in.value))
}

// crowdedFirst returns an order of some purses that starts with the one of the most coins, if
// those are many and cheap to merge. A shard that never has enough for a whole payment can
// be emptied only by one that comes in parts anyway.
func (p *planner) crowdedFirst(purses []purse) [][]purse {
	const many = 64
	first := slices.MaxFunc(purses, func(a, b purse) int { return len(a.coins) - len(b.coins) })
	if len(first.coins) < many || !p.cheapToMerge(first.shard.Level, first.coins[len(first.coins)/2]) {
		return nil
	}
	i := slices.IndexFunc(purses, func(other purse) bool { return len(other.coins) == len(first.coins) })
	return [][]purse{slices.Concat(purses[i:i+1], purses[:i], purses[i+1:])}
}

// withPocketMoney sends up to half of the change to a pocket that is half empty. The other
// half can be spent while it is under way.
func (p *planner) withPocketMoney(d draft) (draft, bool) {
	pocket, change := p.pocket(), d.last()
	have := p.purseAt(pocket).total + p.outlook.coming[pocket]
	if !change.isChange() || change.home.Position == pocket || have >= p.config.Pocket/2 {
		return d, false
	}
	amount := min(p.config.Pocket-have, change.Amount/2)
	filled, short := p.settle(d.payees().with(p.changeOutput(d, amount, pocket)))
	return filled, short == 0 && filled.cost()-d.cost() <= 10*amount/cheap
}

func (p *planner) purseAt(at shard.Position) purse {
	if i := slices.IndexFunc(p.purses, func(from purse) bool { return from.shard == at }); i >= 0 {
		return p.purses[i]
	}
	return purse{}
}
