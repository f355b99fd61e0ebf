package account

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// A purse has coins of one shard, the largest first.
type purse struct {
	shard shard.Position
	coins []input
	total segment.Satoshi
}

// purses returns one for each shard with spendable coins, the deepest first.
func (a *Account) purses() ([]purse, *outlook) {
	byShard := make(map[shard.Position][]input)
	o := a.look(func(p shard.Position, coin *held) {
		if byShard[p] == nil {
			byShard[p] = make([]input, 0, len(a.holdings[p].coins)+1)
		}
		byShard[p] = append(byShard[p], input{coin.Value, coin.OutPoint, coin.from})
	})
	var purses []purse
	for p, coins := range byShard {
		slices.SortFunc(coins, func(c, d input) int {
			if c.value != d.value {
				return cmp.Compare(d.value, c.value)
			}
			return compareOutPoints(&c.outpoint, &d.outpoint)
		})
		purses = append(purses, newPurse(p, coins))
	}
	slices.SortFunc(purses, func(p, q purse) int {
		return cmp.Or(cmp.Compare(q.shard.Level, p.shard.Level), cmp.Compare(p.shard.Index, q.shard.Index))
	})
	return purses, o
}

func newPurse(p shard.Position, coins []input) purse {
	return purse{p, coins, draft{inputs: coins}.in()}
}

// mostInputs returns how many a transaction may have beside the outputs for some payees.
// It takes at most a quarter of a block of Bitcoin's size, and half of a smaller one.
func (a *Account) mostInputs(payees int) (int, error) {
	const (
		scale     = 4                 // the weight of a byte outside a witness
		perOutput = (43 + 16) * scale // with its part of the marker
		besides   = 3 * perOutput     // change, pocket money and the rest
		citation  = 128
		maxSigOps = 15
	)
	params, perInput := a.rules.Params(), 0
	for _, c := range a.keys.chains {
		perInput = max(perInput, inputSize*scale+c.witness.SerializeSize()+citation)
	}
	room := min(params.MaxWeight/2, hbs.MaxBlockWeight/4) - besides
	if most := (room - perInput) / perOutput; payees > most {
		return 0, fmt.Errorf("%w: %d payees, want at most %d", ErrPayment, payees, most)
	}
	return max(1, min((room-payees*perOutput)/perInput, params.MaxSigOps/maxSigOps)), nil
}

// uncontested returns the purses without the coins that may be spent already.
func (a *Account) uncontested(purses []purse) (sure []purse) {
	for _, p := range purses {
		coins := slices.DeleteFunc(slices.Clone(p.coins), func(in input) bool { return a.contested(p.shard, in.outpoint) })
		if len(coins) > 0 {
			sure = append(sure, newPurse(p.shard, coins))
		}
	}
	return sure
}

// split cuts purses so that each fits in a transaction.
func split(purses []purse, mostInputs int) (parts []purse) {
	for _, p := range purses {
		for coins := range slices.Chunk(p.coins, mostInputs) {
			parts = append(parts, newPurse(p.shard, coins))
		}
	}
	return parts
}
