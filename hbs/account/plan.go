package account

import (
	"cmp"
	"slices"
	"sort"

	"github.com/hbslib/go-hbs/segment"
)

// A planner chooses the coins for one quote.
type planner struct {
	*prices
	purses     []purse // the deepest first
	outlook    *outlook
	mostInputs int
}

// pay returns few transactions within a cap, or if it finds none, whatever they cost.
// If the coins are too few it returns all that they can pay, and the payees who are left.
func (p *planner) pay(to []Payee, limit segment.Satoshi) (parts []draft, left []Payee) {
	deepest := split(p.purses, p.mostInputs)
	largest := slices.Clone(deepest)
	slices.SortStableFunc(largest, func(a, b purse) int { return cmp.Compare(b.total, a.total) })
	if parts, left = p.inParts(largest, to, segment.MaxValue); len(left) > 0 {
		return parts, left
	}
	var orders [][]purse
	if len(parts) > 1 {
		orders = p.crowdedFirst(largest)
	}
	if costOf(parts) > limit {
		orders = append(orders, largest, deepest)
	}
	for _, purses := range orders {
		if better, left := p.inParts(purses, to, limit); len(left) == 0 {
			return better, nil
		}
	}
	return parts, nil
}

// inParts empties one purse after another, until any of the others can pay the rest.
func (p *planner) inParts(purses []purse, to []Payee, limit segment.Satoshi) (parts []draft, left []Payee) {
	for i := 0; i < len(purses) && len(to) > 0; i++ {
		if d, ok := p.whole(purses[i:], to, limit); ok {
			return append(parts, d), nil
		}
		if d, left, ok := p.drain(purses[i], to); ok && d.cost() <= limit {
			parts, to, limit = append(parts, d), left, limit-d.cost()
		}
	}
	return parts, to
}

// whole pays all from one purse. Deeper levels are faster, so a higher one must halve the cost.
func (p *planner) whole(purses []purse, to []Payee, limit segment.Satoshi) (best draft, found bool) {
	purses = slices.Clone(purses)
	slices.SortStableFunc(purses, func(a, b purse) int { return cmp.Compare(b.shard.Level, a.shard.Level) })
	for i, from := range purses {
		if found && from.shard == purses[i-1].shard && best.shard != from.shard {
			continue // its larger coins have done no better
		}
		if d, ok := p.fund(from, to); ok && d.cost() <= limit && (!found || 2*d.cost() < best.cost()) {
			best, found = d, true
		}
	}
	return best, found
}

func (p *planner) payee(d draft, to Payee) output {
	return p.output(d, to, to.Address.Script(), to.Address.Home(p.terms, to.Amount))
}

// fund takes the smallest coin that is enough, or else the largest ones.
func (p *planner) fund(from purse, to []Payee) (draft, bool) {
	d := draft{shard: from.shard}
	for _, payee := range to {
		d.outputs = append(d.outputs, p.payee(d, payee))
	}
	for want := d.out(); from.coins[0].value >= want; {
		n := sort.Search(len(from.coins), func(i int) bool { return from.coins[i].value < want })
		d.inputs = from.coins[n-1 : n]
		done, short := p.settle(d)
		if short == 0 {
			return done, true
		}
		want = d.in() + short
	}
	if d.inputs = nil; from.total < d.out() {
		return draft{}, false
	}
	return p.extend(d, from.coins)
}

// extend adds coins in their order until a draft has enough.
func (p *planner) extend(d draft, coins []input) (draft, bool) {
	d.inputs = slices.Clip(d.inputs)
	for want, have, before := d.out(), d.in(), segment.MaxValue+1; ; {
		for ; have < want && len(coins) > 0 && len(d.inputs) < p.mostInputs; coins = coins[1:] {
			d.inputs, have = append(d.inputs, coins[0]), have+coins[0].value
		}
		done, short := p.settle(d)
		if short == 0 || have < want || short >= before {
			return done, short == 0
		}
		want, before = have+short, short
	}
}

// drain pays the payees in order with all of a purse, and returns those who are left.
func (p *planner) drain(from purse, to []Payee) (d draft, left []Payee, ok bool) {
	d = p.best(from, func(d draft) draft { return p.fillPayee(d, to[0]) }).payees()
	for d.outputs = nil; len(to) > 0; to = to[1:] {
		all, exact := p.fillPayee(d, to[0]), p.payee(d, to[0])
		if most := all.last(); most.Amount > exact.Amount && most.home.Level < exact.home.Level {
			all = p.fill(d, exact) // the higher home may save a toll, but there the amount would pay no invoice
		}
		most := all.last()
		if most.Amount <= to[0].Amount {
			if most.Amount < to[0].Amount && most.Amount < p.worthMoving(most.home.Level, anyPayee) {
				break
			}
			if left = slices.Clone(to); most.Amount == to[0].Amount {
				return all, left[1:], true
			}
			left[0].Amount -= most.Amount
			return all, left, true
		}
		next := d.with(exact)
		if _, short := p.settle(next); short > 0 { // at the edge of a band, only the deeper toll fits
			most.Amount = to[0].Amount
			next = d.with(most)
		}
		d = next
	}
	d, short := p.settle(d)
	return d, to, short == 0 && len(d.payees().outputs) > 0
}

// best fills a draft from all of a purse, or only from the coins that pay for their own
// bytes at the level's floor, whichever leaves more.
func (p *planner) best(from purse, fill func(draft) draft) draft {
	all := fill(draft{shard: from.shard, inputs: from.coins})
	paying := slices.IndexFunc(from.coins, func(in input) bool { return in.value <= p.inputFee(from.shard.Level, in) })
	if paying > 0 {
		if some := fill(draft{shard: from.shard, inputs: from.coins[:paying]}); some.last().Amount > all.last().Amount {
			return some
		}
	}
	return all
}

// fillPayee gives a payee all that is left. The toll depends on the level, and the level on
// what is left after the toll, so it takes the first level that is not above its amount's.
func (p *planner) fillPayee(d draft, to Payee) draft {
	home := to.Address.Home(p.terms, d.in()-d.out())
	for {
		all := p.fill(d, p.output(d, to, to.Address.Script(), home))
		if to.Address.Home(p.terms, all.last().Amount).Level <= home.Level {
			return all
		}
		home, _ = p.rules.Tree().Ancestor(to.Address.Branch(), home.Level+1)
	}
}
