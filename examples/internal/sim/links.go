package sim

import (
	"bytes"
	"encoding/json"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/hbslib/go-hbs/examples/internal/simnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/routing"
	"github.com/hbslib/go-hbs/shard"
)

const (
	bucketSize = 4           // the peers that a node picks in each subtree
	reconnect  = time.Minute // before a connection that was closed is replaced
	framing    = 6           // bytes of a message beside its data
)

// Beside the levels, a node's download has these accounts.
const (
	disputeTraffic = hbs.PlainLevel - 1 - iota
	upkeepTraffic
)

type pipe = simnet.Pipe[link]

// A link is one direction of a connection.
type link struct {
	from, to  *node
	latency   time.Duration
	unwritten int // bytes of replies that the sender's engine has yet to be told of
}

// drawLinks has each node pick peers among the holders of its own shard, and of each
// subtree beside its branch.
func (w *world) drawLinks() {
	w.holders = map[shard.Position][]*node{{Level: hbs.PlainLevel}: w.nodes}
	for p := range w.tree.LeavesFirst() {
		for _, n := range w.nodes {
			if n.chain.Holds(p) {
				w.holders[p] = append(w.holders[p], n)
			}
		}
	}
	for _, n := range w.nodes {
		for _, subtree := range append(w.strangeTo(n), n.hold()) {
			others := slices.DeleteFunc(slices.Clone(w.holders[subtree]), func(other *node) bool { return other == n })
			for _, i := range w.random.Perm(len(others))[:min(bucketSize, len(others))] {
				if other := others[i]; !slices.Contains(n.neighbours, other) {
					n.neighbours, other.neighbours = append(n.neighbours, other), append(other.neighbours, n)
				}
			}
		}
	}
}

// strangeTo returns the shards that a node follows and does not hold.
func (w *world) strangeTo(n *node) (shards []shard.Position) {
	for _, at := range w.tree.Branch(n.hold())[1:] {
		shards = append(shards, shard.Position{Level: at.Level, Index: at.Index ^ 1})
	}
	return shards
}

func (w *world) reaches(from, to *node) bool {
	return !from.offline && !to.offline && (!w.split || from.cutOff == to.cutOff)
}

// rewire follows a change of who reaches whom.
func (w *world) rewire() {
	w.rewired = w.now
	for _, n := range w.nodes {
		if w.dial(n); w.cheat != nil {
			w.cheat.dial(n)
		}
	}
	waiting := w.waiting
	w.waiting = nil
	for _, retry := range waiting {
		retry()
	}
	w.assignMiners()
}

// dial connects a node with the neighbours that it reaches, and ends its connections with the others.
func (w *world) dial(n *node) {
	for _, other := range n.neighbours {
		switch p, up := n.pipes[other.name], w.reaches(n, other); {
		case p != nil && !up:
			p.Close()
		case p == nil && up:
			w.connect(other, other, other.name, n)
		}
	}
}

// connect joins a node with a host that has a computer and goes by a name.
func (w *world) connect(host simnet.Host[link], computer *node, name string, n *node) {
	latency := w.latency(computer, n)
	simnet.Connect(
		&pipe{Owner: host, Peer: n.name, Link: link{from: computer, to: n, latency: latency}},
		&pipe{Owner: n, Peer: name, Link: link{from: n, to: computer, latency: latency}})
}

// latency returns the one-way delay between two nodes: a fixed value from half
// to one and a half times the mean.
func (w *world) latency(a, b *node) time.Duration {
	pair := rand.NewPCG(w.Seed, uint64(min(a.id, b.id))<<32|uint64(max(a.id, b.id)))
	return time.Duration(float64(w.Latency) * (0.5 + float64(pair.Uint64()>>11)/(1<<53)))
}

// upload queues bytes on a node's uplink, and returns how long it is until they have left.
func (w *world) upload(n *node, size int) time.Duration {
	n.busy = max(n.busy, w.now) + seconds(8*float64(size)/(w.Bandwidth*1e6))
	return n.busy - w.now
}

func (w *world) broadcast(n *node, gossip []peer.Publication) {
	for _, publication := range gossip {
		for _, to := range publication.To {
			w.send(n.pipes[to], publication.Message)
		}
	}
}

// send carries a message over a connection, if there is one. An engine would give a block
// that its miner holds back to any peer who asks, so the link leaves that out.
func (w *world) send(p *pipe, m peer.Message) {
	if p == nil {
		return
	}
	account, fetched := w.classify(m)
	if fetched != nil && fetched.private {
		w.wrote(p, len(m.Data), 0)
		return
	}
	leaves := w.upload(p.Link.from, framing+len(m.Data))
	if m.Kind == peer.Reply {
		w.wrote(p, len(m.Data), leaves)
	}
	w.after(leaves+p.Link.latency, func() {
		if to := p.Link.to; !p.Shut && to.engine != nil {
			to.downloaded[account] += int64(framing + len(m.Data))
			w.countFetched(to, fetched)
		}
		p.Deliver(m)
	})
}

// wrote tells an engine of the replies that have left, in parts far smaller than it sends ahead.
func (w *world) wrote(p *pipe, size int, leaves time.Duration) {
	const part = 256 << 10
	n := p.Link.from
	if p.Link.unwritten += size; p.Link.unwritten >= part && n.engine != nil {
		size, p.Link.unwritten = p.Link.unwritten, 0
		w.after(leaves, func() { n.handle(n.engine.Wrote(w.time(), p.Peer, size)) })
	}
}

// classify returns the level or account that pays for a message, and the block in it if it is a reply.
func (w *world) classify(m peer.Message) (account int, fetched *block) {
	switch m.Kind {
	case peer.Body, peer.Header, peer.Have, peer.Want, peer.Homing:
		return m.Shard.Level, nil
	case peer.Dispute:
		return disputeTraffic, nil
	case peer.Route:
		var hop struct {
			Kind  routing.Kind
			Shard shard.Position
			Hops  int
		}
		if json.Unmarshal(m.Data, &hop) == nil && hop.Kind == routing.Data {
			w.traffic.MaxHops = max(w.traffic.MaxHops, hop.Hops)
			return hop.Shard.Level, nil
		}
	case peer.Reply:
		return w.classifyFrame(m.Data)
	default:
	}
	return upkeepTraffic, nil
}

func (w *world) classifyFrame(frame []byte) (account int, fetched *block) {
	if b := w.items[w.shelf.fingerprint(frame)].block; b != nil {
		return b.Position.Level, b
	}
	if encoded, ok := bytes.CutPrefix(frame, []byte("t")); ok {
		if tx, err := hbs.DecodeTx(encoded); err == nil && w.byID[tx.ID()] != nil {
			return w.byID[tx.ID()].level, nil
		}
	}
	return upkeepTraffic, nil
}

func (w *world) countFetched(n *node, b *block) {
	switch {
	case b == nil || n.chain.Has(b.hash):
	case n.missing[b.hash]:
		w.traffic.Fetched++
	default:
		w.traffic.Synced++
	}
}
