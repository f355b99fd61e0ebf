package sim

import (
	"cmp"
	"errors"
	"fmt"
	"math/bits"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/examples/internal/simnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/hbs/mining"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/shard"
)

// A node is one computer, and runs a peer engine. A monitor, such as the observer, is an
// instrument with a chain alone. It has no peers, and is never offline.
type node struct {
	w       *world
	id      int
	name    string
	engine  *peer.Engine // nil in a monitor
	chain   *chain.Chain // nodes do not prune, so no snapshot replaces it
	storage *storage
	state   peer.State
	alarm   simnet.Alarm

	neighbours []*node
	pipes      map[string]*pipe // by the peer's name
	offline    bool
	cutOff     bool          // on the far side of the partition
	busy       time.Duration // until when its uplink is

	rigs      []rig
	pools     []*miningPool
	outbox    *mining.Outbox
	goal      alertGoal // of the alert that it wants mined
	lastDraft *hbs.Block
	search    int // numbers its searches for a block; only the last one counts

	stored, downloaded map[int]int64           // bytes, by level or account
	missing            map[chainhash.Hash]bool // blocks that its orphans wait for
}

func (n *node) hold() shard.Position { return n.chain.Scope().Hold }

// ready reports whether miners and wallets can work through the node.
func (n *node) ready() bool { return !n.offline && n.state == peer.Synced }

// populate makes the nodes. They are dealt evenly over the leaves or, if they are
// too few for that, over the subtrees of a higher level.
func (w *world) populate() error {
	if w.sharded() {
		w.holdLevel = min(w.Levels, bits.Len(uint(w.Nodes))) - 1
	}
	random := newRandom(w.Seed, streamEngines)
	for i := range w.Nodes {
		w.addNode(shard.Position{Level: w.holdLevel, Index: i % w.width(w.holdLevel)}, random)
	}
	w.observer = w.addMonitor(chain.Scope{})
	if w.sharded() && w.holdLevel < w.Levels-1 {
		w.probe = w.addMonitor(chain.Scope{Hold: w.lastLeaf()})
	}
	if w.Structure == hbs.Tree {
		w.standIn = w.addMonitor(chain.Scope{Hold: w.target(), Mode: chain.AllHeaders})
	}
	if w.Fault != faultNone {
		w.cheat = &cheat{world: w, node: w.newNode()}
	} else if w.Attacker > 0 {
		w.attacker = &attacker{node: w.addMonitor(chain.Scope{Hold: w.target()})}
	}
	if w.err != nil {
		return w.err
	}
	if w.watched() {
		w.steps = make(map[dispute.Step]int)
		w.observer.chain.HoldBack() // as a seller's node would
	}
	w.drawLinks()
	return nil
}

func (w *world) lastLeaf() shard.Position {
	return shard.Position{Level: w.Levels - 1, Index: w.width(w.Levels-1) - 1}
}

func (w *world) newNode() *node {
	id := len(w.nodes) + len(w.monitors)
	return &node{
		w: w, id: id, name: fmt.Sprint("n", id), storage: w.shelf.newStorage(), pipes: make(map[string]*pipe), outbox: w.newOutbox(),
		stored: make(map[int]int64), downloaded: make(map[int]int64), missing: make(map[chainhash.Hash]bool),
	}
}

// chainConfig lets no orphan go. A monitor is shown each block only once, and a node that an
// invalid block has stranded would fetch the same ones again and again.
func (n *node) chainConfig(scope chain.Scope) chain.Config {
	return chain.Config{
		Scope: scope, Storage: n.storage, Scripts: &n.w.scripts, ShareHeaders: true, AssumeWork: true,
		MaxOrphans: 1 << 20, MaxOrphanBytes: 1 << 30,
	}
}

func (w *world) addMonitor(scope chain.Scope) *node {
	n := w.newNode()
	var err error
	n.chain, err = chain.Open(w.rules, n.chainConfig(scope))
	w.ok(n, err)
	w.monitors = append(w.monitors, n)
	return n
}

// addNode starts one a little before the run, so that they do not all poll at once.
func (w *world) addNode(hold shard.Position, random *rand.Rand) {
	const usualTrip = 500 * time.Millisecond // there and back, which the engine allows for anyway
	n := w.newNode()
	started := w.time().Add(-time.Duration(random.Int64N(int64(w.interval() / 20))))
	engine, err := peer.Open(w.rules, peer.Config{
		Name: n.name, Chain: n.chainConfig(chain.Scope{Hold: hold}), Pool: mempool.Config{MaxWeight: 1 << 30},
		Random: rand.NewPCG(random.Uint64(), uint64(n.id)), First: true, Decoded: w.decoded, Lag: max(0, 3*w.Latency-usualTrip),
		NoDisputes: !w.Disputes, Disputes: dispute.Config{Assume: simnet.DrawnHash, Notify: func(e dispute.Event) { w.steps[e.Step]++ }},
	}, started)
	if w.ok(n, err) {
		n.engine, n.chain, n.state = engine, engine.Chain(), engine.State()
		w.nodes = append(w.nodes, n)
		n.handle(engine.Tick(started))
	}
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

// Receive implements [simnet.Host].
func (n *node) Receive(p *pipe, m peer.Message) { n.handle(n.engine.Receive(n.w.time(), p.Peer, m)) }

func (n *node) tick() { n.handle(n.engine.Tick(n.w.time())) }

// handle does what an engine asks for, and takes note of what it tells.
func (n *node) handle(out peer.Output) {
	w := n.w
	w.ok(n, out.Err)
	w.broadcast(n, out.Publish)
	for _, e := range out.Send {
		w.send(n.pipes[e.To], e.Message)
	}
	for _, change := range out.Changes {
		if change.Queued != nil {
			w.poolsSeePayment(n, w.byID[change.Queued.ID()])
		} else {
			w.follow(n, change.Update)
		}
	}
	for _, result := range out.Results {
		if errors.Is(result.Err, peer.ErrUnreachable) {
			w.traffic.RoutingFailures++
		}
	}
	if n.state != out.State {
		n.state = out.State
		w.assignMiners()
	}
	if w.watched() {
		w.checkAlert(n)
	}
	n.alarm.Set(n.engine, w.time(), w.after, n.tick)
	for _, d := range out.Drop {
		w.drop(n.pipes[d.ID], d.Reason)
	}
}

// add gives a node a block that no peer has sent. It returns the gossip of that, unsent.
func (n *node) add(b *block) (gossip []peer.Publication) {
	var err error
	if n.engine == nil {
		var update chain.Update
		update, err = n.chain.AddBlock(b.Block, n.w.time())
		n.w.follow(n, update)
	} else {
		var out peer.Output
		out, err = n.engine.AddBlock(n.w.time(), b.Block)
		gossip, out.Publish = out.Publish, nil
		n.handle(out)
	}
	if !errors.Is(err, chain.ErrKnown) {
		n.w.refuses(n, b, err)
	}
	return gossip
}

// refuses ends the run if a node refuses any block but one that was made invalid.
func (w *world) refuses(n *node, b *block, err error) {
	if b.flaw == nil || !b.flaw.invalid || !errors.As(err, new(hbs.RuleError)) {
		w.ok(n, err)
	}
}

// follow acts on a change of a node's chain.
func (w *world) follow(n *node, update chain.Update) {
	for _, refusal := range update.Refused {
		w.refuses(n, w.blocks[refusal.Hash], refusal.Err)
	}
	for _, ref := range update.Missing {
		n.missing[ref.Hash] = true
	}
	for _, ref := range update.Accepted {
		b, whole := w.blocks[ref.Hash], n.chain.Holds(ref.Position)
		n.stored[ref.Position.Level] += int64(b.bytes(whole))
		if delete(n.missing, ref.Hash); whole && n.engine != nil {
			b.held = true
			w.show(n, b)
		}
	}
	if len(update.Connected)+len(update.Disconnected) == 0 {
		return
	}
	if w.poolsSeeBlocks(n, update); n == w.observer {
		w.observe(update)
	}
	if w.lockstep() {
		w.search(n)
	}
	if w.cheat != nil && n.engine != nil {
		if w.trackFlaws(n, update); n == w.cheat.view && w.cheat.active() {
			w.cheat.think()
		}
	}
}

// drop ends a connection at an engine's wish. Between honest nodes only a clogged link is an excuse.
func (w *world) drop(p *pipe, reason error) {
	if p == nil {
		return
	}
	if p.Close(); p.Link.to.engine == nil {
		return
	}
	if errors.Is(reason, peer.ErrPeer) {
		w.err = cmp.Or(w.err, fmt.Errorf("node %d bans node %d at %v: %w", p.Link.from.id, p.Link.to.id, w.now, reason))
	}
	w.after(w.scaled(reconnect), func() { w.dial(p.Link.from) })
}
