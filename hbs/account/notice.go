package account

import (
	"slices"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/segment"
)

// maxHeard bounds the coins that strangers can have an account watch without paying.
const maxHeard = 10_000

// Notice tells the account of coins that blocks of other shards have sent off, so that an
// invoice is seen before its coin arrives. It passes over those that are not for it.
//
// Nothing vouches for such a coin. It is never part of what is paid or spendable, and is
// given up unless it arrives within twice the dispute depth.
func (a *Account) Notice(sightings ...peer.Sighting) {
	var coins []hbs.Coin
	for _, s := range sightings {
		coins = append(coins, hbs.Coin{OutPoint: wire.OutPoint{Hash: s.Arrival}, Value: s.Value, Script: s.Script, Home: s.Home.Level, Shard: s.Home.Index})
	}
	a.hear(coins)
}

// Glance returns a light client's question about its newest 256 invoices that are unpaid, if it
// has any. Ask it every few seconds, and give the answer to [Account.Hear]: a payment is then
// seen long before a root block makes it worth a sync.
func (a *Account) Glance() (_ peer.BranchQuery, ok bool) {
	const most = 256
	q := peer.BranchQuery{Branch: a.branch, Glance: true}
	for _, i := range slices.Backward(a.issued) {
		if len(q.Scripts) < most && i.Stage != Settled && a.assess(i).Stage == Unpaid {
			q.Scripts = append(q.Scripts, i.Request.Address.Script())
		}
	}
	return q, len(q.Scripts) > 0
}

// Hear is [Account.Notice] for all that an answer has without a proof.
func (a *Account) Hear(answer peer.BranchCoins) {
	a.Notice(answer.Seen...)
	var coins []hbs.Coin
	for _, coin := range answer.Unproved {
		coins = append(coins, coin.Coin)
	}
	a.hear(coins)
}

// hear records coins on a stranger's word, unless it knows their transactions better.
func (a *Account) hear(coins []hbs.Coin) {
	room := -1 // until a coin is for the account
	for _, coin := range coins {
		home, r := a.rules.Home(coin), a.byID[coin.OutPoint.Hash]
		if a.round == nil || !a.Owns(coin.Script) || a.holdings[home] == nil || coin.Value <= 0 || coin.Value > segment.MaxValue ||
			coin.OutPoint.Hash == noID || (r != nil && (!r.Heard || r.Shard != home || outpoints(r.Makes)[coin.OutPoint])) {
			continue
		}
		if room < 0 {
			room = maxHeard
			for _, other := range a.live {
				if other.Heard {
					room -= len(other.Makes)
				}
			}
		}
		if room <= 0 {
			return
		}
		if room--; r == nil {
			r = a.add(&record{ID: coin.OutPoint.Hash, Shard: home, Time: a.now(), Heard: true, Since: a.height})
		}
		r.Makes = append(r.Makes, coin)
		a.index(r)
	}
}

// add keeps a sum of coins that are only seen from overflowing.
func add(sum *segment.Satoshi, value segment.Satoshi) { *sum = min(*sum+value, segment.MaxValue) }
