package growth

import (
	"hash/maphash"
	"slices"
	"time"

	"github.com/hbslib/go-hbs/examples/internal/simnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/shard"
)

const (
	peersPerShard = 3
	meanLatency   = 20 * time.Millisecond
)

type pipe = simnet.Pipe[link]

// A link is one direction of a connection.
type link struct {
	to        *node
	latency   time.Duration
	unwritten int // bytes of replies that the sender's engine has yet to be told of
}

func (w *world) rewire() {
	for _, n := range w.everyone() {
		n.dial()
	}
}

// everyone has the attacker's node too.
func (w *world) everyone() []*node {
	if w.attacker == nil {
		return w.nodes
	}
	return append(slices.Clip(w.nodes), w.attacker.node)
}

// dial stands in for discovery: the node finds a few holders of each open shard that it follows,
// and cannot tell the attacker from the others. A new one starts with its own branch.
func (n *node) dial() {
	w, scope := n.w, n.engine.Scope()
	if !n.synced && scope.Hold == root && n.engine.State() != peer.Stranded {
		scope = chain.Scope{Hold: n.budget.Branch}
	}
	for p := range w.tree.LeavesFirst() {
		if p.Level < w.round.Levels() && scope.Follows(w.tree, p) {
			n.findHolders(p)
		}
	}
}

func (n *node) findHolders(p shard.Position) {
	w, wanted := n.w, peersPerShard
	for _, pipe := range n.pipes {
		if pipe.Link.to.holds(p) {
			wanted--
		}
	}
	if wanted <= 0 {
		return
	}
	others := slices.DeleteFunc(slices.Clone(w.everyone()), func(o *node) bool { return o == n || n.pipes[o.name] != nil || !o.holds(p) })
	for _, i := range w.random.Perm(len(others))[:min(wanted, len(others))] {
		latency := meanLatency/2 + time.Duration(w.random.Int64N(int64(meanLatency)))
		simnet.Connect(
			&pipe{Owner: n, Peer: others[i].name, Link: link{to: others[i], latency: latency}},
			&pipe{Owner: others[i], Peer: n.name, Link: link{to: n, latency: latency}})
	}
}

// send carries a message over a connection, if there is one. Links have no limit of bandwidth.
func (n *node) send(to string, m peer.Message) {
	const part = 256 << 10 // far less than an engine sends ahead
	w, p := n.w, n.pipes[to]
	if p == nil {
		return
	}
	w.after(p.Link.latency, func() { p.Deliver(m) })
	if m.Kind == peer.Reply {
		p.Link.unwritten += len(m.Data)
	}
	if written := p.Link.unwritten; written >= part {
		p.Link.unwritten = 0
		w.after(0, func() { n.handle(n.engine.Wrote(w.time(), to, written)) })
	}
}

// record takes note of every block that is mined.
func (w *world) record(b *hbs.Block) {
	w.history.Add(b)
	w.sent[maphash.Bytes(w.seed, simnet.Gossip(b, true).Data)] = b
	w.sent[maphash.Bytes(w.seed, simnet.Gossip(b, false).Data)] = &hbs.Block{Header: b.Header}
}

// decoded lets all nodes share the memory of a block. Each still checks it for itself.
func (w *world) decoded(data []byte) *hbs.Block { return w.sent[maphash.Bytes(w.seed, data)] }
