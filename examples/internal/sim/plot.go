package sim

import (
	"time"

	"github.com/btcsuite/btcd/txscript"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// A plot is one try of the cheat. It mines flawed blocks at one level, and names
// them from each level above in private. With a block at its aim it goes public,
// and below the root tries for one level more while its block would be the best there.
//
// The plot that aims at the root keeps a level-1 block ready for the cheat's next root
// block. The one that aims at level 1 stakes no root block, and hopes to waste those of others.
type plot struct {
	aim, level int
	branch     []shard.Position
	round      *hbs.Round
	tips       map[int]*block
	front      int  // the highest level with a block; at first one below level
	failed     bool // it could not make a block

	todo    []*flaw  // for the blocks at level, in order; nil is a sound one
	private []*block // until it goes public
	public  bool
	late    time.Duration // after which it releases all; 0 for never
	hidden  []*block
}

func (c *cheat) newPlot(aim int) *plot {
	p := &plot{aim: aim, level: c.Levels - 1, branch: c.branch, round: c.round, tips: make(map[int]*block)}
	switch {
	case c.Fault == faultInvalid:
		p.level, p.todo = c.anyLevel(aim), []*flaw{{invalid: true, chief: true}}
	case aim == 0: // everyone follows level 1, so to hide a header there fools nobody
		p.level, p.todo = 1, c.withholding(p, aBody)
	case c.Fault == faultDecoys, c.Fault == faultJammed && c.random.IntN(2) == 0:
		p.todo = c.decoys(p)
	default:
		p.level, p.todo = c.anyLevel(aim), c.withholding(p, c.random.IntN(aRun+1))
	}
	p.front = p.level + 1
	return p
}

// anyLevel returns one for a plot's flaw, which is half of the time the last. A plot for
// the root has no time to climb, and gets a lower flaw only by [cheat.promote].
func (c *cheat) anyLevel(aim int) int {
	switch {
	case aim == 0:
		return 1
	case c.random.IntN(2) == 0:
		return c.Levels - 1
	}
	return aim + c.random.IntN(c.Levels-aim)
}

// promote gives the root's plot a ladder that lacks only its level-1 block, if it has
// no block yet and there is one. A lower flaw fools more nodes, and for longer.
func (c *cheat) promote() {
	if ladder := c.plots[1]; c.plots[0].front > 1 && ladder.front == 2 && len(ladder.todo) == 0 {
		ladder.aim, c.plots[0], c.plots[1] = 0, ladder, c.newPlot(1)
	}
}

// What a plot withholds.
const (
	aBody = iota
	aHeader
	aRun
)

// withholding hides a body, a header or the start of a run. Half of the time the
// block is invalid too.
func (c *cheat) withholding(p *plot, what int) []*flaw {
	f := &flaw{invalid: c.random.IntN(2) == 0, chief: true, hidesBody: true}
	switch c.random.IntN(3) {
	case 0: // from a few seconds to a whole interval
		p.late = c.interval() >> c.random.IntN(8)
	case 1:
		f.toStrangers = true
	}
	if f.hidesHeader = what >= aHeader; what == aRun {
		return []*flaw{f, {hidesBody: true, hidesHeader: true, toStrangers: f.toStrangers}, nil}
	}
	return []*flaw{f}
}

// decoys returns as many as the cheat can mine between two honest blocks at the aim,
// and one link can name. Any stranger who asks gets their bodies, but not the invalid one's.
func (c *cheat) decoys(p *plot) []*flaw {
	mined := c.power() / c.work(p.level) * c.blockTime(p.aim).Seconds()
	todo := make([]*flaw, 1+min(int(mined/2), c.rules.MaxRun(p.level)*3/4, 100))
	padding := c.decoyPadding() * c.random.IntN(2)
	for i := range todo {
		todo[i] = &flaw{hidesBody: true, toStrangers: true, padding: padding}
	}
	// Late in the run, so that holders can accept most of the decoys.
	todo[len(todo)-1-c.random.IntN(1+len(todo)/4)] = &flaw{invalid: true, chief: true, hidesBody: true}
	return todo
}

// wants returns the level at which the plot needs its next block.
func (p *plot) wants() int {
	if len(p.todo) > 0 {
		return p.level
	}
	return max(p.front-1, 0)
}

// hopeful reports whether the plot's next block could still fool anyone.
func (c *cheat) hopeful(p *plot) bool {
	next := p.wants()
	switch {
	case p.failed:
		return false
	case p.front == 0:
		return height(&p.tips[0].Header) >= height(c.view.chain.Tip(shard.Position{})) && !c.view.chain.Has(p.tips[0].hash)
	case next < p.aim-1, next == 0 && p.aim > 0:
		return false
	case len(p.todo) > 0 || next > p.aim:
		return true
	}
	return c.canName(c.honestTip(p.branch[next]), p.tips[next+1])
}

func (c *cheat) honestTip(at shard.Position) *block {
	if tip := c.view.chain.Tip(at); tip != nil {
		return c.blocks[tip.Hash()]
	}
	return nil
}

// canName reports whether the block after previous may name a tip of its child.
func (c *cheat) canName(previous, tip *block) bool {
	return c.extends(tip, c.blocks[previous.header().Tip(tip.Position.Index%c.tree.Arity())])
}

// draft assembles the plot's next block at a level, or fails the plot.
func (c *cheat) draft(p *plot, level int) *hbs.Block {
	previous, child := p.tips[level], p.tips[level+1]
	if previous == nil {
		previous = c.honestTip(p.branch[level])
		for child != nil && !c.canName(previous, child) {
			previous = c.blocks[previous.Base.PrevBlock]
		}
	}
	lineage := c.history.Lineage(c.params.Tree, p.branch[level], previous.id(), child.id())
	contents := hbs.Contents{Position: p.branch[level], PayTo: c.users.Script(), Time: c.time()}
	for i := range contents.Seed {
		contents.Seed[i] = byte(c.random.Uint32())
	}
	if level == p.level && p.todo[0] != nil && p.todo[0].padding > 0 {
		contents.PayTo = append([]byte{txscript.OP_RETURN}, make([]byte, p.todo[0].padding)...)
	}
	lies := level == p.level && p.todo[0] != nil && p.todo[0].invalid && !c.breakRule(&contents, previous)
	b, err := p.round.Assemble(lineage, contents)
	if err == nil && lies {
		b.Beacon[0]++
		err = b.Commit()
	}
	// Honest forks, or a run that is too long, can have left no block to make.
	if p.failed = err != nil || (level > 0 && !c.extends(previous, c.covered(p.round, p.branch[:level+1]))); p.failed {
		return nil
	}
	return b
}

// breakRule has the contents spend a coin again, or make a million coins from nothing.
// If it reports that it has not, the header is to lie about the children.
func (c *cheat) breakRule(contents *hbs.Contents, previous *block) (done bool) {
	switch c.random.IntN(3) {
	case 0:
		for b := previous; b != nil; b = c.blocks[b.Base.PrevBlock] {
			if len(b.Txs) > 1 {
				contents.Txs = b.Txs[1:2]
				return true
			}
		}
	case 1:
		if contents.Position.Level < c.Levels-1 {
			return false
		}
	}
	contents.Fees = 1_000_000 * segment.BTC
	return true
}

// advance takes a block that the plot has won.
func (c *cheat) advance(p *plot, b *block) {
	level := b.Position.Level
	p.tips[level], p.front, p.private = b, min(p.front, level), append(p.private, b)
	if level == p.level {
		if b.flaw, p.todo = p.todo[0], p.todo[1:]; b.flaw != nil {
			b.flaw.block, b.carries, p.hidden = b, append(b.carries, b.flaw), append(p.hidden, b)
		}
	}
	if level == 0 {
		var err error
		p.round, err = p.round.Next(&b.Header)
		c.ok(c.node, err)
	}
	if len(p.todo) > 0 || p.front > p.aim {
		return
	}
	if !p.public {
		c.goPublic(p)
	}
	for _, b := range p.private {
		c.push(b)
	}
	p.private = nil
}

func (c *cheat) goPublic(p *plot) {
	p.public = true
	for _, b := range p.hidden {
		b.flaw.reached = c.Levels
		c.flaws = append(c.flaws, b.flaw)
	}
	if p.late > 0 {
		c.after(p.late, func() {
			for _, b := range p.hidden {
				b.flaw.hidesBody, b.flaw.hidesHeader = false, false
				c.push(b)
			}
		})
	}
}
