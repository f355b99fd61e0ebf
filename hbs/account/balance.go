package account

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// A Balance sorts an account's money by what can be done with it.
type Balance struct {
	// Spendable can be paid at once: coins in best blocks, and change that stays in its shard.
	Spendable segment.Satoshi `json:"spendable"`
	// Costly is in coins that would cost their whole value to move. Payments leave them alone.
	// Few are, since up to the size of a 2-of-3 input a coin goes to deeper levels for a fee by its value.
	Costly segment.Satoshi `json:"costly"`
	// UnderWay is its own money between two shards, and change that must wait for a block.
	UnderWay segment.Satoshi `json:"underWay"`
	// Unpaid is in rewards that wait for their payout.
	Unpaid segment.Satoshi `json:"unpaid"`
	// Seen is what others have sent that is in no best block of its shards. It may never come.
	Seen segment.Satoshi `json:"seen"`
	// Contested is the part of Spendable on which a light client's holders disagree. Payments take it last.
	Contested segment.Satoshi `json:"contested,omitempty"`
}

// Total returns all that is the account's own, which leaves out what is only seen.
func (b Balance) Total() segment.Satoshi { return b.Spendable + b.Costly + b.UnderWay + b.Unpaid }

// Balance returns that of the last [Account.Sync], less what it has sent since.
func (a *Account) Balance() Balance {
	return a.look(func(shard.Position, *held) {}).Balance
}

// Coins returns those that make up [Balance.Spendable], the largest first.
func (a *Account) Coins() (coins []hbs.Coin) {
	a.look(func(_ shard.Position, coin *held) { coins = append(coins, coin.Coin) })
	slices.SortFunc(coins, largestFirst)
	return coins
}

func largestFirst(c, d hbs.Coin) int {
	return cmp.Or(cmp.Compare(d.Value, c.Value), compareOutPoints(&c.OutPoint, &d.OutPoint))
}

func compareOutPoints(o, p *wire.OutPoint) int {
	return cmp.Or(bytes.Compare(o.Hash[:], p.Hash[:]), cmp.Compare(o.Index, p.Index))
}

// maxRow keeps a row of waiting payments within what a mempool takes by default.
const maxRow = 90

// An outlook is the account's coins once its waiting payments are mined.
type outlook struct {
	Balance
	reserved map[wire.OutPoint]bool     // spent by a waiting payment
	change   map[wire.OutPoint]hbs.Coin // made by one whose own coins are all there
	coming   map[shard.Position]segment.Satoshi
}

// look calls a function with each spendable coin, in no order. It must not keep the pointer.
func (a *Account) look(spendable func(shard.Position, *held)) *outlook {
	o, rows := a.outlook()
	prices := a.prices()
	count := func(p shard.Position, coin *held) {
		switch {
		case o.reserved[coin.OutPoint]:
		case coin.Value < prices.worthMoving(p.Level, coin.from):
			o.Costly += coin.Value
		default:
			if o.Spendable += coin.Value; a.contested(p, coin.OutPoint) {
				o.Contested += coin.Value
			}
			spendable(p, coin)
		}
	}
	var coin held
	for p, h := range a.holdings {
		for _, coin = range h.coins {
			count(p, &coin)
		}
		for _, own := range h.Rewards {
			o.Unpaid += own.Value
		}
	}
	for _, change := range o.change {
		coin = a.keys.hold(change)
		if p := a.rules.Home(change); rows[p] < maxRow {
			count(p, &coin)
		} else if !o.reserved[coin.OutPoint] {
			o.UnderWay += coin.Value
		}
	}
	return o
}

// outlook goes through the waiting records. It also counts the payments among them in each shard.
func (a *Account) outlook() (_ *outlook, rows map[shard.Position]int) {
	o := &outlook{reserved: make(map[wire.OutPoint]bool), change: make(map[wire.OutPoint]hbs.Coin), coming: make(map[shard.Position]segment.Satoshi)}
	rows = make(map[shard.Position]int)
	waiting := a.waiting(func(r *record) bool { return a.holdings[r.Shard] != nil })
	for _, r := range waiting {
		for _, coin := range r.Spends {
			o.reserved[coin.OutPoint] = true
		}
	}
	for _, r := range waiting {
		missing := func(coin hbs.Coin) bool { _, ok := a.coin(o, r.Shard, coin.OutPoint); return !ok }
		if r.Tx != nil && !slices.ContainsFunc(r.Spends, missing) {
			rows[r.Shard]++
			for _, coin := range r.Makes {
				o.change[coin.OutPoint] = coin
			}
			continue
		}
		for _, coin := range r.Makes {
			switch {
			case o.reserved[coin.OutPoint] || r.Kind == Reward: // the latter is unpaid again
			case r.Kind == Sent || r.Parent != noID:
				o.UnderWay += coin.Value
				o.coming[r.Shard] += coin.Value
			default:
				add(&o.Seen, coin.Value)
			}
		}
	}
	return o, rows
}

func (a *Account) contested(p shard.Position, outpoint wire.OutPoint) bool {
	return a.holdings[p].contested[outpoint]
}

// coin returns one that is in a best block or is change, reserved or not.
func (a *Account) coin(o *outlook, p shard.Position, outpoint wire.OutPoint) (hbs.Coin, bool) {
	if h := a.holdings[p]; h != nil {
		if coin, ok := h.coins[outpoint]; ok {
			return coin.Coin, true
		}
	}
	coin, ok := o.change[outpoint]
	return coin, ok && a.rules.Home(coin) == p
}
