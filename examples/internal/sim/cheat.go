package sim

import (
	"math/rand/v2"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/examples/internal/simnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/shard"
)

// Kinds of -fault.
const (
	faultNone        = "none"
	faultInvalid     = "invalid"
	faultWithheld    = "withheld"
	faultDecoys      = "decoys"
	faultFalseAlerts = "false-alerts"
	faultJammed      = "jammed"
)

var faultKinds = []string{faultNone, faultInvalid, faultWithheld, faultDecoys, faultFalseAlerts, faultJammed}

// A cheat is the miner of -fault. While the load lasts it works on one branch a
// round, with a plot for each level at once, and starts a plot again as soon as
// honest blocks have made it hopeless. A root block that no plot wants is an honest one.
//
// It has no chain, and assembles its blocks itself. It sees what an honest holder
// of its branch does, and poses to every node as peers that hold the whole tree.
type cheat struct {
	*world
	node    *node
	random  *rand.Rand
	history simnet.History

	view   *node
	round  *hbs.Round // of the view, when the branch was chosen
	branch []shard.Position
	plots  []*plot // by the level at which each goes public

	flaws  []*flaw
	rooted []*block // root blocks that are the first to cover a flaw
	pipes  map[*node][]*pipe
	barred map[*node]int // connections that a node has closed, and that are yet to be replaced
	named  int
	alerts map[chainhash.Hash][]byte // its false ones, by their work
}

func (w *world) startCheat() {
	c := w.cheat
	if c == nil {
		return
	}
	c.random, c.pipes, c.alerts = newRandom(w.Seed, streamCheat), make(map[*node][]*pipe), make(map[chainhash.Hash][]byte)
	c.barred = make(map[*node]int)
	if w.watched() && (w.Fault == faultFalseAlerts || w.Fault == faultJammed) {
		c.cryWolf()
	}
	c.think()
	c.after(c.duration()+c.scaled(aftermath), c.stopIfDrained)
}

func (c *cheat) active() bool { return c.now < c.duration() }

// power returns its hashes per second.
func (c *cheat) power() float64 { return hashRate * c.Attacker / (1 - c.Attacker) }

// think brings the plots up to date with the honest chains, and puts the hashes
// where they are wanted. It runs whenever the view's chain has changed.
func (c *cheat) think() {
	if c.view == nil || !c.view.ready() || c.view.chain.Round() != c.round {
		c.chooseBranch()
	}
	wanted := []int{0}
	for aim, p := range c.plots {
		if c.Fault == faultFalseAlerts {
			break
		}
		if p == nil || !c.hopeful(p) {
			c.plots[aim] = c.newPlot(aim)
		}
		wanted = append(wanted, c.plots[aim].wants())
	}
	slices.Sort(wanted)
	if wanted = slices.Compact(wanted); c.merged() {
		wanted = wanted[len(wanted)-1:]
	}
	c.node.rigs = c.node.rigs[:0]
	for _, level := range wanted {
		if c.active() {
			c.node.rigs = append(c.node.rigs, rig{at: c.branch[level], rate: c.power() / float64(len(wanted)) / c.work(level)})
		}
	}
	c.search(c.node)
}

// chooseBranch moves on to another leaf. Only the plot for the root outlives a round, if
// it has a root block, or a level-1 block whose anchor is still good.
func (c *cheat) chooseBranch() {
	for c.view = nil; c.view == nil; {
		leaf := shard.Position{Level: c.Levels - 1, Index: c.random.IntN(c.leaves())}
		c.branch, c.view = c.tree.Branch(leaf), c.onlineHolder(leaf, 0)
		if !slices.ContainsFunc(c.nodes, (*node).ready) {
			c.view = c.holders[leaf][0]
		}
	}
	c.round = c.view.chain.Round()
	plots := make([]*plot, c.Levels)
	if len(c.plots) > 0 && c.plots[0] != nil {
		switch p := c.plots[0]; {
		case p.front == 0:
			plots[0] = p
		case p.front == 1 && c.extends(c.blocks[c.round.Anchor()], c.blocks[p.round.Anchor()]):
			plots[0], p.round = p, c.round
		}
	}
	c.plots = plots
}

// claimants returns the plots in the order in which they get a level's slot. Mostly the
// highest come first, but not always: those of a weak miner would take all, and never end.
func (c *cheat) claimants(level int) []*plot {
	if c.Fault == faultFalseAlerts {
		return nil
	}
	first := 0
	if level == 1 {
		c.promote()
	} else if level > 1 && c.random.IntN(2) == 0 {
		first = c.random.IntN(len(c.plots))
	}
	return slices.Concat(c.plots[first:], c.plots[:first])
}

// finds makes the blocks of one hash. A slot goes to the first plot that wants it.
func (c *cheat) finds(lowest shard.Position) {
	if !c.active() {
		return
	}
	owners := make(map[int]*plot)
	found, err := c.earn(lowest, c.random, func(at shard.Position) (*hbs.Block, error) {
		for _, p := range c.claimants(at.Level) {
			if p.wants() != at.Level {
				continue
			}
			if b := c.draft(p, at.Level); b != nil {
				owners[at.Level] = p
				return b, nil
			}
		}
		if at.Level > 0 {
			return nil, nil
		}
		c.view.engine.Alert(c.time())
		draft, err := c.view.chain.Draft(at)
		if err != nil {
			return nil, err
		}
		return c.finish(draft, c.random, c.now)
	})
	if !c.ok(c.node, err) {
		return
	}
	for _, mined := range found {
		b := c.record(c.node, mined)
		if p := owners[mined.Position.Level]; p != nil {
			c.advance(p, b)
		} else {
			c.push(b)
		}
	}
	c.think()
}
