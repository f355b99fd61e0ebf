package wallet

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/segment"
)

// Quote chooses among the coins in p.From, and says what the payment will cost.
//
// It pays at p.Level, or by default at the level that suits the amount. There it takes
// the smallest coin that is enough, or else the largest ones: in one transaction if the
// level has one shard, and as [Wallet.Split] does if it has more.
//
// If the default level has too little, or is above p.MaxFee, it searches all levels and
// their mixes for a low fee. That is never more than Split takes for the coins in order
// of value, largest first. Unless the level is settled by p.Level or the any-level rule,
// a quote has at most 16 transactions more than that split.
//
// With one output and up to 15 coins no split is cheaper, apart from change that is too small to
// keep. With more it takes the best mix of 65,536 steps. That may use a less secure level, which
// [Quote.Shards] shows. When the coins fall short, [ErrFunds] says the most that they can pay.
func (w *Wallet) Quote(terms Terms, p Payment) (Quote, error) {
	return w.quote(terms, p, planner.choose)
}

// Gather quotes the moves that bring enough of p.From home to the payment's
// level, for when [Wallet.Quote] finds too little there. Quote the payment again
// once a root block covers them. If enough is there, the quote is empty.
func (w *Wallet) Gather(terms Terms, p Payment) (Quote, error) {
	return w.quote(terms, p, planner.gather)
}

// extraParts is how many transactions a quote may have beyond those of paying with the
// largest coins. Small coins on cheap levels could otherwise save a little in thousands.
const extraParts = 16

func (pl planner) choose(p Payment) ([]draft, error) {
	coins, amount, err := pl.survey(p)
	if err != nil {
		return nil, err
	}
	level, limit := p.Level.or(pl.level(amount)), len(coins)
	if p.Level.chosen || pl.AnyLevel {
		return pl.atLevel(p, coins, level, limit)
	}
	largest, failure := pl.inParts(p, coins)
	if failure == nil {
		limit = len(largest) + extraParts
	}
	best, err := pl.atLevel(p, coins, level, limit)
	if (err == nil && p.allows(totalFee(best))) || (err != nil && !errors.Is(err, ErrFunds)) {
		return best, err
	}
	consider := func(drafts []draft, failure error) {
		switch {
		case failure == nil && len(drafts) <= limit && (best == nil || cheaper(drafts, best)):
			best, err = drafts, nil
		case failure != nil && errors.Is(err, ErrFunds):
			err = failure
		}
	}
	for level := range pl.Levels {
		consider(pl.atLevel(p, coins, level, limit))
	}
	consider(largest, failure)
	consider(pl.inParts(p, pl.cheapestMix(p, coins, limit)))
	if errors.Is(err, ErrFunds) {
		err = short(p, coins, "in all", pl.reachInAll(p, coins))
	}
	return best, err
}

func cheaper(a, b []draft) bool {
	return cmp.Or(cmp.Compare(totalFee(a), totalFee(b)), cmp.Compare(len(a), len(b))) < 0
}

// inParts splits a payment over coins, and spares the drafts if those plainly fall short.
func (pl planner) inParts(p Payment, coins []hbs.Coin) ([]draft, error) {
	if p.From = coins; valueOf(coins) < amountOf(p.To) {
		return nil, ErrFunds
	}
	return pl.split(p)
}

// survey returns the coins on offer, largest first, and the amount to pay.
func (pl planner) survey(p Payment) ([]hbs.Coin, segment.Satoshi, error) {
	if level := p.Level.or(0); level < hbs.PlainLevel || level >= pl.Levels || (level == hbs.PlainLevel && !pl.Plain) {
		return nil, 0, fmt.Errorf("%w: level %d, want 0 to %d", ErrPayment, level, pl.Levels-1)
	}
	if len(p.To) == 0 {
		return nil, 0, fmt.Errorf("%w: want at least one output", ErrPayment)
	}
	seen := make(map[wire.OutPoint]bool)
	for _, coin := range p.From {
		if err := pl.checkCoin(coin, seen); err != nil {
			return nil, 0, err
		}
	}
	return slices.SortedStableFunc(slices.Values(p.From), largestFirst), amountOf(p.To), checkOutputs(p.To)
}

func largestFirst(a, b hbs.Coin) int { return cmp.Compare(b.Value, a.Value) }

// atLevel drafts a payment in at most so many parts, from those of the coins, largest
// first, that a level can spend.
func (pl planner) atLevel(p Payment, coins []hbs.Coin, level, limit int) (drafts []draft, err error) {
	coins, p.Level = pl.spendableAt(coins, level), At(level)
	amount, err := amountOf(p.To), ErrFunds
	for i := len(coins) - 1; i >= 0 && errors.Is(err, ErrFunds); i-- {
		if coins[i].Value >= amount {
			p.From = coins[i : i+1]
			drafts, err = pl.whole(p)
		}
	}
	if pl.joins(level) {
		// Each further input costs the same, so the fewest that will do are the cheapest.
		input, funds := pl.coinFee(p, level), segment.Satoshi(0)
		for i := 0; i < len(coins) && coins[i].Value > input && errors.Is(err, ErrFunds); i++ {
			if funds += coins[i].Value - input; i > 0 && funds+segment.Satoshi(i) >= amount {
				p.From = coins[:i+1]
				drafts, err = pl.whole(p)
			}
		}
	} else if errors.Is(err, ErrFunds) {
		drafts, err = pl.inParts(p, coins[:min(limit, len(coins))])
	}
	switch {
	case errors.Is(err, ErrFunds):
		return nil, short(p, coins, fmt.Sprintf("at level %d", level), pl.reach(p, coins, level))
	case err != nil:
		return nil, err
	}
	return drafts, nil
}

func (pl planner) gather(p Payment) ([]draft, error) {
	coins, amount, err := pl.survey(p)
	if err != nil {
		return nil, err
	}
	level := p.Level.or(pl.level(amount))
	_, err = pl.atLevel(p, coins, level, len(coins))
	if pl.AnyLevel || !errors.Is(err, ErrFunds) {
		return nil, err
	}
	there, each := pl.spendableAt(coins, level), pl.coinFee(p, level)
	// funds overrates what they can pay, by rounding and one transaction's fee at most.
	worthy := worthMore(there, each)
	funds := valueOf(worthy) - (each-1)*segment.Satoshi(len(worthy))
	var moves []draft
	for _, coin := range coins {
		if coin.Home == level {
			continue
		}
		move, err := pl.whole(Payment{From: []hbs.Coin{coin}, ChangeHome: At(level), Rate: p.Rate})
		if err != nil && !errors.Is(err, ErrFunds) {
			return nil, err
		}
		if err != nil || move[0].change <= max(p.Rate, pl.floor(level)).Fee(spendSize) {
			continue
		}
		coin.Value, coin.Home = move[0].change, level
		moves, there = append(moves, move...), append(there, coin)
		if funds = plus(funds, max(0, coin.Value-each+1)); max(funds, coin.Value) < amount {
			continue
		}
		slices.SortStableFunc(there, largestFirst)
		if _, err := pl.atLevel(p, there, level, len(there)); !errors.Is(err, ErrFunds) {
			return moves, err
		}
	}
	slices.SortStableFunc(there, largestFirst)
	return nil, short(p, coins, fmt.Sprintf("in all, once moved to level %d,", level), pl.reach(p, there, level))
}

// plus adds sound amounts, and stops past all the money that there is.
func plus(a, b segment.Satoshi) segment.Satoshi { return min(a+b, segment.MaxValue+1) }

func amountOf(outputs []Output) (sum segment.Satoshi) {
	for _, out := range outputs {
		sum = plus(sum, out.Value)
	}
	return sum
}

func valueOf(coins []hbs.Coin) (sum segment.Satoshi) {
	for _, coin := range coins {
		sum = plus(sum, coin.Value)
	}
	return sum
}
