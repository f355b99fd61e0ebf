package wallet

import (
	"cmp"
	"maps"
	"slices"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/segment"
)

// mixSteps bounds the search for a mix, which is a knapsack problem. It is enough to
// try every mix of 15 coins.
const mixSteps = 1 << 16

// A pile is the coins of one level that are worth a transaction each, largest first.
type pile struct {
	coins []hbs.Coin
	fee   segment.Satoshi // of each
	// own[k] is what k of these coins can pay, and onward[k] what the best k of this pile
	// and the later ones can.
	own, onward []segment.Satoshi
}

// piles sorts coins, which are largest first, into piles of at most so many, dearest first.
func (pl planner) piles(p Payment, coins []hbs.Coin, limit int) []pile {
	byLevel := make(map[int][]hbs.Coin)
	for _, coin := range coins {
		byLevel[coin.Home] = append(byLevel[coin.Home], coin)
	}
	var piles []pile
	for _, level := range slices.Sorted(maps.Keys(byLevel)) {
		fee := pl.partFee(p, level)
		worthy := worthMore(byLevel[level], fee)
		piles = append(piles, pile{coins: worthy[:min(limit, len(worthy))], fee: fee})
	}
	slices.SortStableFunc(piles, func(a, b pile) int { return cmp.Compare(b.fee, a.fee) })
	var best []segment.Satoshi
	for i, pile := range slices.Backward(piles) {
		var net []segment.Satoshi
		for _, coin := range pile.coins {
			net = append(net, coin.Value-pile.fee)
		}
		best = append(best, net...)
		slices.SortFunc(best, func(a, b segment.Satoshi) int { return cmp.Compare(b, a) })
		best = best[:min(limit, len(best))]
		piles[i].own, piles[i].onward = runningSums(net), runningSums(best)
	}
	return piles
}

func runningSums(values []segment.Satoshi) []segment.Satoshi {
	sums := make([]segment.Satoshi, len(values)+1)
	for i, value := range values {
		sums[i+1] = plus(sums[i], value)
	}
	return sums
}

// A mixSearch is a branch and bound over how many coins each pile gives. Within a pile
// all cost the same, so the largest are never worse.
type mixSearch struct {
	piles       []pile
	steps       int
	taken, best []int // by pile
	bestFee     segment.Satoshi
}

// visit tries the ways to pay what is owed with at most so many coins, from a pile on.
// It starts with the fewest of the dearer pile, so its first finds are good ones.
func (s *mixSearch) visit(i int, owed, fee segment.Satoshi, room int) {
	if owed <= 0 {
		if s.best == nil || fee < s.bestFee {
			s.best, s.bestFee = slices.Clone(s.taken[:i]), fee
		}
		return
	}
	if i == len(s.piles) {
		return
	}
	pile, cheapest := s.piles[i], s.piles[len(s.piles)-1].fee
	needed, _ := slices.BinarySearch(pile.onward, owed)
	if needed > min(room, len(pile.onward)-1) || (s.best != nil && fee+cheapest*segment.Satoshi(needed) >= s.bestFee) {
		return
	}
	for k, paid := range pile.own[:min(room, len(pile.coins))+1] {
		if s.best != nil {
			if s.steps++; s.steps > mixSteps || fee >= s.bestFee {
				return
			}
		}
		s.taken[i] = k
		if s.visit(i+1, owed-paid, fee, room-k); paid >= owed {
			return
		}
		fee = plus(fee, pile.fee)
	}
}

// cheapestMix puts first those of the coins, at most so many, that pay with the least fee
// in a transaction each. The others follow, since further outputs cost a little more.
func (pl planner) cheapestMix(p Payment, coins []hbs.Coin, limit int) []hbs.Coin {
	s := mixSearch{piles: pl.piles(p, coins, limit)}
	s.taken = make([]int, len(s.piles))
	s.visit(0, amountOf(p.To), 0, limit)
	var mix []hbs.Coin
	chosen := make(map[wire.OutPoint]bool)
	for i, count := range slices.Backward(s.best) {
		for _, coin := range s.piles[i].coins[:count] {
			mix, chosen[coin.OutPoint] = append(mix, coin), true
		}
	}
	for _, coin := range coins {
		if !chosen[coin.OutPoint] {
			mix = append(mix, coin)
		}
	}
	return mix
}
