package dispute_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
	"github.com/hbslib/go-hbs/hbs/mining"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/internal/blockstate"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/shard"
)

const (
	levels   = 4
	interval = 10 * time.Minute
	patience = 10 * time.Second
	latency  = 100 * time.Millisecond
)

// A network has one engine on each leaf. Node i knows those whose index differs in one
// bit, so data must travel hop by hop. Its links carry greetings and disputes, so that blocks
// reach only those that a test gives them to, unless they are opened.
type network struct {
	t     *testing.T
	whole *ct.Node // mines, and takes no other part
	nodes []*node
	now   time.Time
	mail  []letter

	cacheBytes int                 // of the engines that are started from now on
	mute       bool                // nobody mines alerts
	open       bool                // the links carry gossip and sync too
	cut        func(a, b int) bool // if set, nothing passes between these two
	// overhear, if set, sees each message of a dispute and may drop it.
	overhear func(letter) (deliver bool)
}

// A node is an engine, and its chain as tests know one.
type node struct {
	*ct.Node
	engine   *peer.Engine
	net      *network
	index    int
	peers    []int
	events   []dispute.Event
	received int // bytes of disputes
	alerted  time.Time
}

type letter struct {
	from, to int
	data     []byte
	message  peer.Message
}

// newNetwork returns one in which every shard has a block.
func newNetwork(t *testing.T) *network {
	w := newNetworkOf(t, 0, func(*hbs.Params) {})
	w.publish(w.whole.MineRound()...)
	w.run(interval)
	return w
}

func newNetworkOf(t *testing.T, pruneDepth int, option ct.Option) *network {
	w := &network{t: t, whole: ct.New(t, hbs.Merged, levels, func(p *hbs.Params) {
		p.Policy.Interval, p.MaxFuture, p.Pace = interval, 24*time.Hour, []int{1, 2, 4, 8}
		p.Schedule.Target = pow.NewWork(1 << 14).Target().Compact()
	}, option)}
	w.now = w.whole.Now
	for leaf := range 1 << (levels - 1) {
		n := &node{Node: w.whole.Peer(chain.Config{Scope: chain.Scope{Hold: ct.At(levels-1, leaf)}, PruneDepth: pruneDepth})}
		for bit := range levels - 1 {
			n.peers = append(n.peers, leaf^1<<bit)
		}
		w.nodes = append(w.nodes, n)
	}
	for i := range w.nodes {
		w.start(i)
	}
	return w
}

// start opens a node's engine on its storage, and connects it to those of its peers that run.
func (w *network) start(i int) {
	n := w.nodes[i]
	config := peer.Config{Name: strconv.Itoa(i), Chain: n.Config(), Random: rand.NewPCG(uint64(i), 1), First: true}
	config.Disputes = dispute.Config{
		CacheBytes: w.cacheBytes,
		Notify:     func(e dispute.Event) { n.events = append(n.events, e) },
		Trace: func(t dispute.Transition) {
			require.True(w.t, blockstate.Allows(blockstate.State(t.From), blockstate.Event(t.On), blockstate.State(t.To)), t)
		},
	}
	n.net, n.index, n.engine = w, i, ct.Must(peer.Open(n.Rules(), config, w.now))
	n.Chain = n.engine.Chain()
	for _, other := range n.peers {
		if w.nodes[other].engine != nil {
			w.link(i, other)
		}
	}
}

// link connects two nodes anew, and has them greet each other in no time.
func (w *network) link(a, b int) {
	w.mail = slices.DeleteFunc(w.mail, func(l letter) bool { return (l.from == a && l.to == b) || (l.from == b && l.to == a) })
	ends := [][2]int{{a, b}, {b, a}}
	for _, end := range ends {
		w.nodes[end[0]].leave(end[1])
		w.nodes[end[0]].join(end[1], w.nodes[end[1]].Scope())
	}
}

// join connects a peer anew, and greets in its name.
func (n *node) join(other int, scope chain.Scope) {
	n.leave(other)
	name, now := strconv.Itoa(other), n.net.now
	hello := n.engine.Connect(now, name, netip.Addr{}).Send[0]
	greeting := fmt.Appendf(nil, `{"level":%d,"index":%d,"genesis":%q}`, scope.Hold.Level, scope.Hold.Index, n.Rules().Genesis())
	for _, frame := range [][]byte{greeting, nil} {
		require.NoError(n.net.t, n.handle(n.engine.Receive(now, name, peer.Message{Kind: peer.Reply, Serial: hello.Serial, Data: frame})))
	}
}

func (n *node) leave(other int) {
	require.NoError(n.net.t, n.handle(n.engine.Disconnect(n.net.now, strconv.Itoa(other))))
}

// receive hands a node a message of a dispute, and returns why it drops the sender, if it does.
func (n *node) receive(from int, data []byte) error {
	return n.handle(n.engine.Receive(n.net.now, strconv.Itoa(from), peer.Message{Kind: peer.Dispute, Data: data}))
}

// hear is receive for a message that is no offence.
func (n *node) hear(from int, data []byte) { require.NoError(n.net.t, n.receive(from, data)) }

// addBlock returns the chain's error.
func (n *node) addBlock(b *hbs.Block) error {
	out, err := n.engine.AddBlock(n.net.now, b)
	require.NoError(n.net.t, n.handle(out))
	return err
}

// handle posts what an engine sends, and returns its failure or why it drops a peer.
func (n *node) handle(out peer.Output) error {
	for _, p := range out.Publish {
		for _, to := range p.To {
			out.Send = append(out.Send, peer.Envelope{To: to, Message: p.Message})
		}
	}
	for _, e := range out.Send {
		if e.Kind == peer.Dispute || n.net.open {
			n.net.mail = append(n.net.mail, letter{n.index, ct.Must(strconv.Atoi(e.To)), e.Data, e.Message})
		}
	}
	if len(out.Drop) > 0 {
		return out.Drop[0].Reason
	}
	return out.Err
}

// give hands a node what it follows of some blocks. It may refuse them.
func (w *network) give(n *node, blocks ...*hbs.Block) {
	for _, b := range blocks {
		if n.Follows(b.Position) {
			err := n.addBlock(b)
			require.True(w.t, err == nil || errors.Is(err, chain.ErrKnown) || errors.Is(err, chain.ErrNeedBody) || errors.As(err, new(hbs.RuleError)), err)
		}
	}
}

func (w *network) publish(blocks ...*hbs.Block) {
	for _, n := range w.nodes {
		w.give(n, blocks...)
	}
}

func header(b *hbs.Block) *hbs.Block { return &hbs.Block{Header: b.Header} }

// cover returns a block at each level above b, the root last, mined by someone who does
// not check what they name.
func (w *network) cover(run ...*hbs.Block) (above []*hbs.Block) {
	for {
		p, ok := w.whole.Tree.Parent(run[0].Position)
		if !ok {
			return above
		}
		l := w.whole.Lineage(p)
		named := &l.Children[run[0].Position.Index%2]
		for _, b := range run {
			named.New = append(named.New, &b.Header)
		}
		run = []*hbs.Block{w.whole.Assemble(w.whole.Round(), l, p)}
		above = append(above, run[0])
	}
}

// run lets time pass, in which each node that has an alert mines one every few seconds.
func (w *network) run(d time.Duration) {
	for end := w.now.Add(d); w.now.Before(end); {
		w.now = w.now.Add(latency)
		mail := w.mail
		w.mail = nil
		for _, l := range mail {
			w.deliver(l)
		}
		for _, n := range w.nodes {
			if due, _ := n.engine.Deadline(); !due.After(w.now) {
				require.NoError(w.t, n.handle(n.engine.Tick(w.now)))
			}
			w.mineAlert(n)
		}
	}
}

// deliver fails the test if one node blames another.
func (w *network) deliver(l letter) {
	if l.to >= len(w.nodes) {
		return // a peer that a test speaks for
	}
	from, to := w.nodes[l.from], w.nodes[l.to]
	if l.message.Kind == peer.Reply {
		require.NoError(w.t, from.handle(from.engine.Wrote(w.now, strconv.Itoa(l.to), len(l.data))))
	}
	if w.cut != nil && w.cut(l.from, l.to) {
		return
	}
	if l.message.Kind == peer.Dispute {
		if w.overhear != nil && !w.overhear(l) {
			return
		}
		to.received += len(l.data)
	}
	require.NoError(w.t, to.handle(to.engine.Receive(w.now, strconv.Itoa(l.from), l.message)))
}

func (w *network) mineAlert(n *node) {
	alert := n.engine.Alert(w.now)
	if w.mute || alert == (mining.Alert{}) || w.now.Sub(n.alerted) < time.Second {
		return
	}
	n.alerted = w.now
	miner := mining.Miner{Chain: n.Chain, PayTo: ct.Anyone()}
	job := ct.Must(miner.Job(ct.Root, w.now, alert))
	work, _, err := job.Solve(context.Background(), pow.Options{Lowest: true})
	require.NoError(w.t, err)
	require.NoError(w.t, n.handle(n.engine.Raise(w.now, ct.Must(job.Earn(work)))))
}

// following returns the nodes that have a block on their best chains.
func (w *network) following(b *hbs.Block) (leaves []int) {
	for i, n := range w.nodes {
		if n.IsBest(b.Hash()) {
			leaves = append(leaves, i)
		}
	}
	return leaves
}

// shardsOf returns where a node has taken a step.
func (n *node) shardsOf(step dispute.Step) (shards []shard.Position) {
	for _, e := range n.events {
		if e.Step == step && !slices.Contains(shards, e.Position) {
			shards = append(shards, e.Position)
		}
	}
	return shards
}

func last[T any](items []T) T { return items[len(items)-1] }
