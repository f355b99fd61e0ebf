package chaos

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/examples/internal/simnet"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
	"github.com/hbslib/go-hbs/hbs/mining"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/internal/blockstate"
	"github.com/hbslib/go-hbs/shard"
)

// A node is an honest engine with its machine and its operator.
type node struct {
	w    *world
	name string
	setup
	widest shard.Position // the hold that a node with a budget is started with
	scopes []chain.Scope  // all that its disk has been opened with
	disk   *disk
	engine *peer.Engine // nil while it is down
	miner  mining.Miner
	skew   time.Duration
	alarm  simnet.Alarm // by its own clock

	pipes []*pipe
	side  int // it reaches the nodes that have the same
	// While it is paused, all that happens to it waits.
	paused  bool
	backlog []func()

	state     peer.State
	wasSynced bool
	questions map[peer.Ticket]func(peer.Result)
	tip       *block // of its root chain
	settled   *block // the last that it has had at the settling depth
	// disputed has what one chain of its engine began with in dispute, as transitions have changed that.
	disputedOf *chain.Chain
	disputed   map[chainhash.Hash]blockstate.State
	// astray is set from when it leaves the network until it has caught up.
	astray bool
	// unsteady is the last time at which others could not count on it.
	unsteady time.Duration
}

func (w *world) addNode(s setup) {
	n := &node{
		w: w, name: fmt.Sprint("n", len(w.nodes)), setup: s, disk: &disk{records: make(map[string][]byte)},
		tip: w.history.genesis, settled: w.history.genesis, disputed: make(map[chainhash.Hash]blockstate.State),
	}
	w.nodes, n.widest, n.disk.swaps = append(w.nodes, n), s.Hold, n.doomNarrowing
	n.start()
}

func (n *node) clock() time.Time { return n.w.clock().Add(n.skew) }

func (n *node) awake() bool { return n.engine != nil && !n.paused }

func (n *node) holds(p shard.Position) bool { return n.Holds(n.w.tree, p) }

func (n *node) chainConfig(scope chain.Scope, storage *disk) chain.Config {
	config := chain.Config{Scope: scope, Storage: storage}
	if n.prunes {
		config.PruneDepth = pruneDepth
	}
	return config
}

func (n *node) start() {
	w := n.w
	n.skew, n.astray, n.unsteady, n.alarm = w.between(-maxSkew, maxSkew), true, w.now, simnet.Alarm{}
	n.questions, n.disk.dead = make(map[peer.Ticket]func(peer.Result)), false
	scopes := n.possibleScopes()
	for _, scope := range scopes {
		if !slices.Contains(n.scopes, scope) {
			n.scopes = append(n.scopes, scope)
		}
	}
	w.log("%s starts: %v; its clock is off by %.1f s", n.name, n.setup, n.skew.Seconds())
	engine, err := peer.Open(w.rules, peer.Config{
		Name: n.name, Chain: n.chainConfig(scopes[0], n.disk), Budget: n.budget, Snapshot: n.snapshot, Random: rand.NewPCG(w.Uint64(), 0),
		Disputes: dispute.Config{Notify: n.noteDispute, Trace: n.noteTransition},
	}, n.clock())
	if err != nil {
		n.fail(err)
		return
	}
	n.engine, n.state, n.Scope = engine, engine.State(), engine.Scope()
	n.handle(engine.Tick(n.clock()))
	w.checkCopies(n)
	w.dial()
}

func (n *node) stop() {
	n.engine, n.paused, n.backlog, n.unsteady = nil, false, nil, n.w.now
	for len(n.pipes) > 0 {
		n.pipes[0].Close()
	}
}

// fail restarts a node that has crashed. Nothing else may stop one.
func (n *node) fail(err error) {
	w := n.w
	if n.stop(); !n.disk.dead {
		w.violate(keepsRunning, "%s has stopped: %v", n.name, err)
		return
	}
	w.log("%s crashes in a write (stored: %t)", n.name, n.disk.lands)
	w.counts["crashes in a write"]++
	w.checkCopies(n)
	w.after(w.between(0, 2*interval), n.start)
}

// doom makes one of the node's next writes its last.
func (n *node) doom() {
	n.disk.fuse, n.disk.lands, n.unsteady = 1+n.w.IntN(12), n.w.oneIn(2), n.w.now
}

// call runs the engine, if the node is up, and not before it is awake.
func (n *node) call(do func(*peer.Engine, time.Time) peer.Output) {
	if n.paused {
		n.backlog = append(n.backlog, func() { n.call(do) })
	} else if n.engine != nil {
		n.handle(do(n.engine, n.clock()))
	}
}

func (n *node) resume() {
	backlog := n.backlog
	n.paused, n.backlog = false, nil
	for _, do := range backlog {
		do()
	}
}

func (n *node) Opened(p *pipe) {
	n.pipes = append(n.pipes, p)
	n.call(func(e *peer.Engine, now time.Time) peer.Output { return e.Connect(now, p.Peer, netip.Addr{}) })
}

func (n *node) Closed(p *pipe) {
	n.pipes = slices.DeleteFunc(n.pipes, func(other *pipe) bool { return other == p })
	n.call(func(e *peer.Engine, now time.Time) peer.Output { return e.Disconnect(now, p.Peer) })
}

func (n *node) Receive(p *pipe, m peer.Message) {
	n.call(func(e *peer.Engine, now time.Time) peer.Output {
		if m.Kind == peer.Reply && m.Serial%2 == 0 { // so that crashes meet both ways of writing
			return e.ReceiveReply(now, p.Peer, m.Serial, [][]byte{m.Data})
		}
		return e.Receive(now, p.Peer, m)
	})
}

func (n *node) handle(out peer.Output) {
	if out.Err != nil || n.disk.dead {
		n.fail(out.Err)
		return
	}
	w, engine := n.w, n.engine
	n.transmit(out)
	for _, e := range out.Events {
		n.noteEvent(e)
	}
	if len(out.Changes) > 0 || out.State != n.state {
		n.state = out.State
		w.checkChain(n, out.Changes)
	}
	if n.wasSynced = n.wasSynced || n.state == peer.Synced; n.astray || n.state != peer.Synced {
		n.unsteady = w.now
	}
	for _, r := range out.Results {
		if answer := n.questions[r.Ticket]; answer != nil {
			delete(n.questions, r.Ticket)
			answer(r)
		}
	}
	for _, d := range out.Drop {
		w.log("%s drops %s: %v", n.name, d.ID, d.Reason)
		if errors.Is(d.Reason, peer.ErrPeer) {
			w.checkBan(n, d)
		}
		if p := n.pipeTo(d.ID); p != nil {
			p.Close()
		}
	}
	if n.engine == engine {
		n.alarm.Set(engine, n.clock(), w.after, func() { n.call((*peer.Engine).Tick) })
	}
}

func (n *node) transmit(out peer.Output) {
	for _, publication := range out.Publish {
		for _, to := range publication.To {
			n.w.send(n.pipeTo(to), publication.Message)
		}
	}
	var replied []string
	written := make(map[string]int)
	for _, e := range out.Send {
		if n.w.send(n.pipeTo(e.To), e.Message); e.Kind == peer.Reply && len(e.Data) > 0 {
			if written[e.To] += len(e.Data); !slices.Contains(replied, e.To) {
				replied = append(replied, e.To)
			}
		}
	}
	for _, to := range replied {
		bytes := written[to]
		n.w.after(0, func() {
			n.call(func(e *peer.Engine, now time.Time) peer.Output { return e.Wrote(now, to, bytes) })
		})
	}
}

func (n *node) noteEvent(e peer.Event) {
	w := n.w
	if e.Kind == peer.PeerJoined || e.Kind == peer.PieceStored {
		return
	}
	w.log("%s: %s %s", n.name, e.Kind, e.Detail)
	switch e.Kind {
	case peer.SnapshotBegun:
		w.checkLaggard(n, e.Kind)
		if w.checkCopies(n); w.faulty() && w.oneIn(3) {
			n.doom()
		}
	case peer.SnapshotEnded:
		w.counts["snapshots taken"]++
		if w.homes != nil && n.engine.Chain().Round().Levels() > w.homes.openLevels {
			w.counts["snapshots taken after an opening"]++
		}
		w.checkCopies(n)
	case peer.Narrowed:
		w.checkNarrowing(n)
	case peer.GotStranded:
		w.checkLaggard(n, e.Kind)
		w.askAround()
		w.after(interval, n.rescue)
	default:
	}
}

// rescue does what the manual tells the operator of a stranded node that keeps all its blocks.
func (n *node) rescue() {
	if n.awake() && n.state == peer.Stranded && !n.prunes && !n.snapshot {
		n.stop()
		n.snapshot = true
		n.start()
	}
}

func (n *node) noteDispute(e dispute.Event) {
	n.w.counts["dispute steps: "+string(e.Step)]++
	if e.Step == dispute.Raised {
		n.w.alerts++
	} else if e.Step != dispute.Heeded {
		n.w.log("%s: %v %v", n.name, e.Step, n.w.history.name(e.Ref))
	}
}
