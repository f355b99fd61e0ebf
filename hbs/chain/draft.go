package chain

import (
	"fmt"
	"slices"
	"time"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/coins"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/shard"
)

// Ready reports whether the next block at p can be mined. A concurrent shard
// always can, and a merged one if it is held. In lockstep it must lack a block of this round, and its children
// must have theirs.
func (c *Chain) Ready(p shard.Position) bool {
	round, anchor := c.Round(), c.index.Tip()
	children := c.params.Tree.Children(p)
	if !round.Mines(p) || !c.Follows(p) || (children != nil && !c.Follows(children[0])) {
		return false
	}
	if c.params.Structure.Paced() {
		return c.params.Structure != hbs.Merged || c.Holds(p)
	}
	done := func(p shard.Position) bool {
		tip := c.index.Track(p).Tip()
		return tip != nil && tip.Anchor == anchor
	}
	for _, child := range children {
		if round.Mines(child) && !done(child) {
			return false
		}
	}
	return !done(p)
}

// A Draft is a block in the making. It builds on what was best when it was
// made, and stays valid, if stale, when the chain moves on.
type Draft struct {
	node    *index.Node // as it would be in the index
	ledger  *ledger
	lineage hbs.Lineage
	txs     []*hbs.Tx
	room    int
	vote    bool
}

// Draft starts the next block at p, which names all that is known of its
// children. Of a shard that is followed but not held it can make an empty block,
// but for the merged structure. Under the home-shard rule it starts with the payout that is due.
func (c *Chain) Draft(p shard.Position) (*Draft, error) {
	if !c.Ready(p) || c.config.Mode == Light {
		return nil, fmt.Errorf("%w: %v", ErrNotReady, p)
	}
	n := c.index.Next(p)
	peaks, err := c.scheme.peaks(n.Prev)
	if err != nil {
		return nil, err
	}
	d := &Draft{node: n, ledger: c.storedLedger(p, n.Anchor, n.Prev, c.index.PastOf(n)), room: c.MaxTxWeight()}
	d.name(d.toName(), peaks)
	payout, err := c.scheme.opening(n)
	if err != nil {
		return nil, err
	}
	if payout != nil {
		d.enter(coins.Spend{Tx: payout})
	}
	return d, nil
}

// Idle reports whether the block would be of no use to anyone: it has no subsidy and no
// transaction, and names nothing new. Only a deep shard of the home-shard rule can be idle,
// and a miner then leaves its slot empty.
func (d *Draft) Idle() bool {
	names := func(run hbs.Run) bool { return len(run.New) > 0 }
	return d.ledger.Position.Level >= d.ledger.chain.rules.MintLevels() && len(d.txs) == 0 && !slices.ContainsFunc(d.lineage.Children, names)
}

// Vote sets whether the block, if it is a root block of a growing tree, votes for opening the next level.
func (d *Draft) Vote(yes bool) { d.vote = yes }

func (d *Draft) name(tips []*index.Node, peaks hbs.Peaks) {
	d.node.Name(tips)
	d.lineage = d.ledger.chain.index.Lineage(d.node)
	d.lineage.Peaks = peaks
}

// toName returns the last block of each child that a draft may name.
func (d *Draft) toName() (tips []*index.Node) {
	c := d.ledger.chain
	for i, child := range c.params.Tree.Children(d.ledger.Position) {
		tip, named := c.index.Track(child).Tip(), d.node.Own().Child(i)
		if limit := c.rules.MaxRun(child.Level); tip.Length()-named.Length() > limit {
			tip = tip.Ancestor(named.Length() + limit - 1)
		}
		for tip != named && c.nameable != nil && !c.nameable(refOf(tip)) {
			tip = tip.Prev
		}
		tips = append(tips, tip)
	}
	return tips
}

// NameOnly makes drafts name a child's blocks only up to the last that passes a
// test, which must not call the chain. Package dispute sets it, so that a block
// of another branch stands for a while first. Lockstep structures ignore it.
//
// It serves the engine: a program that runs a ledger's Node need not call it.
func (c *Chain) NameOnly(test func(Ref) bool) {
	if c.params.Structure.Paced() {
		c.nameable = test
	}
}

// Current reports whether a new draft would build on the same blocks.
func (d *Draft) Current() bool {
	return d.onTip() && d.node.Names(d.toName())
}

// Renew makes the draft name its children's latest blocks, and keeps its
// transactions. It cannot, and says no, once its own shard or the root has moved
// on, or in a lockstep structure.
func (d *Draft) Renew() bool {
	if !d.onTip() || !d.ledger.chain.params.Structure.Paced() {
		return false
	}
	d.name(d.toName(), d.lineage.Peaks)
	return true
}

func (d *Draft) onTip() bool {
	return d.node.Anchor == d.ledger.chain.index.Tip() && d.node.Prev == d.node.Track.Tip()
}

// Add validates a transaction and appends it, with any citations that it needs.
// After an error the draft is as it was.
func (d *Draft) Add(tx *hbs.Tx) error {
	l := d.ledger
	if !l.chain.Holds(l.Position) {
		return fmt.Errorf("%w: %v", ErrNotHeld, l.Position)
	}
	if err := l.chain.index.Wake(l.Anchor); err != nil {
		return err
	}
	if err := l.Anchor.Round.CheckPlace(l.Position, tx); err != nil {
		return err
	}
	s, err := l.offer(tx, d.room)
	if err == nil {
		err = l.chain.validator.CheckScripts(s)
	}
	if err != nil {
		return err
	}
	d.enter(s)
	return nil
}

func (d *Draft) enter(s coins.Spend) {
	d.ledger.Enter(s)
	d.txs = append(d.txs, s.Tx)
	d.room -= s.Tx.Weight()
}

// Room returns the weight that still fits.
func (d *Draft) Room() int { return d.room }

// SigOpRoom returns the cost of signature operations that still fits.
func (d *Draft) SigOpRoom() int {
	return d.ledger.chain.params.MaxSigOps - reservedSigOps - d.ledger.SigOps()
}

// Block returns the block, which lacks only its work. Subsidy and fees go to
// the script payTo; seed is the miner's random part in the beacon.
func (d *Draft) Block(payTo []byte, seed [32]byte, now time.Time) (*hbs.Block, error) {
	l := d.ledger
	if err := l.chain.index.Wake(l.Anchor); err != nil {
		return nil, err
	}
	b, err := l.Anchor.Round.Assemble(d.lineage, hbs.Contents{
		Position: l.Position, Txs: d.txs, Fees: l.Fees(), PayTo: payTo, Seed: seed, Vote: d.vote, Time: now,
	})
	if err != nil {
		return nil, err
	}
	if weight, limit := b.Weight(), l.chain.params.MaxWeight; weight > limit {
		return nil, fmt.Errorf("%w: a payout script of %d bytes takes the block to %d, want at most %d", hbs.ErrWeight, len(payTo), weight, limit)
	}
	if err := l.Fits(coins.Coinbase(b.Txs[0])); err != nil {
		return nil, err
	}
	return b, nil
}
