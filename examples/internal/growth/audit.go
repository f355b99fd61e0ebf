package growth

import (
	"bytes"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// settling is the number of root blocks after which a wallet calls a payment settled.
const settling = 6

func (w *world) audit() (*Result, error) {
	r := &Result{Config: w.Config, Stages: w.stages, Duration: w.now}
	tip, followers := w.commonTip()
	k := keepBooks(w.rules, &w.history, tip)
	r.RootBlocks, r.NodesAgreeing, r.Levels = k.height, len(followers), followers[0].chain().Round().Levels()
	r.Forgeries, r.FirstDay, r.Costs = w.auditForgeries(), w.auditSavers(k), w.auditCosts()
	var err error
	r.Coins, err = w.auditCoins(k, followers)
	r.Verdicts = r.verdicts()
	return r, err
}

// commonTip returns the root block that the most honest nodes end with, and those nodes.
func (w *world) commonTip() (tip chainhash.Hash, followers []*node) {
	byTip := make(map[chainhash.Hash][]*node)
	for _, n := range w.nodes {
		if byTip[n.tip] = append(byTip[n.tip], n); len(byTip[n.tip]) > len(byTip[tip]) {
			tip = n.tip
		}
	}
	return tip, byTip[tip]
}

// auditForgeries keeps the books of every root chain that an honest node ever had. One that
// another continues is done with that, unless a node ends there.
func (w *world) auditForgeries() (f Forgeries) {
	continued, final := make(map[chainhash.Hash]bool), make(map[chainhash.Hash]bool)
	for _, tip := range w.tips {
		if h := w.history.Header(tip); h != nil {
			continued[h.Base.PrevBlock] = true
		}
	}
	for _, n := range w.nodes {
		final[n.tip] = true
	}
	covered, settled := make(map[chainhash.Hash]bool), make(map[chainhash.Hash]bool)
	for _, tip := range w.tips {
		if continued[tip] && !final[tip] {
			continue
		}
		k := keepBooks(w.rules, &w.history, tip)
		for id, height := range k.forged {
			confirmations := int(1 + k.height - height)
			if covered[id], f.MostConfirmations = true, max(f.MostConfirmations, confirmations); final[tip] || confirmations >= settling {
				settled[id] = true
			}
		}
	}
	for _, s := range w.stages {
		f.Published += s.Forgeries
	}
	if w.attacker != nil {
		f.Followed = w.attacker.followed
	}
	f.Covered, f.Settled = len(covered), len(settled)
	return f
}

func (w *world) auditCoins(k *books, followers []*node) (c Coins, _ error) {
	for _, s := range w.stages {
		c.Payments += s.Payments
	}
	for _, coin := range w.users.spent {
		if !k.spent[coin] {
			c.Unspent++
		}
	}
	for home, coins := range k.byHome() {
		known, err := knownAt(home, followers)
		if err != nil {
			return c, err
		}
		for _, coin := range coins {
			if c.Audited++; coin.Departs {
				c.NotArrived++
			} else if !known[coin.OutPoint] {
				c.Unheld++
			}
		}
	}
	return c, nil
}

// knownAt returns the coins that the first of some nodes to hold a shard would let be spent there.
func knownAt(home shard.Position, nodes []*node) (map[wire.OutPoint]bool, error) {
	known := make(map[wire.OutPoint]bool)
	if i := slices.IndexFunc(nodes, func(n *node) bool { return n.holds(home) }); i >= 0 {
		for coin, err := range nodes[i].chain().CoinsAt(home, nil) {
			if err != nil {
				return nil, err
			}
			known[coin.OutPoint] = true
		}
	}
	return known, nil
}

// auditSavers wants most of each pair's funds to have come to their addresses since the last
// opening, and their wallets to be able to spend that.
func (w *world) auditSavers(k *books) (f FirstDay) {
	for pair := range slices.Chunk(w.savers, 2) {
		var moved, spendable segment.Satoshi
		for _, s := range pair {
			for _, coin := range k.coins {
				if bytes.Equal(coin.Script, s.script) && !coin.Departs && coin.height >= w.stage().Height {
					moved, f.DeepestLevel = moved+coin.Value, max(f.DeepestLevel, coin.Home)
				}
			}
			if err := w.sync(s); err != nil && s.trouble == nil {
				s.trouble = err
			}
			if spendable += s.account.Balance().Spendable; s.trouble != nil {
				f.Trouble = append(f.Trouble, s.trouble.Error())
			}
		}
		if f.Pairs++; 4*moved >= 3*pair[0].funds && spendable == moved && pair[0].trouble == nil && pair[1].trouble == nil {
			f.Working++
		}
	}
	return f
}

func (w *world) auditCosts() Costs {
	c := Costs{Budget: smallBudget}
	for _, n := range w.nodes {
		c.Most, c.MostToJoin = max(c.Most, n.meter.most), max(c.MostToJoin, n.meter.joining)
		c.MostLeaves = max(c.MostLeaves, w.tree.Width(max(0, w.round.Levels()-1-n.engine.Scope().Hold.Level)))
		if n.meter.most > smallBudget {
			c.Over++
		}
	}
	return c
}
