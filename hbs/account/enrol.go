package account

import (
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/address"
	"github.com/hbslib/go-hbs/shard"
)

// recordOf returns that of a transaction which is known for certain. What was only heard of it is forgotten.
func (a *Account) recordOf(id chainhash.Hash, p shard.Position) *record {
	r := a.byID[id]
	switch {
	case r == nil:
		r = a.add(&record{ID: id, Shard: p, Time: a.now(), Since: a.height})
	case r.Heard:
		a.touch(r)
		r.Heard, r.Shard, r.Makes = false, p, nil
	}
	return r
}

// now is as near to it as the account can tell.
func (a *Account) now() time.Time { return a.round.MedianTime().UTC() }

// expect records the arrival of a coin, which the account's own payment may have sent.
func (a *Account) expect(source shard.Position, departed hbs.Coin, parent chainhash.Hash) {
	arrival, err := a.rules.NewArrival(source, departed)
	if err != nil {
		return
	}
	r := a.recordOf(arrival.ID(), a.rules.Home(departed))
	if len(r.Makes) == 0 {
		r.Makes = arrival.Coins()
	}
	a.index(r)
	if r.Parent = parent; r.State == Dropped {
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
	var r *record
	if len(spends)+len(stay) > 0 {
		r = a.recordOf(tx.ID(), p)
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
