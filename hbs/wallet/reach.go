package wallet

import (
	"cmp"
	"fmt"
	"slices"
	"sort"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/segment"
)

// inputSize is the most bytes that one signed input adds.
const inputSize segment.Bytes = 149

// joins reports whether a transaction at a level can have several inputs.
func (pl planner) joins(level int) bool { return pl.tree.Width(pl.mined(level)) <= 1 }

// coinFee returns what each further coin costs a payment at a level.
func (pl planner) coinFee(p Payment, level int) segment.Satoshi {
	if pl.joins(level) {
		return max(p.Rate, pl.floor(level)).Fee(inputSize)
	}
	return pl.partFee(p, level)
}

// partFee returns the least that [planner.split] pays for one coin.
func (pl planner) partFee(p Payment, level int) segment.Satoshi {
	p.To = []Output{slices.MinFunc(p.To, func(a, b Output) int { return cmp.Compare(len(a.Script), len(b.Script)) })}
	p.From = make([]hbs.Coin, 1)
	fee, _ := pl.fee(p, level, true) // drafting reports what no marker can name
	return fee
}

// worthMore returns those of the coins, largest first, that are worth more than a fee.
func worthMore(coins []hbs.Coin, fee segment.Satoshi) []hbs.Coin {
	return coins[:sort.Search(len(coins), func(i int) bool { return coins[i].Value <= fee })]
}

// reach returns the most that a level's coins, largest first, can pay there after fees.
func (pl planner) reach(p Payment, coins []hbs.Coin, level int) (most segment.Satoshi) {
	each := pl.coinFee(p, level)
	if p.From = worthMore(coins, each); !pl.joins(level) {
		most = valueOf(p.From) - each*segment.Satoshi(len(p.From))
		p.From = coins[:min(1, len(coins))]
	}
	fee, _ := pl.fee(p, level, false) // as above
	return max(most, valueOf(p.From)-fee)
}

// reachInAll is [planner.reach] for the best level, or mix of levels.
func (pl planner) reachInAll(p Payment, coins []hbs.Coin) (most segment.Satoshi) {
	for _, pile := range pl.piles(p, coins, len(coins)) {
		most = plus(most, pile.own[len(pile.coins)])
	}
	for level := range pl.Levels {
		most = max(most, pl.reach(p, pl.spendableAt(coins, level), level))
	}
	return most
}

func (pl planner) spendableAt(coins []hbs.Coin, level int) (there []hbs.Coin) {
	for _, coin := range coins {
		if pl.AnyLevel || coin.Home == level {
			there = append(there, coin)
		}
	}
	return there
}

func short(p Payment, coins []hbs.Coin, where string, most segment.Satoshi) error {
	return fmt.Errorf("%w: the %d satoshis spendable %s can pay at most %d after fees, want %d", ErrFunds, valueOf(coins), where, most, amountOf(p.To))
}
