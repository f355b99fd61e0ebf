package growth

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/examples/internal/simnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/mining"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// loot is the value of each forged coin.
const loot = 1000 * segment.BTC

// The attacker runs an engine that holds the whole tree, so that honest nodes count on it as a
// holder and a miner of every shard. That takes no part in disputes, and never sees a forgery
// as valid: the attacker assembles those itself. Each of its root blocks votes yes.
type attacker struct {
	*node
	plot     *plot
	pushes   int
	followed int // forgeries that were under a best block of an honest node
}

// A plot lasts a round. It forges a coin in a leaf, keeps that fork ahead, and names it from as
// high up as its hashes reach. It works in private until it has a block at its aim.
type plot struct {
	round    *hbs.Round
	leaf     shard.Position
	aim      int
	withheld bool // the forgery's body
	tips     map[int]chainhash.Hash
	forgery  *hbs.Block
	private  []*hbs.Block
	public   bool
}

func (w *world) startAttacker() {
	if w.Attacker > 0 {
		w.attacker = &attacker{node: &node{w: w, name: "attacker", hostile: true}}
		w.attacker.open(true)
	}
}

// emptiestLeaves returns the open ones with the fewest honest holders, and that number.
func (w *world) emptiestLeaves(levels int) (leaves []shard.Position, fewest int) {
	for index := range w.tree.Width(levels - 1) {
		p := shard.Position{Level: levels - 1, Index: index}
		if holders := len(w.holders(p)); index == 0 || holders < fewest {
			leaves, fewest = []shard.Position{p}, holders
		} else if holders == fewest {
			leaves = append(leaves, p)
		}
	}
	return leaves, fewest
}

// firstStrangers returns the deepest level of a leaf's branch that some honest node follows without
// holding it: the first at which a block can fool anyone. Without such a node it is the leaf's.
func (w *world) firstStrangers(leaf shard.Position) int {
	for _, p := range slices.Backward(w.tree.Branch(leaf)) {
		if slices.ContainsFunc(w.nodes, func(n *node) bool { return n.ready() && n.chain().Follows(p) && !n.holds(p) }) {
			return p.Level
		}
	}
	return leaf.Level
}

func (a *attacker) newPlot(round *hbs.Round) *plot {
	w := a.w
	leaves, _ := w.emptiestLeaves(round.Levels())
	leaf := pick(w.random, leaves)
	return &plot{
		round: round, leaf: leaf, aim: w.firstStrangers(leaf), withheld: w.random.IntN(2) == 0,
		tips: make(map[int]chainhash.Hash),
	}
}

// finds makes the blocks of one hash. A root block that the plot has no use for is a valid one.
func (a *attacker) finds(hash chainhash.Hash) {
	w, round := a.w, a.chain().Round()
	if a.plot == nil || a.plot.round.Anchor() != round.Anchor() {
		a.plot = a.newPlot(round)
	}
	var drafts []*hbs.Block
	validRoot := false
	for _, p := range a.earned(a.plot.leaf, hash) {
		b, err := a.assemble(p)
		if b == nil && p == root {
			b, err = a.draft(root)
			validRoot = true
		}
		if w.ok(a.name, err) && b != nil {
			drafts = append(drafts, b)
		}
	}
	if len(drafts) == 0 {
		return
	}
	job, err := mining.NewJob(mining.Alert{}, drafts...)
	if !w.ok(a.name, err) {
		return
	}
	for _, b := range simnet.Assume(job, hash, w.random).Blocks {
		if b.Position == root && validRoot {
			a.publish(b)
		} else {
			a.advance(b)
		}
	}
}

// assemble returns the plot's next block in a shard, or nil if there is none to make.
func (a *attacker) assemble(at shard.Position) (*hbs.Block, error) {
	const longestFork = 16 // a link can name so many, and no honest leaf keeps up
	w, p := a.w, a.plot
	previous, own := p.tips[at.Level]
	if tip := a.chain().Tip(at); !own && tip != nil {
		previous = tip.Hash()
	}
	child, ready := p.tips[at.Level+1]
	if w.loadEnded > 0 || (at != p.leaf && !ready) || (own && (at == root || w.history.Header(previous).Merged.Turn >= longestFork)) {
		return nil, nil
	}
	contents := hbs.Contents{Position: at, PayTo: minersScript, Seed: w.beaconSeed(), Vote: true, Time: w.time()}
	if at != p.leaf {
		if previous = a.parentFor(previous, child); at == root && previous != p.round.Anchor() {
			return nil, nil
		}
	} else if !own {
		tx, err := a.forge(at)
		if err != nil {
			return nil, err
		}
		contents.Txs = []*hbs.Tx{tx}
	}
	b, _ := p.round.Assemble(w.history.Lineage(w.tree, at, previous, child), contents) // honest forks can have left none
	return b, nil
}

// parentFor goes back from a block to the last after which a child's tip can be named.
func (a *attacker) parentFor(previous, child chainhash.Hash) chainhash.Hash {
	history := &a.w.history
	side := history.Header(child).Position.Index % a.w.tree.Arity()
	for {
		h := history.Header(previous)
		if _, extends := history.Since(child, h.Tip(side)); extends {
			return previous
		}
		previous = h.Base.PrevBlock
	}
}

// forge pays a coin that never was to the root, where it would be worth the most.
func (a *attacker) forge(leaf shard.Position) (*hbs.Tx, error) {
	users := &a.w.users
	coin := hbs.Coin{OutPoint: wire.OutPoint{Hash: a.w.beaconSeed()}, Value: loot, Script: users.script, Home: leaf.Level, Shard: leaf.Index}
	tx, err := users.payer.Send(a.plot.round, coin, root)
	if err != nil {
		return nil, err
	}
	citation, err := hbs.Cite(coin, 0)
	if err != nil {
		return nil, err
	}
	return tx.WithProofs(citation)
}

// advance takes a block that the plot has won.
func (a *attacker) advance(b *hbs.Block) {
	w, p := a.w, a.plot
	if w.record(b); p.forgery == nil {
		p.forgery = b
	}
	p.tips[b.Position.Level], p.private = b.Hash(), append(p.private, b)
	if !p.public && b.Position.Level <= p.aim {
		p.public = true
		hash := b.Hash()
		w.after(2*meanLatency, func() {
			if slices.ContainsFunc(w.nodes, func(n *node) bool { return n.chain().IsBest(hash) }) {
				a.followed++
			}
		})
		w.stage().Forgeries++
	}
	if p.public {
		for _, b := range p.private {
			a.push(b, b != p.forgery || !p.withheld)
		}
		p.private = nil
	}
}

// push sends a block to all who follow its shard. Names are free, so it takes a new connection
// each time, and a ban costs it nothing.
func (a *attacker) push(b *hbs.Block, withBody bool) {
	w := a.w
	a.pushes++
	name, header, whole := fmt.Sprint("x", a.pushes), simnet.Gossip(b, false), simnet.Gossip(b, true)
	w.after(meanLatency, func() {
		for _, n := range w.nodes {
			m, holds := header, n.holds(b.Position)
			if !n.ready() || !n.chain().Follows(b.Position) || (holds && !withBody) {
				continue
			}
			if holds {
				m = whole
			}
			n.handle(n.engine.Connect(w.time(), name, netip.Addr{}))
			n.receive(name, m)
			n.handle(n.engine.Disconnect(w.time(), name))
		}
	})
}
