package chaos

import (
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/internal/merklelog"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// forgeries make a transaction that breaks one rule of a shard, or nil if it offers no chance.
var forgeries = []struct {
	name string
	make func(a *attacker, anchor *block, p shard.Position) *hbs.Tx
}{
	{"an arrival again", func(a *attacker, anchor *block, p shard.Position) *hbs.Tx { return a.forgeArrival(anchor, p, true) }},
	{"a richer arrival", func(a *attacker, anchor *block, p shard.Position) *hbs.Tx { return a.forgeArrival(anchor, p, false) }},
	{"a payout again", func(a *attacker, anchor *block, p shard.Position) *hbs.Tx { return a.forgePayout(anchor, p, true) }},
	{"a stolen payout", func(a *attacker, anchor *block, p shard.Position) *hbs.Tx { return a.forgePayout(anchor, p, false) }},
	{"a payment", func(a *attacker, anchor *block, p shard.Position) *hbs.Tx { return a.lootAtHome(anchor, p, true) }},
}

// plotAtHome returns the transaction of a plot, or nil. A confession needs no log to be judged.
func (a *attacker) plotAtHome(anchor *block, p shard.Position, forges bool) *hbs.Tx {
	if !forges || a.attack == confessions {
		return a.lootAtHome(anchor, p, forges)
	}
	for _, i := range a.Perm(len(forgeries)) {
		if tx := forgeries[i].make(a, anchor, p); tx != nil {
			a.log("the attacker forges %s", forgeries[i].name)
			a.counts["forgeries: "+forgeries[i].name]++
			return tx
		}
	}
	return nil
}

// lootAtHome spends a coin of a shard. A forgery spends it again, or pays out more than it has.
func (a *attacker) lootAtHome(anchor *block, p shard.Position, forges bool) *hbs.Tx {
	k := anchor.audit()
	coins := slices.DeleteFunc(slices.Clone(k.coins), func(e entry) bool {
		return e.Departs || e.Value < 8*fee || a.home(e.Coin) != p || (k.spent[e.OutPoint] && !forges)
	})
	if len(coins) == 0 {
		return nil
	}
	coin := pick(a.dice, coins).Coin
	value := coin.Value - fee
	if forges && !k.spent[coin.OutPoint] {
		value += 1000 * segment.BTC
	}
	tx := a.spendAtHome(anchor.round, []hbs.Coin{coin}, lootScript, []segment.Satoshi{value}, a.attack != confessions)
	if place := placeOf(coin, logOf(anchor.covered(a.tree, p), hbs.CoinLog)); place >= 0 {
		return must(tx.WithProofs(must(hbs.Cite(coin, place))))
	}
	return tx
}

// forgeArrival brings a coin in again, or one that is on its way with more than it has.
func (a *attacker) forgeArrival(anchor *block, p shard.Position, again bool) *hbs.Tx {
	k := anchor.audit()
	coins := slices.DeleteFunc(slices.Clone(k.coins), func(e entry) bool { return !e.Departs || a.home(e.Coin) != p || k.spent[e.OutPoint] != again })
	if len(coins) == 0 {
		return nil
	}
	e := pick(a.dice, coins)
	proof := a.prove(anchor, e.made, hbs.CoinLog, e.Coin)
	if !again {
		e.Value += segment.BTC
	}
	return must(must(a.rules.NewArrival(e.made, e.Coin)).WithProofs(proof))
}

// forgePayout pays all rewards from the first on, or those that are due to the attacker alone.
func (a *attacker) forgePayout(anchor *block, p shard.Position, again bool) *hbs.Tx {
	height, mature := anchor.round.PayoutHeight()
	if !mature {
		return nil
	}
	top, from := anchor.at(height), anchor.covered(a.tree, p).header().Paid()
	rewards := logOf(top.covered(a.tree, p), hbs.RewardLog)
	if (again && from == 0) || (!again && from >= int64(len(rewards))) {
		return nil
	}
	proof := a.prove(top, p, hbs.RewardLog, rewards[len(rewards)-1])
	if again {
		from = 0
	} else {
		for i := range rewards {
			rewards[i].Script = lootScript
		}
	}
	return must(must(a.rules.NewPayout(p, from, rewards[from:])).WithProofs(proof))
}

// smuggle sends the homes of a forgery's coins their arrivals, which are sound for as long as
// the root block that covers it stands.
func (a *attacker) smuggle(p *plot) {
	first := p.blocks[0]
	if a.homes == nil || !first.forged || p.top().Position != root {
		return
	}
	for _, coin := range first.Txs[1].Coins() {
		if !coin.Departs {
			continue
		}
		a.counts["forgeries: the arrival of a forged coin"]++
		arrival := must(must(a.rules.NewArrival(first.Position, coin)).WithProofs(a.prove(p.top(), first.Position, hbs.CoinLog, coin)))
		for _, to := range a.pipes {
			a.send(to, peer.TxMessage(a.home(coin), arrival))
		}
	}
}

// prove makes the proof of an entry that a root block covers, from the bodies of the history.
func (a *attacker) prove(top *block, p shard.Position, log hbs.Log, coin hbs.Coin) *hbs.Proof {
	entries := logOf(top.covered(a.tree, p), log)
	var leaves []chainhash.Hash
	for _, entry := range entries {
		leaves = append(leaves, merklelog.Leaf(log.Entry(entry)))
	}
	_, hashes := merklelog.Append(nil, 0, leaves)
	read := merklelog.Reader(func(index int64) (chainhash.Hash, error) { return hashes[index], nil })
	o := hbs.Opening{Log: log, Place: placeOf(coin, entries), Coin: coin}
	o.Path = must(read.Path(int64(len(entries)), o.Place))
	var up []hbs.Outline
	for _, at := range slices.Backward(a.tree.Branch(p)) {
		up = append(up, top.covered(a.tree, at).Outline())
	}
	return must(hbs.NewCoinProof(o, up))
}

func logOf(tip *block, log hbs.Log) (entries []hbs.Coin) {
	for _, b := range tip.since(nil) {
		entries = append(entries, b.Logged(log)...)
	}
	return entries
}

func placeOf(coin hbs.Coin, log []hbs.Coin) int64 {
	return int64(slices.IndexFunc(log, func(entry hbs.Coin) bool { return entry.OutPoint == coin.OutPoint }))
}

// feesOf returns what the attacker's transactions leave to it.
func feesOf(txs []*hbs.Tx) (sum segment.Satoshi) {
	for _, tx := range txs {
		if !tx.Keyless() {
			sum += fee
		} else if named, _ := tx.Proof(0).Coin(tx.Msg().TxIn[0].PreviousOutPoint); named.Departs {
			sum += named.Toll
		}
	}
	return sum
}
