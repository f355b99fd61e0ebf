package routing

import (
	"container/heap"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/internal/testenv"
	"github.com/hbslib/go-hbs/shard"
)

func TestMain(m *testing.M) { testenv.Main(m) }

const latency = 50 * time.Millisecond

var (
	epoch   = time.Unix(0, 0)
	root    = shard.Position{}
	payload = []byte("a transaction")
)

func at(level, index int) shard.Position { return shard.Position{Level: level, Index: index} }

func newTree(t require.TestingT, arity, levels int) shard.Tree {
	tree, err := shard.NewTree(arity, levels)
	require.NoError(t, err)
	return tree
}

// newNode returns node id of a network in which node i is at holds[i]. Its
// table is offered all the others.
func newNode(t require.TestingT, tree shard.Tree, config Config, id int, holds ...shard.Position) *Router[int] {
	table, err := NewTable(Peer[int]{ID: id, Hold: holds[id]}, TableConfig{Tree: tree, AllowLocal: true})
	require.NoError(t, err)
	for other, hold := range holds {
		if other == id {
			continue
		}
		if err := table.Add(Peer[int]{ID: other, Hold: hold}); err != nil {
			require.ErrorIs(t, err, ErrBucketFull)
		}
	}
	router, err := NewRouter(table, rand.NewPCG(1, uint64(id)), config)
	require.NoError(t, err)
	return router
}

// A network runs routers in virtual time. It makes each when it is first needed.
type network struct {
	t       require.TestingT
	build   func(id int) *Router[int]
	lose    func(from int, m Message[int]) bool
	routers map[int]*Router[int]
	now     time.Time
	events  events
	queued  int
}

func newNetwork(t require.TestingT, build func(id int) *Router[int]) *network {
	return &network{t: t, build: build, routers: map[int]*Router[int]{}, now: epoch}
}

func newMesh(t require.TestingT, tree shard.Tree, config Config, holds ...shard.Position) *network {
	return newNetwork(t, func(id int) *Router[int] { return newNode(t, tree, config, id, holds...) })
}

func (n *network) router(id int) *Router[int] {
	if n.routers[id] == nil {
		n.routers[id] = n.build(id)
	}
	return n.routers[id]
}

// A trip is all that followed from one Send.
type trip struct {
	Result[int]
	took      time.Duration
	reached   []int // nodes that got a Delivery, in order
	hops      []int // of those deliveries
	sent      [Ack + 1]int
	results   int
	foundDead []int
}

// send runs one Send until the network is quiet.
func (n *network) send(origin int, target shard.Position, acks int) trip {
	var trip trip
	start := n.now
	apply := func(id int, out Output[int]) {
		for _, m := range out.Messages {
			trip.sent[m.Kind]++
			if n.lose == nil || !n.lose(id, m) {
				n.schedule(event{when: n.now.Add(latency), node: m.To, from: id, message: &m})
			}
		}
		for _, d := range out.Deliveries {
			trip.reached, trip.hops = append(trip.reached, id), append(trip.hops, d.Hops)
		}
		for _, result := range out.Results {
			trip.Result, trip.took = result, n.now.Sub(start)
			trip.results++
		}
		trip.foundDead = append(trip.foundDead, out.Dead...)
		if deadline, ok := n.routers[id].Deadline(); ok {
			n.schedule(event{when: deadline, node: id})
		}
	}
	ticket, out, err := n.router(origin).Send(n.now, target, payload, acks)
	require.NoError(n.t, err)
	apply(origin, out)
	for len(n.events) > 0 {
		e := heap.Pop(&n.events).(event)
		n.now = e.when
		router := n.router(e.node)
		if e.message != nil {
			out, err := router.Receive(n.now, e.from, *e.message)
			require.NoError(n.t, err, "honest routers send only valid messages")
			apply(e.node, out)
		} else if deadline, ok := router.Deadline(); ok && !deadline.After(n.now) {
			apply(e.node, router.Tick(n.now))
		}
	}
	require.Equal(n.t, 1, trip.results)
	require.Equal(n.t, ticket, trip.Ticket)
	return trip
}

func (n *network) schedule(e event) {
	n.queued++
	e.order = n.queued
	heap.Push(&n.events, e)
}

// An event is a message or, without one, a timer.
type event struct {
	when              time.Time
	order, node, from int
	message           *Message[int]
}

type events []event

func (h events) Len() int      { return len(h) }
func (h events) Swap(i, j int) { h[i], h[j] = h[j], h[i] }
func (h *events) Push(e any)   { *h = append(*h, e.(event)) }

func (h events) Less(i, j int) bool {
	if h[i].when.Equal(h[j].when) {
		return h[i].order < h[j].order
	}
	return h[i].when.Before(h[j].when)
}

func (h *events) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
