package peer_test

import (
	"errors"
	"fmt"
	"hash"
	"hash/fnv"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sort"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/peer"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

const (
	latency    = 20 * time.Millisecond
	keepRoots  = 12
	roundEvery = time.Second
)

var left, right = ct.At(1, 0), ct.At(1, 1)

// A network runs engines in virtual time.
type network struct {
	*testing.T
	rules *hbs.Rules
	// model makes transactions. It has no blocks unless a test gives it some.
	model  *ct.Node
	now    time.Time
	nodes  []*node
	flight []letter // in order of arrival
	random *rand.Rand
	trace  hash.Hash64 // of every message
	// tamper, if set, sees each message, and reports whether it arrives.
	tamper func(*letter) bool
}

type letter struct {
	due      time.Time
	from, to *node
	peer.Message
}

// A node is an engine, with all that its outputs have said.
type node struct {
	*peer.Engine
	net    *network
	name   string
	config peer.Config
	store  *ct.Store
	links  []*node
	paused bool
	votes  bool
	inbox  []letter // while it is paused

	results map[peer.Ticket]peer.Result
	drops   []peer.Drop
	events  []peer.EventKind
	mined   int
}

func everySecond(p *hbs.Params) { p.Policy.Interval, p.Policy.Window = roundEvery, 1<<12 }

func newNetwork(t *testing.T, structure hbs.Structure, levels int, options ...ct.Option) *network {
	t.Helper()
	return networkOf(t, ct.New(t, structure, levels, append([]ct.Option{everySecond}, options...)...))
}

func networkOf(t *testing.T, model *ct.Node) *network {
	net := &network{T: t, rules: model.Rules(), model: model, now: model.Now, random: rand.New(rand.NewPCG(1, 2)), trace: fnv.New64()}
	t.Cleanup(func() {
		for _, n := range net.nodes {
			if t.Failed() && n.Engine != nil {
				t.Log(n.String(), n.events, n.drops)
			}
		}
	})
	return net
}

func holding(p shard.Position) peer.Config {
	return peer.Config{Chain: chain.Config{Scope: chain.Scope{Hold: p}}}
}

func pruning(p shard.Position) peer.Config {
	config := holding(p)
	config.Chain.PruneDepth = keepRoots
	return config
}

func withSnapshot(config peer.Config) peer.Config {
	config.Snapshot = true
	return config
}

// add starts a node beside its peers, or as a first one.
func (net *network) add(config peer.Config, peers ...*node) *node {
	n := &node{net: net, name: fmt.Sprint("n", len(net.nodes)), store: &ct.Store{Values: map[string][]byte{}}}
	net.nodes = append(net.nodes, n)
	n.start(config, peers...)
	return n
}

func (n *node) start(config peer.Config, peers ...*node) {
	n.net.Helper()
	config.Name, config.Chain.Storage, config.First = n.name, n.store, len(peers) == 0 && !config.Snapshot
	config.Random = rand.NewPCG(n.net.random.Uint64(), 0)
	var err error
	n.Engine, err = peer.Open(n.net.rules, config, n.net.now)
	require.NoError(n.net, err)
	n.config, n.results, n.events = config, make(map[peer.Ticket]peer.Result), nil
	n.connect(peers...)
}

func (n *node) stop() {
	n.disconnect(slices.Clone(n.links)...)
	n.Engine = nil
}

func (n *node) connect(peers ...*node) {
	for _, other := range peers {
		n.links, other.links = append(n.links, other), append(other.links, n)
		n.handle(n.Connect(n.net.now, other.name, netip.Addr{}))
		other.handle(other.Connect(n.net.now, n.name, netip.Addr{}))
	}
}

func (n *node) disconnect(peers ...*node) {
	for _, other := range peers {
		n.links = slices.DeleteFunc(n.links, func(m *node) bool { return m == other })
		other.links = slices.DeleteFunc(other.links, func(m *node) bool { return m == n })
		n.net.flight = slices.DeleteFunc(n.net.flight, func(l letter) bool {
			return (l.from == n && l.to == other) || (l.from == other && l.to == n)
		})
		n.handle(n.Disconnect(n.net.now, other.name))
		other.handle(other.Disconnect(n.net.now, n.name))
	}
}

func (n *node) link(name string) *node {
	if i := slices.IndexFunc(n.links, func(other *node) bool { return other.name == name }); i >= 0 {
		return n.links[i]
	}
	return nil
}

func (n *node) handle(out peer.Output) {
	require.NoError(n.net, out.Err)
	for _, p := range out.Publish {
		for _, to := range p.To {
			out.Send = append(out.Send, peer.Envelope{To: to, Message: p.Message})
		}
	}
	for _, e := range out.Send {
		if to := n.link(e.To); to != nil {
			n.net.post(letter{n.net.now.Add(latency), n, to, ct.Must(peer.DecodeMessage(e.Encode()))})
		}
	}
	for _, r := range out.Results {
		n.results[r.Ticket] = r
	}
	for _, e := range out.Events {
		n.events = append(n.events, e.Kind)
	}
	for _, d := range out.Drop {
		if n.drops = append(n.drops, d); n.link(d.ID) != nil {
			n.disconnect(n.link(d.ID))
		}
	}
	for _, c := range out.Checks {
		c.Run()
		n.handle(ct.Must(n.Resume(n.net.now, c)))
	}
}

// post puts a letter after all that are due no later.
func (net *network) post(l letter) {
	net.flight = slices.Insert(net.flight, sort.Search(len(net.flight), func(i int) bool { return net.flight[i].due.After(l.due) }), l)
}

func (net *network) deliver(l letter) {
	if l.to.paused {
		l.to.inbox = append(l.to.inbox, l)
		return
	}
	_, _ = fmt.Fprintf(net.trace, "%v %s %s %x", net.now, l.from.name, l.to.name, l.Encode())
	if l.Kind == peer.Reply && l.from.Engine != nil && !l.from.paused {
		l.from.handle(l.from.Wrote(net.now, l.to.name, len(l.Data)))
	}
	if net.tamper == nil || net.tamper(&l) {
		l.to.handle(l.to.Receive(net.now, l.from.name, l.Message))
	}
}

func (n *node) resume() {
	inbox := n.inbox
	n.paused, n.inbox = false, nil
	n.handle(n.Tick(n.net.now))
	for _, l := range inbox {
		n.net.deliver(l)
	}
}

// run jumps from one message or deadline to the next.
func (net *network) run(d time.Duration) {
	net.Helper()
	end := net.now.Add(d)
	for steps := 0; ; steps++ {
		require.Less(net, steps, 200_000, "the engines never rest")
		next, due := end.Add(1), (*node)(nil)
		for _, n := range net.nodes {
			if n.Engine == nil || n.paused {
				continue
			}
			if t, ok := n.Deadline(); ok && t.Before(next) {
				next, due = t, n
			}
		}
		if len(net.flight) > 0 && !net.flight[0].due.After(next) {
			next, due = net.flight[0].due, nil
		}
		if next.After(end) {
			net.now = end
			return
		}
		if next.After(net.now) {
			net.now = next
		}
		if due != nil {
			due.handle(due.Tick(net.now))
			continue
		}
		l := net.flight[0]
		net.flight = net.flight[1:]
		net.deliver(l)
	}
}

// rounds has the nodes mine as miners should, a round each second, and take turns at the root.
func (net *network) rounds(count int, miners ...*node) {
	net.Helper()
	for round := range count {
		tree := net.rules.Tree()
		if net.rules.Params().Spend == hbs.HomeShard {
			tree = ct.Must(shard.NewTree(tree.Arity(), miners[0].Chain().Round().Levels()))
		}
		for level := tree.Levels() - 1; level >= 0; level-- {
			for index := range tree.Width(level) {
				p := ct.At(level, index)
				able := slices.DeleteFunc(slices.Clone(miners), func(n *node) bool { return n.State() != peer.Synced || !n.Mined().Holds(net.rules.Tree(), p) })
				if len(able) > 0 {
					able[round%len(able)].mine(p)
				}
			}
			net.run(roundEvery / time.Duration(tree.Levels()))
		}
		if plain := ct.At(hbs.PlainLevel, 0); miners[0].Chain().Holds(plain) {
			miners[0].mine(plain)
		}
	}
}

// build returns the next block at p, or nil if it is not that shard's turn.
func (n *node) build(p shard.Position) *hbs.Block {
	n.Alert(n.net.now)
	draft, err := n.Pool().Template(p)
	if errors.Is(err, chain.ErrNotReady) {
		return nil
	}
	require.NoError(n.net, err)
	draft.Vote(n.votes)
	seed := [32]byte{byte(n.net.random.Uint32()), byte(n.net.random.Uint32()), byte(n.net.random.Uint32())}
	return ct.Solve(ct.Must(draft.Block(ct.Anyone(), seed, n.net.now)))
}

func (n *node) mine(p shard.Position) *hbs.Block {
	b := n.build(p)
	if b != nil {
		n.mined++
		n.give(b)
	}
	return b
}

func (n *node) give(blocks ...*hbs.Block) {
	for _, b := range blocks {
		if n.Chain().Follows(b.Position) {
			n.handle(ct.Must(n.AddBlock(n.net.now, b)))
		}
	}
}

// await runs the network until a question has its result, and says how long that took.
func (n *node) await(ticket peer.Ticket, out peer.Output) (peer.Result, time.Duration) {
	n.net.Helper()
	began := n.net.now
	for n.handle(out); n.net.now.Sub(began) < time.Minute; n.net.run(latency) {
		if r, ok := n.results[ticket]; ok {
			return r, n.net.now.Sub(began)
		}
	}
	require.FailNow(n.net, "the question has no result")
	return peer.Result{}, 0
}

func (n *node) submit(tx *hbs.Tx) peer.Result {
	r, _ := n.await(n.Submit(n.net.now, tx))
	return r
}

// balance returns what a script has, and the shards that did not answer.
func (n *node) balance(script []byte) (total segment.Satoshi, unreachable []shard.Position) {
	n.net.Helper()
	r, _ := n.await(n.Funds(n.net.now, script))
	require.NoError(n.net, r.Err)
	for _, coin := range r.Funds.Usable(script, false) {
		total += coin.Value
	}
	return total, r.Funds.Unreachable
}

// pay submits a payment of a genesis coin of one shard to a script.
func (n *node) pay(from shard.Position, to []byte) *hbs.Tx {
	n.net.Helper()
	tx := ct.Spend(n.net.model.CoinAt(from), ct.To(to))
	require.NoError(n.net, n.submit(tx).Err)
	return tx
}

func (n *node) height() int64 { return n.Chain().Round().Height() - 1 }

// requireAgreement wants synced nodes with the same tips, none of which has blamed another.
func (net *network) requireAgreement(nodes ...*node) {
	net.Helper()
	for _, n := range nodes {
		require.Equal(net, peer.Synced, n.State(), n.name)
		require.Empty(net, n.drops, n.name)
		for _, other := range nodes {
			for p := range net.rules.Tree().LeavesFirst() {
				if n.Chain().Follows(p) && other.Chain().Holds(p) && other.Chain().Tip(p) != nil {
					require.NotNil(net, n.Chain().Tip(p), "%s at %v", n.name, p)
					require.Equal(net, other.Chain().Tip(p).Hash(), n.Chain().Tip(p).Hash(), "%s and %s at %v", n.name, other.name, p)
				}
			}
		}
	}
}

// isRequest reports whether a message asks by a method.
func isRequest(m peer.Message, method string) bool {
	return m.Kind == peer.Request && strings.Contains(string(m.Data), `"method":"`+method+`"`)
}
