package routing_test

import (
	"fmt"
	"log"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/hbslib/go-hbs/routing"
	"github.com/hbslib/go-hbs/shard"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// Four nodes, each of which knows only the next, carry a payment to leaf 3.
func Example() {
	tree := must(shard.NewTree(2, 3))
	peers := []routing.Peer[string]{
		{ID: "a", Hold: shard.Position{Level: 2, Index: 0}},
		{ID: "b", Hold: shard.Position{Level: 2, Index: 2}},
		{ID: "c", Hold: shard.Position{Level: 2, Index: 3}},
		{ID: "d", Hold: shard.Position{}}, // the whole tree
	}
	routers := map[string]*routing.Router[string]{}
	for i, self := range peers {
		table := must(routing.NewTable(self, routing.TableConfig{Tree: tree, AllowLocal: true}))
		if err := table.Add(peers[(i+1)%len(peers)]); err != nil {
			log.Fatal(err)
		}
		routers[self.ID] = must(routing.NewRouter(table, rand.NewPCG(1, uint64(i)), routing.Config{}))
	}

	// This transport is a function call. It loses nothing, so needs no Tick.
	var now time.Time
	var act func(node string, out routing.Output[string])
	act = func(node string, out routing.Output[string]) {
		for _, d := range out.Deliveries {
			fmt.Printf("%s got %q after %d hops\n", node, d.Payload, d.Hops)
		}
		for _, result := range out.Results {
			fmt.Println(node, "has acks from", result.Holders)
		}
		for _, m := range out.Messages {
			act(m.To, must(routers[m.To].Receive(now, node, m)))
		}
	}
	_, out, err := routers["a"].Send(now, shard.Position{Level: 2, Index: 3}, []byte("payment"), 2)
	if err != nil {
		log.Fatal(err)
	}
	act("a", out)
	// Output:
	// c got "payment" after 2 hops
	// d got "payment" after 3 hops
	// a has acks from [c d]
}

// A send whose only peer never answers ends in a failure.
func ExampleRouter_Tick() {
	tree := must(shard.NewTree(2, 3))
	table := must(routing.NewTable(routing.Peer[int]{ID: 1}, routing.TableConfig{Tree: tree, AllowLocal: true}))
	if err := table.Add(routing.Peer[int]{ID: 2}); err != nil {
		log.Fatal(err)
	}
	router := must(routing.NewRouter(table, rand.NewPCG(1, 2), routing.Config{Attempts: 2}))

	var start time.Time
	if _, _, err := router.Send(start, shard.Position{}, []byte("payment"), 1); err != nil {
		log.Fatal(err)
	}
	for now, ok := router.Deadline(); ok; now, ok = router.Deadline() {
		out := router.Tick(now)
		for _, id := range out.Dead {
			fmt.Println(now.Sub(start), "peer", id, "is dead")
		}
		for _, result := range out.Results {
			fmt.Println(now.Sub(start), result.Err)
		}
	}
	// Output:
	// 6s peer 2 is dead
	// 10s routing: too few acknowledgements: 0 from shard 0/0 after 2 attempts, want 1
}

func ExampleTable_Add() {
	tree := must(shard.NewTree(2, 11))
	self := routing.Peer[string]{ID: "self", Hold: routing.DefaultHold(tree, []byte("self"))}
	table := must(routing.NewTable(self, routing.TableConfig{Tree: tree}))
	for _, id := range []string{"192.0.2.1", "192.0.2.2", "::ffff:192.0.2.3"} {
		fmt.Println(table.Add(routing.Peer[string]{ID: id, Addr: netip.MustParseAddr(id), Hold: routing.DefaultHold(tree, []byte(id))}))
	}
	fmt.Println(table.Len(), "of", table.Cap())
	// Output:
	// <nil>
	// <nil>
	// routing: too many peers in one address range: 2 in 192.0.2.0/24, want fewer
	// 2 of 192
}

func ExamplePeersNeeded() {
	tree := must(shard.NewTree(2, 16))
	fmt.Println(routing.PeersNeeded(tree, 15, 1e-10))
	// Output: 754500 <nil>
}
