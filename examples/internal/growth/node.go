package growth

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/examples/internal/simnet"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/shard"
)

// A node runs an engine, and mines through it.
type node struct {
	w       *world
	name    string
	hold    shard.Position // the widest
	budget  peer.Budget
	hostile bool // it is the attacker's
	engine  *peer.Engine
	alarm   simnet.Alarm
	pipes   map[string]*pipe // by the peer's name

	synced bool           // at any time so far
	tip    chainhash.Hash // of its root chain
	search search
	meter  meter
}

func (w *world) addNodes() {
	for len(w.nodes) < w.nodesAt(w.blocks()) {
		w.addNode()
	}
}

// addNode starts one with empty storage, on the branch that its name hashes to.
func (w *world) addNode() {
	number := len(w.nodes)
	n := &node{w: w, name: fmt.Sprint("n", number), budget: peer.Budget{BytesPerDay: smallBudget * intervalsADay, Small: voteAbove * intervalsADay}}
	n.budget.Branch = w.tree.Leaf(shard.KeyOf(fmt.Append(nil, n.name, w.Seed)))
	if w.hold != nil {
		n.hold = w.hold(number)
		n.budget = peer.Budget{Branch: n.hold}
	}
	w.nodes = append(w.nodes, n)
	n.open(number < founders)
	for _, other := range w.nodes { // whose shares of the hash rate have changed
		other.mine()
	}
}

func (n *node) open(first bool) {
	w := n.w
	engine, err := peer.Open(w.rules, peer.Config{
		Name: n.name, Budget: n.budget, First: first, Snapshot: true, Random: rand.NewPCG(w.random.Uint64(), 0), Decoded: w.decoded,
		Chain: chain.Config{
			Scope: chain.Scope{Hold: n.hold}, Storage: new(chain.Memory), Scripts: &w.scripts, PruneDepth: 2 * disputeDepth, ShareHeaders: true, AssumeWork: true,
		},
		NoDisputes: n.hostile || !w.Disputes, Disputes: dispute.Config{Assume: simnet.DrawnHash},
	}, w.time())
	if w.ok(n.name, err) {
		n.engine, n.pipes = engine, make(map[string]*pipe)
		n.tick()
		n.dial()
	}
}

func (n *node) chain() *chain.Chain { return n.engine.Chain() }

func (n *node) ready() bool { return n.engine != nil && n.engine.State() == peer.Synced }

func (n *node) holds(p shard.Position) bool { return n.ready() && n.engine.Scope().Holds(n.w.tree, p) }

// holders returns the honest nodes that are synced and hold a shard.
func (w *world) holders(p shard.Position) []*node {
	return slices.DeleteFunc(slices.Clone(w.nodes), func(n *node) bool { return !n.holds(p) })
}

// holder returns any of those, or nil.
func (w *world) holder(p shard.Position) *node {
	start := w.random.IntN(len(w.nodes))
	for i := range w.nodes {
		if n := w.nodes[(start+i)%len(w.nodes)]; n.holds(p) {
			return n
		}
	}
	return nil
}

// Opened implements [simnet.Host].
func (n *node) Opened(p *pipe) {
	n.pipes[p.Peer] = p
	n.handle(n.engine.Connect(n.w.time(), p.Peer, netip.Addr{}))
}

// Closed implements [simnet.Host].
func (n *node) Closed(p *pipe) {
	delete(n.pipes, p.Peer)
	n.handle(n.engine.Disconnect(n.w.time(), p.Peer))
}

// Receive implements [simnet.Host]. The attacker swallows the payments and coins that are routed to it.
func (n *node) Receive(p *pipe, m peer.Message) {
	if !n.hostile || (m.Kind != peer.Route && m.Kind != peer.Homing) {
		n.receive(p.Peer, m)
	}
}

func (n *node) receive(from string, m peer.Message) {
	n.meter.count(m)
	n.handle(n.engine.Receive(n.w.time(), from, m))
}

func (n *node) tick() { n.handle(n.engine.Tick(n.w.time())) }

// handle does what an engine asks for, and takes note of what it tells.
func (n *node) handle(out peer.Output) {
	w := n.w
	w.ok(n.name, out.Err)
	for _, gossip := range out.Publish {
		for _, to := range gossip.To {
			n.send(to, gossip.Message)
		}
	}
	for _, e := range out.Send {
		n.send(e.To, e.Message)
	}
	for _, e := range out.Events {
		if e.Kind == peer.Narrowed {
			w.after(0, n.dial)
		}
	}
	if out.State == peer.Synced && !n.synced {
		n.synced, n.meter.joining = true, n.meter.bytes
		w.after(0, n.dial)
	}
	n.noteTip()
	if n.goal() != n.search.goal {
		n.mine()
	}
	n.alarm.Set(n.engine, w.time(), w.after, n.tick)
	for _, d := range out.Drop {
		if p := n.pipes[d.ID]; p != nil {
			if p.Close(); errors.Is(d.Reason, peer.ErrPeer) && !n.hostile && !p.Link.to.hostile {
				w.ok(n.name+" bans "+d.ID, d.Reason)
			}
		}
	}
}

func (n *node) noteTip() {
	round := n.chain().Round()
	if n.hostile || round.Anchor() == n.tip {
		return
	}
	if n.tip = round.Anchor(); !slices.Contains(n.w.tips, n.tip) {
		n.w.tips = append(n.w.tips, n.tip)
	}
	n.w.noteRound(round)
}
