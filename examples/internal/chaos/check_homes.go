package chaos

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// miningRounds is how many root blocks a queued arrival or a payout that is due may wait for
// its shard's miners, and for those above. Luck needs far fewer.
const miningRounds = 100

// awaitDues goes on from a root block at which all agree, until every coin has arrived and every
// reward that is due by then is paid. It then waits for agreement again.
func (w *world) awaitDues(calm *block) {
	tip := w.mainTip()
	coins, shards := w.undelivered(tip), w.unpaid(calm, tip)
	for _, coin := range coins {
		// The next offer is at an age that is a power of two, and needs a moment.
		const moment = 4
		due := coin.covered
		for age := int64(1); due <= calm.Height+1; age *= 2 {
			due = coin.covered + age
		}
		switch {
		case tip.Height > due+moment && !w.hasReachedHome(coin):
			w.violate(arrivesOnce, "%.4v left %v at root height %d, and has not reached %v", coin.OutPoint.Hash, coin.made, coin.covered, w.home(coin.Coin))
		case tip.Height > due+miningRounds:
			w.violate(arrivesOnce, "the arrival of %.4v in %v is never mined", coin.OutPoint.Hash, w.home(coin.Coin))
		}
	}
	if len(shards) > 0 && tip.Height > calm.Height+miningRounds {
		w.violate(paidOnce, "rewards of %v were due at %v, and are not paid", shards[0], calm)
	}
	if w.now-w.rootTimes[len(w.rootTimes)-1] > recovery {
		w.violate(agreement, "the root chain stands still at %v", tip)
	}
	if len(coins)+len(shards) > 0 {
		w.after(interval, func() { w.awaitDues(calm) })
		return
	}
	w.log("all coins have arrived, and all rewards are paid")
	w.duesMet, w.agreeBy = true, w.now+recovery
	w.awaitAgreement(tip.Height)
}

func (w *world) isHeld(p shard.Position) bool {
	all, _ := w.holders(p, nil)
	return all > 0
}

// undelivered returns the coins under a root block that must still arrive. A toll is fair by
// the rates of a window before the coin's cover.
func (w *world) undelivered(tip *block) []entry {
	k := tip.audit()
	return slices.DeleteFunc(slices.Clone(k.coins), func(e entry) bool {
		if !e.Departs || k.spent[e.OutPoint] || !w.isHeld(e.made) || !w.isHeld(w.home(e.Coin)) {
			return true
		}
		return e.Toll < tip.at(e.covered-int64(w.window)).round.Toll(e.Home, e.Script)
	})
}

func (w *world) hasReachedHome(coin entry) bool {
	d := chain.Departure{Home: w.home(coin.Coin), Arrival: must(w.rules.NewArrival(coin.made, coin.Coin)).ID()}
	return slices.ContainsFunc(w.nodes, func(n *node) bool {
		return n.awake() && n.holds(d.Home) && !must(n.engine.Pool().Awaits(d))
	})
}

// unpaid returns the shards whose rewards were due at one root block, and are not paid at a later one.
func (w *world) unpaid(calm, tip *block) []shard.Position {
	every := w.homes.payoutInterval
	due := calm.at(max(0, calm.Height-w.rules.Params().Maturity) / every * every).audit()
	return slices.DeleteFunc(w.shards(), func(p shard.Position) bool {
		return !w.isHeld(p) || tip.audit().purses[p].paid >= len(due.purses[p].rewards)
	})
}

// checkMoney wants each shard of a node to have exactly the coins and the unpaid rewards of the
// books. Those let no satoshi come or go, but for the subsidy.
func (w *world) checkMoney(n *node, tip *block) {
	c := n.engine.Chain()
	for _, p := range w.shards() {
		if !n.holds(p) {
			continue
		}
		k := tip.audit().clone()
		if last := c.Tip(p); last != nil {
			for _, b := range w.history.blocks[last.Hash()].since(tip.covered(w.tree, p)) {
				k.enterBody(b)
			}
		}
		want, got := make(map[wire.OutPoint]segment.Satoshi), make(map[wire.OutPoint]segment.Satoshi)
		for _, e := range k.coins {
			if !e.Departs && !k.spent[e.OutPoint] && w.home(e.Coin) == p {
				want[e.OutPoint] = e.Value
			}
		}
		for coin, err := range c.CoinsAt(p, nil) {
			got[coin.OutPoint] += must(coin, err).Value
		}
		if !maps.Equal(want, got) || k.fault != nil {
			w.violate(conserved, "%s has %d coins in %v, and the books have %d (%v)", n.name, len(got), p, len(want), k.fault)
		}
		purse, unpaid := k.purses[p], must(c.Unpaid(p))
		if !slices.EqualFunc(purse.rewards[purse.paid:], unpaid, func(out *wire.TxOut, coin hbs.Coin) bool { return out.Value == int64(coin.Value) }) {
			w.violate(conserved, "%s has %d unpaid rewards in %v, and the books have %d", n.name, len(unpaid), p, len(purse.rewards)-purse.paid)
		}
	}
}

// timeArrivals counts how soon after its root block was mined each is first queued at its home.
func (w *world) timeArrivals(changes []peer.Change) {
	for _, change := range changes {
		if _, arrives := change.Queued.Arrival(); !arrives || w.arrived[change.Queued.ID()] {
			continue
		}
		w.arrived[change.Queued.ID()] = true
		when := "later"
		if w.now-w.history.blocks[change.Queued.Proof(0).Root()].found <= time.Second {
			when = "within a second of root cover"
		}
		w.counts[fmt.Sprint("arrivals queued ", when)]++
	}
}

// countSettled is for a root block that comes after the last to have settled.
func (w *world) countSettled(b *block) {
	if was, is := w.settled.audit(), b.audit(); w.homes != nil {
		w.counts["arrivals settled"] += is.arrivals - was.arrivals
		w.counts["payouts settled"] += is.payouts - was.payouts
		w.counts["levels opened"] += b.round.Levels() - w.settled.round.Levels()
	}
}

// countOpenings notes whether a reorganisation has undone one.
func (w *world) countOpenings(before, after *block) {
	if w.homes != nil && lastShared(before, after).round.Levels() < before.round.Levels() {
		w.counts["root reorganisations across an opening"]++
	}
}
