package dispute_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
	"github.com/hbslib/go-hbs/hbs/mining"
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

// A network has one node on each leaf. Node i knows those whose index differs in one
// bit, so data must travel hop by hop. Blocks reach those that a test gives them to.
type network struct {
	t     *testing.T
	whole *ct.Node // mines, and takes no other part
	nodes []*node
	now   time.Time
	mail  []letter

	cacheBytes int  // of the watches that are started from now on
	mute       bool // nobody mines alerts
	// overhear, if set, sees each message and may drop it.
	overhear func(letter) (deliver bool)
}

type node struct {
	*ct.Node
	watch    *dispute.Watch[int]
	peers    []int
	events   []dispute.Event
	received int // bytes
	alerted  time.Time
}

type letter struct {
	from, to int
	data     []byte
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

func (w *network) start(i int) {
	n := w.nodes[i]
	n.watch = ct.Must(dispute.New[int](n.Chain, dispute.Config{
		Random: rand.NewPCG(uint64(i), 1), CacheBytes: w.cacheBytes, Notify: func(e dispute.Event) { n.events = append(n.events, e) },
	}, w.now))
	for _, peer := range n.peers {
		n.watch.Join(peer, w.nodes[peer].Scope())
	}
}

func (w *network) restart(i int) {
	require.NoError(w.t, w.nodes[i].Restart())
	w.start(i)
	for _, peer := range w.nodes[i].peers {
		w.nodes[peer].watch.Join(i, w.nodes[i].Scope())
	}
}

// give hands a node what it follows of some blocks. It may refuse them.
func (w *network) give(n *node, blocks ...*hbs.Block) {
	for _, b := range blocks {
		if n.Follows(b.Position) {
			_, err := n.watch.AddBlock(b, w.now)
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
			if l.to >= len(w.nodes) {
				continue // a peer that a test speaks for
			}
			if w.overhear == nil || w.overhear(l) {
				w.nodes[l.to].received += len(l.data)
				_, err := w.nodes[l.to].watch.Receive(l.from, l.data, w.now)
				require.NoError(w.t, err)
			}
		}
		for i, n := range w.nodes {
			if due, ok := n.watch.Next(); ok && !due.After(w.now) {
				ct.Must(n.watch.Tick(w.now))
			}
			w.mineAlert(n)
			for _, e := range n.watch.Outbox() {
				w.mail = append(w.mail, letter{i, e.To, e.Data})
			}
		}
	}
}

func (w *network) mineAlert(n *node) {
	alert := n.watch.Alert(w.now)
	if w.mute || alert == (mining.Alert{}) || w.now.Sub(n.alerted) < time.Second {
		return
	}
	n.alerted = w.now
	miner := mining.Miner{Chain: n.Chain, PayTo: ct.Anyone()}
	job := ct.Must(miner.Job(ct.Root, w.now, alert))
	work, _, err := job.Solve(context.Background(), pow.Options{Lowest: true})
	require.NoError(w.t, err)
	n.watch.Raise(ct.Must(job.Earn(work)), w.now)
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
