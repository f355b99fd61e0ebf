package account

import (
	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/address"
	"github.com/hbslib/go-hbs/shard"
)

// maxSeen bounds the records that strangers can add without paying.
const maxSeen = 10_000

// Notice tells the account of a coin that a block of another shard has sent off, so that an
// invoice is seen before its coin arrives. It passes over a coin that is not for it.
//
// Nothing vouches for such a coin. It is never part of what is paid or spendable, and is
// given up unless it arrives within twice the dispute depth.
func (a *Account) Notice(source shard.Position, departed hbs.Coin) {
	if a.round != nil && a.Owns(departed.Script) && a.holdings[a.rules.Home(departed)] != nil {
		if len(a.live) < maxSeen || len(a.waiting(func(r *record) bool { return r.Tx == nil })) < maxSeen {
			a.expect(source, departed, noID)
		}
	}
}

// expect records the arrival of a coin, which the account's own payment may have sent.
func (a *Account) expect(source shard.Position, departed hbs.Coin, parent chainhash.Hash) {
	arrival, err := a.rules.NewArrival(source, departed)
	if err != nil {
		return
	}
	r := a.byID[arrival.ID()]
	if r == nil {
		r = a.add(&record{ID: arrival.ID(), Shard: a.rules.Home(departed), Time: a.round.MedianTime().UTC(), Makes: arrival.Coins(), Since: a.height})
	}
	if parent != noID {
		r.Parent = parent
	}
	if r.State == Dropped && r.Parent == parent {
		a.set(r, Waiting, a.height)
	}
}

// enrol returns the record of a transaction that spends some of the account's coins. It returns
// nil for a stranger's that pays the account only in other shards.
func (a *Account) enrol(tx *hbs.Tx, p shard.Position, spends []hbs.Coin) *record {
	var parent chainhash.Hash
	if len(spends) > 0 {
		parent = tx.ID()
	}
	var stay, leave []hbs.Coin
	for _, coin := range tx.Coins() {
		switch {
		case !a.Owns(coin.Script):
		case coin.Departs:
			leave = append(leave, coin)
		default:
			stay = append(stay, coin)
		}
	}
	r := a.byID[tx.ID()]
	if r == nil && len(spends)+len(stay) > 0 {
		r = a.add(&record{ID: tx.ID(), Time: a.round.MedianTime().UTC(), Since: a.height})
	}
	if r != nil {
		r.Shard, r.Spends, r.Makes, r.Moves = p, spends, stay, 0
		a.index(r)
		a.describe(r, tx)
	}
	for _, coin := range leave {
		if a.holdings[a.rules.Home(coin)] != nil {
			if a.expect(p, coin, parent); len(spends) > 0 {
				r.Moves += coin.Value
			}
		}
	}
	return r
}

// describe fills in what the history says of a transaction.
func (a *Account) describe(r *record, tx *hbs.Tx) {
	if _, _, payout := tx.Payout(); payout {
		r.Kind = Reward
	} else if len(r.Spends) > 0 {
		r.Kind = Sent
	}
	if len(r.Spends) == 0 || len(r.Spends) < len(tx.Spends()) {
		return
	}
	r.Tx, _ = hbs.NewTx(tx.Msg()) // without its citations, which hold in one block only
	r.Fee = total(r.Spends) - tx.Sample().Value
	var strangers []Payee
	for _, coin := range tx.Coins() {
		if !a.Owns(coin.Script) {
			to, _ := address.New(a.rules, coin.Script, a.rules.Home(coin)) // not every script has one
			strangers = append(strangers, Payee{to, coin.Value})
		}
	}
	if r.To == nil { // otherwise it has the addresses as the payer gave them
		r.To = strangers
	}
}
