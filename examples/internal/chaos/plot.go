package chaos

import (
	"slices"

	"github.com/hbslib/go-hbs/examples/internal/simnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/internal/merklelog"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// An attack is what the attacker of a scenario does.
type attack string

const (
	// invalidBlocks publishes forgeries, and mines on them.
	invalidBlocks attack = "invalid blocks"
	// withheldBlocks shows only the header of a block, forged or not, and may release it late.
	withheldBlocks attack = "withheld blocks"
	// decoys hides a withheld block among headers that wait for ever.
	decoys attack = "decoys"
	// falseAlerts lists good blocks as missing, and keeps a condemned fork alive beside them.
	falseAlerts attack = "false alerts"
	// confessions forges in a shard without an honest holder, and later shows the fault.
	confessions attack = "confessions"
	// privateForks mines valid blocks in secret, with a rival spend of a coin.
	privateForks attack = "private forks"
	// lateForks shows such a fork only once holders have pruned its start, so that it is a rival
	// to those alone who keep all blocks. It also raises false alerts.
	lateForks attack = "late forks"
)

var attacks = []attack{invalidBlocks, withheldBlocks, decoys, falseAlerts, confessions, privateForks, lateForks}

// A plot is a leaf block and what the attacker has built on it.
type plot struct {
	blocks   []*block // each on the one before
	secret   bool
	patience int // root blocks that it will still add
}

func (p *plot) top() *block { return p.blocks[len(p.blocks)-1] }

func (p *plot) publicRoots() []*block {
	if p == nil || p.secret {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(p.blocks), func(b *block) bool { return b.Position != root })
}

// hash spends a try. The attacker pays only for root blocks, and gets all below for free.
func (a *attacker) hash() {
	main, p := a.mainTip(), a.plot
	goesOn := p != nil && p.patience > 0 && p.top().Position == root
	parent := main
	if goesOn {
		parent = p.top()
	}
	bits, _ := parent.round.Target(0)
	// A late fork is a rival only if it has nearly all the luck that the runs allow.
	if hit := a.hits(bits) || (a.attack == lateForks && a.hits(bits)); !hit || !a.mayFind(parent, true) {
		return
	}
	switch {
	case a.attack == confessions:
		a.plantConfession(main)
	case goesOn:
		b := a.mine(a.draft(parent, root, parent, nil))
		if p.blocks, p.patience = append(p.blocks, b), p.patience-1; !p.secret {
			a.publish(b)
		}
	default:
		a.beginPlot(main)
	}
}

func (a *attacker) beginPlot(anchor *block) {
	leaf, _ := a.tree.Ancestor(pick(a.dice, a.leavesOf(chain.Scope{})), a.lastLevel(anchor.round))
	hides := a.attack == withheldBlocks || a.attack == decoys
	secret := a.attack == privateForks || a.attack == lateForks
	forges := !secret && (!hides || a.oneIn(2))
	first := a.mineLeaf(anchor, leaf, forges)
	if first == nil {
		return
	}
	first.withheld, first.flaws = hides, append(first.flaws, first)
	p := &plot{blocks: []*block{first}, secret: secret, patience: a.IntN(3)}
	kind := a.attack
	if kind == falseAlerts {
		kind, p.patience = invalidBlocks, disputeDepth+a.IntN(pruneDepth)
	}
	// It may leave the last steps to honest miners.
	for at, more := a.tree.Parent(leaf); more && (p.secret || !a.oneIn(3)); at, more = a.tree.Parent(at) {
		p.blocks = append(p.blocks, a.mine(a.draft(anchor, at, anchor.covered(a.tree, at), p.top())))
	}
	a.plot = p
	a.counts["attacks: "+string(kind)]++
	if a.attack == decoys {
		a.scatterDecoys(anchor, leaf)
	}
	if !p.secret {
		a.publish(p.blocks...)
		a.smuggle(p)
	}
	release := func() {
		a.log("the attacker releases %v", p.blocks)
		p.secret, first.withheld = false, false
		a.publish(p.blocks...)
	}
	switch {
	case a.attack == lateForks:
		p.patience = 2 * pruneDepth
		a.once(func() bool { return a.mainTip().Height > anchor.Height+pruneDepth+1 }, func() {
			release()
			for range 4 {
				a.after(a.between(0, interval), func() { a.cryWolfAt(a.mainTip(), pruneDepth) })
			}
		})
	case p.secret || (hides && a.oneIn(2)):
		a.after(a.between(0, 2*interval), release)
	}
}

// mineLeaf returns a block with a payment to the attacker, or nil if the shard has no coin for that.
func (a *attacker) mineLeaf(anchor *block, leaf shard.Position, forges bool) *block {
	var tx *hbs.Tx
	switch {
	case a.homes == nil:
		tx = a.loot(anchor, leaf, forges)
	case leaf != root && anchor.round.Mines(leaf):
		tx = a.plotAtHome(anchor, leaf, forges)
	}
	if tx == nil {
		return nil
	}
	b := a.mine(a.draft(anchor, leaf, anchor.covered(a.tree, leaf), nil, tx))
	if b.forged = forges; forges {
		a.log("%v is a forgery", b)
	}
	return b
}

// loot spends a coin of genesis. A forgery spends it again, or pays out more than it has.
func (a *attacker) loot(anchor *block, leaf shard.Position, forges bool) *hbs.Tx {
	k := anchor.audit()
	coins := slices.DeleteFunc(slices.Clone(a.rules.Params().Genesis.Coins), func(coin hbs.Coin) bool {
		return a.home(coin) != leaf || (k.spent[coin.OutPoint] && !forges)
	})
	if len(coins) == 0 {
		return nil
	}
	coin := pick(a.dice, coins)
	value := coin.Value - fee
	if forges && !k.spent[coin.OutPoint] {
		value = 1000 * segment.BTC
	}
	return a.spend(coin, lootScript, value)
}

// scatterDecoys publishes headers whose previous blocks do not exist. It also offers the
// dossier of a header that was mined for another network, where it may have cost nothing.
func (a *attacker) scatterDecoys(anchor *block, leaf shard.Position) {
	for range 1 + a.IntN(6) {
		draft := a.draft(anchor, leaf, anchor.covered(a.tree, leaf), nil)
		_, _ = a.Read(draft.Base.PrevBlock[:]) // dice cannot fail
		decoy := a.mine(must(draft, draft.Commit()))
		decoy.withheld = true
		a.publish(decoy)
	}
	if a.oneIn(3) {
		draft := a.draft(anchor, leaf, nil, nil)
		draft.Base.Version++
		foreign := a.solve(must(draft, draft.Commit()))
		dossier := hbs.Dossier{Path: []*hbs.Header{&foreign.Header}}
		a.after(interval/2, func() {
			a.offer(simnet.Dossier, chain.Ref{Hash: foreign.Hash(), Position: leaf}, must(dossier.Encode()))
		})
	}
}

// plantConfession shows the header of a forgery, which honest miners name, and its dossier
// once they have built on that for some time.
func (a *attacker) plantConfession(anchor *block) {
	if a.plot != nil {
		return
	}
	b := a.mineLeaf(anchor, *a.vacant, true)
	if b == nil {
		return
	}
	b.unwatched, a.plot = true, &plot{blocks: []*block{b}}
	a.publish(b)
	dossier := hbs.Dossier{Path: []*hbs.Header{&b.Header}, Txs: b.Txs, Peaks: peaksOf(b.prev)}
	if b.prev != nil {
		dossier.Context = []*hbs.Header{b.prev.Bare()}
	}
	height := anchor.Height + 2 + int64(a.IntN(pruneDepth-2))
	a.once(func() bool { return a.mainTip().Height >= height }, func() {
		a.log("the attacker confesses to %v", b)
		a.counts["attacks: "+string(confessions)]++
		a.offer(simnet.Dossier, b.ref(), must(dossier.Encode()))
		a.after(interval/2, func() { a.plot = nil })
	})
}

// draft assembles the block after prev, which may name one new block of a child.
func (a *attacker) draft(anchor *block, p shard.Position, prev, named *block, txs ...*hbs.Tx) *hbs.Block {
	lineage := hbs.Lineage{Previous: prev.header(), Peaks: peaksOf(prev)}
	for i, child := range a.tree.Children(p) {
		run := hbs.Run{Last: prev.tip(i).header()}
		if named != nil && named.Position == child {
			run.New = []*hbs.Header{&named.Header}
		}
		lineage.Children = append(lineage.Children, run)
	}
	contents := hbs.Contents{Position: p, Txs: txs, Fees: feesOf(txs), PayTo: minerScript, Vote: true, Time: a.clock()}
	_, _ = a.Read(contents.Seed[:]) // dice cannot fail
	return must(anchor.round.Assemble(lineage, contents))
}

func (a *attacker) solve(draft *hbs.Block) *hbs.Block {
	slots := hbs.Slots{Anchor: draft.Anchor}
	slots.Leaves[draft.Position.Level] = draft.Base.MerkleRoot
	return draft.Sealed(slots.Carrier(draft.Position.Level, a.grind(slots.Commitment(), pow.Compact(draft.Base.Bits))))
}

func (a *attacker) mine(draft *hbs.Block) *block { return a.record(a.solve(draft), "the attacker") }

// peaksOf works out those of a block's logs from the bodies of its chain.
func peaksOf(tip *block) (peaks hbs.Peaks) {
	for log := range peaks {
		var size int64
		for _, b := range tip.since(nil) {
			if b.header() != nil {
				leaves := b.Leaves(hbs.Log(log))
				peaks[log], _ = merklelog.Append(peaks[log], size, leaves)
				size += int64(len(leaves))
			}
		}
	}
	return peaks
}
