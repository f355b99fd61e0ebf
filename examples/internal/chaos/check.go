package chaos

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/shard"
)

// A Check is a promise that a run can break.
type Check string

const (
	soundCoins   Check = "no coin is spent twice or made from nothing"
	staysSettled Check = "no settled payment is lost"
	shortUndoing Check = "a dispute undoes less than the dispute depth"
	lastCopy     Check = "no last copy of a shard is deleted"
	staysHeld    Check = "a node drops only what another holds"
	noHonestBan  Check = "no honest peer is banned"
	boundedSpace Check = "memory stays bounded"
	trueBalance  Check = "a balance is true"
	minesOn      Check = "a node on the best chain mines on"
	agreement    Check = "all agree once the faults end"
	arrivesOnce  Check = "a coin with a fair toll arrives, and once"
	paidOnce     Check = "every reward is paid, and once"
	conserved    Check = "money is conserved"
	asModelled   Check = "disputes go as in the model"
	keepsRunning Check = "a node keeps running"
)

// violate ends the run.
func (w *world) violate(check Check, format string, args ...any) {
	if w.violation != nil {
		return
	}
	w.violation, w.over = &Violation{Check: check, Seconds: w.now.Seconds(), Detail: fmt.Sprintf(format, args...)}, true
	w.log("VIOLATED: %s: %s", check, w.violation.Detail)
	for _, n := range w.nodes {
		if n.engine != nil {
			w.trace = append(w.trace, fmt.Sprintf("%s is at %v", n.name, n.tip))
			w.trace = append(w.trace, strings.Split(strings.TrimSpace(n.engine.String()), "\n")...)
		}
	}
	w.violation.Trace = slices.Clone(w.trace)
}

// checkChain runs whenever a node's chain or state has changed.
func (w *world) checkChain(n *node, changes []peer.Change) {
	w.checkDisputes(n)
	c, before := n.engine.Chain(), n.tip
	for _, change := range changes {
		for _, ref := range change.Accepted {
			if b := w.history.blocks[ref.Hash]; b.forged && c.Holds(b.Position) {
				w.violate(soundCoins, "%s holds %v, and accepts the forgery %v", n.name, b.Position, b)
			}
		}
	}
	w.timeArrivals(changes)
	if n.tip = w.history.blocks[c.Round().Anchor()]; !n.tip.extends(before) {
		w.log("%s leaves %v for %v", n.name, before, n.tip)
		w.counts["root reorganisations"]++
		w.countOpenings(before, n.tip)
	}
	if n.state != peer.Synced {
		return
	}
	if n.astray {
		if n.astray = n.side != 0 || !n.tip.extends(w.mainTip().at(w.mainTip().Height-1)); n.astray {
			return
		}
	} else if before.Height-n.tip.Height >= disputeDepth {
		w.violate(shortUndoing, "%s falls from %v to %v", n.name, before, n.tip)
	}
	if !n.tip.extends(n.settled) {
		w.violate(staysSettled, "%s had %v settled, and is now at %v, which lacks it", n.name, n.settled, n.tip)
	}
	if deep := n.tip.at(n.tip.Height - w.settleDepth() + 1); deep.Height > n.settled.Height {
		n.settled = deep
		w.settle(n, deep)
	}
}

// settle takes note of a root block that a node has at the settling depth.
func (w *world) settle(n *node, b *block) {
	switch {
	case b.audit().fault != nil:
		broken := breach{Check: soundCoins}
		_ = errors.As(b.audit().fault, &broken)
		w.violate(broken.Check, "%s settles %v, although %v", n.name, b, b.audit().fault)
	case b.extends(w.settled):
		w.counts["payments settled"] += b.audit().payments - w.settled.audit().payments
		w.countSettled(b)
		w.settled = b
	case !w.settled.extends(b):
		w.violate(staysSettled, "%s settles %v, but its rival %v has settled", n.name, b, w.settled)
	}
}

// checkLaggard is for a node that finds itself too far behind for blocks to help.
func (w *world) checkLaggard(n *node, event peer.EventKind) {
	if !n.astray && n.tip == w.mainTip() && !slices.ContainsFunc(w.nodes, func(other *node) bool { return other.tip.work > n.tip.work }) {
		w.violate(minesOn, "%s has the most work at %v, and says: %s", n.name, n.tip, event)
	}
}

func (w *world) checkBan(n *node, d peer.Drop) {
	if slices.ContainsFunc(w.nodes, func(other *node) bool { return other.name == d.ID }) {
		w.violate(noHonestBan, "%s bans %s: %v", n.name, d.ID, d.Reason)
	} else {
		w.counts["bans of the attacker"]++
	}
}

// checkCopies wants the settled blocks of each shard on some disk, as it would be found
// after a crash. It runs whenever a node may have deleted more than it prunes.
func (w *world) checkCopies(changed *node) {
	wanted := slices.DeleteFunc(w.shards(), func(p shard.Position) bool {
		b := w.settled.covered(w.tree, p)
		return b.header() == nil || b.unwatched
	})
	for _, n := range append([]*node{changed}, w.nodes...) {
		if !slices.ContainsFunc(wanted, changed.hasHeld) {
			return
		}
		if slices.ContainsFunc(wanted, n.hasHeld) {
			wanted = n.lackedOnDisk(wanted)
		}
	}
	if i := slices.IndexFunc(wanted, changed.hasHeld); i >= 0 {
		w.violate(lastCopy, "no disk has %v, which has settled", w.settled.covered(w.tree, wanted[i]))
	}
}

func (n *node) hasHeld(p shard.Position) bool {
	return slices.ContainsFunc(n.scopes, func(s chain.Scope) bool { return s.Holds(n.w.tree, p) })
}

// lackedOnDisk returns those of some shards whose settled blocks the node's disk does not have.
func (n *node) lackedOnDisk(shards []shard.Position) []shard.Position {
	w := n.w
	for _, scope := range slices.Backward(n.scopes) {
		c, err := chain.Open(w.rules, n.chainConfig(scope, n.disk.image()))
		if err != nil {
			continue
		}
		spares := make(map[*block]bool)
		for spare, err := range c.Spares() {
			if err == nil && len(spare.Txs) > 0 {
				spares[w.history.blocks[spare.Hash()]] = true
			}
		}
		return slices.DeleteFunc(shards, func(p shard.Position) bool {
			b := w.settled.covered(w.tree, p)
			for spares[b] {
				b = b.prev
			}
			tip := c.Tip(p)
			return c.Holds(p) && (b.header() == nil || c.Has(b.hash) || (tip != nil && w.history.blocks[tip.Hash()].extends(b)))
		})
	}
	return shards
}

// A question is one for the wallet's balance.
type question struct {
	asker    *node
	asked    time.Duration
	settled  *block // by then
	lossless bool   // the links were, by then
}

// checkBalance wants every coin that had settled and that nobody has tried to spend, unless
// its shards are said to be unreachable, and no coin whose spend had settled.
func (w *world) checkBalance(q question, r peer.Result) {
	name := q.asker.name
	if q.asker.unsteady >= q.asked {
		return
	}
	if r.Err != nil {
		w.violate(trueBalance, "%s is synced, and fails: %v", name, r.Err)
	}
	w.counts["balances checked"]++
	unreachable := func(p shard.Position) bool { return slices.Contains(r.Funds.Unreachable, p) }
	listed := make(map[wire.OutPoint]bool)
	for _, coin := range r.Funds.Coins {
		listed[wire.OutPoint(coin.OutPoint)] = true
	}
	books := q.settled.audit()
	for _, coin := range books.coins {
		switch home := w.home(coin.Coin); {
		case books.spent[coin.OutPoint] && listed[coin.OutPoint]:
			w.violate(trueBalance, "%s lists %.4v, whose spend in %v had settled", name, coin.OutPoint.Hash, home)
		case listed[coin.OutPoint], w.offered[coin.OutPoint], coin.Departs, !bytes.Equal(coin.Script, walletScript):
		case !unreachable(coin.made) && !unreachable(home):
			w.violate(trueBalance, "%s leaves out %.4v, which had settled in %v", name, coin.OutPoint.Hash, coin.made)
		}
	}
	if !q.lossless || w.troubled || w.lastTrouble >= q.asked {
		return
	}
	for _, n := range w.nodes {
		if i := slices.IndexFunc(r.Funds.Unreachable, n.holds); i >= 0 && n.steady() && n.unsteady < q.asked-2*interval && q.asker.unsteady < q.asked-interval {
			w.violate(trueBalance, "%s calls %v unreachable, which %s holds", name, r.Funds.Unreachable[i], n.name)
		}
	}
}

// awaitAgreement waits for all nodes to be synced at one root block of some height.
func (w *world) awaitAgreement(height int64) {
	tip := w.nodes[0].tip
	dissenter := slices.IndexFunc(w.nodes, func(n *node) bool { return !n.steady() || n.tip != tip })
	switch agreed := dissenter < 0 && tip.Height >= height && !w.troubled; {
	case agreed && w.homes != nil && !w.duesMet:
		w.awaitDues(tip)
	case agreed:
		w.log("all agree on %v", tip)
		w.resting = true
		w.after(2*interval, func() { w.checkEnd(height) })
	case w.now < w.agreeBy:
		w.after(interval/4, func() { w.awaitAgreement(height) })
	case dissenter < 0:
		w.violate(agreement, "the root chain stands still at %v", tip)
	default:
		n := w.nodes[dissenter]
		w.violate(agreement, "%s is %v at %v, and the best block is %v", n.name, n.state, n.tip, w.mainTip())
	}
}

// checkEnd holds the chain on which all have agreed against the books. The miners rest
// meanwhile, so all of it counts as settled.
func (w *world) checkEnd(height int64) {
	tip := w.nodes[0].tip
	if slices.ContainsFunc(w.nodes, func(n *node) bool { return !n.steady() || n.tip != tip }) {
		w.resting = false
		w.awaitAgreement(height)
		return
	}
	w.settle(w.nodes[0], tip)
	w.checkMemory()
	for _, n := range w.nodes {
		if w.checkHoldings(n, tip.audit()); w.homes != nil {
			w.checkMoney(n, tip)
		}
	}
	w.checkCopies(w.nodes[0])
	w.askBalance(pick(w.dice, w.steadyNodes()), func() { w.over = true })
	w.after(2*time.Minute, func() { w.violate(trueBalance, "the last question has no answer") })
}

// checkHoldings wants a node to know every payment and spend of its shards.
func (w *world) checkHoldings(n *node, k *books) {
	c := n.engine.Chain()
	for _, coin := range k.coins {
		if known, err := c.Coin(coin.OutPoint); n.holds(coin.made) && (err != nil || known.Value != coin.Value) {
			w.violate(staysSettled, "%s has lost the coin %.4v of %v: %v", n.name, coin.OutPoint.Hash, coin.made, err)
		}
		if spent, err := c.Spent(coin.OutPoint); n.holds(w.home(coin.Coin)) && k.spent[coin.OutPoint] && !coin.Departs && !spent {
			w.violate(soundCoins, "%s has forgotten that %.4v is spent: %v", n.name, coin.OutPoint.Hash, err)
		}
	}
}

// checkMemory lets a node keep so much for each block and alert, which have cost work, and
// nothing for time or messages. One that prunes may keep only root headers of the old blocks.
func (w *world) checkMemory() {
	const fixedBytes, blockBytes, txBytes, alertBytes = 64 << 10, 4 << 10, 2 << 10, 2 << 10
	for _, n := range w.nodes {
		if n.engine == nil {
			continue
		}
		blocks, txs, old := 0, 0, int64(-1)
		if n.prunes && n.steady() {
			old = n.tip.Height - 2*pruneDepth
		}
		for _, b := range w.history.blocks {
			if b.Position == root || w.history.blocks[b.Anchor].Height > old {
				if blocks++; w.homes != nil && len(b.Txs) > 0 {
					txs += len(b.Txs) - 1 // idle shards make few blocks, which are the fuller
				}
			}
		}
		if bytes, most := footprint(n.engine), fixedBytes+blocks*blockBytes+txs*txBytes+w.alerts*alertBytes; bytes > most {
			w.violate(boundedSpace, "%s takes %d bytes for %d blocks and %d alerts, want at most %d", n.name, bytes, blocks, w.alerts, most)
		}
		for _, d := range n.engine.Chain().Disputes() {
			if w.history.blocks[d.Hash] == nil {
				w.violate(boundedSpace, "%s stores a dispute about %v, which has no work for this network", n.name, w.history.name(d.Ref))
			}
		}
	}
}
