package routing

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/hbslib/go-hbs/shard"
)

// In any tree, with nodes at any levels, a send succeeds exactly if enough
// other nodes hold the target.
func TestSendReachesTheWantedHolders(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		tree := drawTree(t)
		holds := rapid.SliceOfN(positions(tree), 2, 17).Draw(t, "holds")
		target, acks := positions(tree).Draw(t, "target"), rapid.IntRange(1, 5).Draw(t, "acks")
		paths := rapid.IntRange(1, 3).Draw(t, "paths")
		var holders []int
		for id, hold := range holds {
			if id != 0 && tree.OnBranch(hold, target) {
				holders = append(holders, id)
			}
		}
		net := newMesh(t, tree, Config{Redundancy: paths}, holds...)
		trip := net.send(0, target, acks)

		require.Subset(t, holders, trip.reached)
		require.Subset(t, trip.reached, trip.Holders)
		require.Len(t, slices.Compact(slices.Sorted(slices.Values(trip.reached))), len(trip.reached), "delivered once")
		require.LessOrEqual(t, trip.sent[Data], trip.Attempts*paths*(tree.Levels()+acks))
		if len(holders) >= acks {
			require.NoError(t, trip.Err)
			require.Len(t, trip.Holders, acks)
			require.Equal(t, 1, trip.Attempts)
		} else {
			require.ErrorIs(t, trip.Err, ErrTimeout)
			require.ElementsMatch(t, holders, trip.Holders)
		}
		for _, router := range net.routers {
			require.Zero(t, router.ownBytes)
			require.Zero(t, router.relayedBytes)
		}
	})
}

func TestLongestPathGainsOneLevelAHop(t *testing.T) {
	// Each node knows only the next, and the first hop gains nothing.
	holds := []shard.Position{at(3, 0), at(3, 1), at(3, 4), at(3, 6), at(3, 7), at(3, 7)}
	net := newMesh(t, newTree(t, 2, 4), Config{}, holds...)
	for id := range holds {
		for other := id + 2; other < len(holds); other++ {
			net.router(id).table.Remove(other)
		}
	}
	trip := net.send(0, at(3, 7), 2)
	require.Equal(t, []int{4, 5}, trip.Holders)
	require.Equal(t, []int{4, 5}, trip.hops)
}

func TestRetryIsAcknowledgedButNotDeliveredAgain(t *testing.T) {
	net := newMesh(t, newTree(t, 2, 3), Config{}, at(2, 0), at(2, 2), at(2, 3))
	net.router(0).table.Remove(2) // so that the retry must pass the same relay
	net.lose = func(_ int, m Message[int]) bool { return m.Kind == Ack && net.now.Sub(epoch) < time.Second }
	trip := net.send(0, at(2, 3), 1)
	require.NoError(t, trip.Err)
	require.Equal(t, 2, trip.Attempts)
	require.Equal(t, []int{2}, trip.reached)

	require.Equal(t, []int{2}, net.send(0, at(2, 3), 1).reached, "a new Send is a new message")
}

func TestRetryAvoidsAPeerThatSwallowsMessages(t *testing.T) {
	net := newMesh(t, newTree(t, 2, 2), Config{Redundancy: 1}, at(1, 0), at(1, 1), root)
	net.lose = func(from int, m Message[int]) bool { return from == 1 && m.Kind != Receipt }
	trip := net.send(0, at(1, 1), 1)
	require.Equal(t, []int{2}, trip.Holders)
	require.Equal(t, 2, trip.Attempts)
}

func TestRelayFallsBackOnAWiderNode(t *testing.T) {
	net := newMesh(t, newTree(t, 2, 3), Config{}, at(2, 0), at(2, 2), at(2, 3), root)
	net.router(0).table.Remove(2)
	net.router(0).table.Remove(3)
	net.lose = func(_ int, m Message[int]) bool { return m.To == 2 }
	trip := net.send(0, at(2, 3), 1)
	require.Equal(t, []int{3}, trip.Holders)
	require.Equal(t, time.Second+3*latency, trip.took)
}

func TestOutageFailsTheSendAndKeepsTheTable(t *testing.T) {
	net := newMesh(t, newTree(t, 2, 2), Config{}, at(1, 0), at(1, 1), at(1, 1))
	net.lose = func(int, Message[int]) bool { return true }
	trip := net.send(0, at(1, 1), 2)
	require.EqualError(t, trip.Err, "routing: too few acknowledgements: 0 from shard 1/1 after 4 attempts, want 2")
	require.Equal(t, 20*time.Second, trip.took)
	require.ElementsMatch(t, []int{1, 2}, trip.foundDead)

	net.lose = nil
	require.NoError(t, net.send(0, at(1, 1), 2).Err)
	require.Zero(t, net.router(0).table.find(1).misses)
}

func data(ticket Ticket) Message[int] {
	return Message[int]{Kind: Data, Ticket: ticket, Shard: at(1, 1), Origin: 9, Attempt: 1, Hops: 1, Acks: 1, Payload: payload}
}

func receive(t *testing.T, r *Router[int], from int, m Message[int]) Output[int] {
	t.Helper()
	out, err := r.Receive(epoch, from, m)
	require.NoError(t, err)
	return out
}

func TestDuplicatesAreSuppressedWithinABound(t *testing.T) {
	relay := newNode(t, newTree(t, 2, 2), Config{SeenSize: 3}, 0, at(1, 0), at(1, 1))
	forwards := func(m Message[int]) bool { return len(receive(t, relay, 9, m).Messages) == 2 }
	altered := data(1)
	altered.Payload = []byte("another")
	require.True(t, forwards(altered))
	require.True(t, forwards(data(1)), "an altered copy does not shadow the real one")
	require.False(t, forwards(data(1)))
	for ticket := range Ticket(3) {
		require.True(t, forwards(data(2+ticket)))
	}
	require.False(t, forwards(data(2)))
	require.True(t, forwards(data(1)), "the oldest is forgotten")
	require.Len(t, relay.seen.keys, 3)
}

func TestOnlyDistinctHoldersCount(t *testing.T) {
	origin := newNode(t, newTree(t, 2, 2), Config{}, 0, at(1, 0), at(1, 1), at(1, 0))
	ticket, _, err := origin.Send(epoch, at(1, 1), payload, 2)
	require.NoError(t, err)
	ack := Message[int]{Kind: Ack, Ticket: ticket, Shard: at(1, 1)}
	require.Empty(t, receive(t, origin, 1, ack).Results)
	require.Empty(t, receive(t, origin, 1, ack).Results)
	require.Empty(t, receive(t, origin, 7, Message[int]{Kind: Ack, Ticket: ticket + 1}).Results)

	_, err = origin.Receive(epoch, 2, ack)
	require.ErrorIs(t, err, ErrMessage, "the table knows better")
	_, err = origin.Receive(epoch, 7, Message[int]{Kind: Ack, Ticket: ticket, Shard: at(1, 0)})
	require.ErrorIs(t, err, ErrMessage)

	require.Equal(t, []Result[int]{{ticket, []int{1, 7}, 1, nil}}, receive(t, origin, 7, ack).Results)
	require.Empty(t, receive(t, origin, 8, ack).Results)
}

func TestFailOver(t *testing.T) {
	relay := newNode(t, newTree(t, 2, 2), Config{}, 0, append([]shard.Position{at(1, 0)}, slices.Repeat([]shard.Position{at(1, 1)}, 3)...)...)
	first := receive(t, relay, 9, data(1)).Messages[1]
	second := relay.Undeliverable(epoch.Add(-time.Hour), first).Messages[0]
	require.Empty(t, relay.Undeliverable(epoch, first).Messages)

	receive(t, relay, first.To, Message[int]{Kind: Receipt, Serial: second.Serial}) // not its to give
	require.Empty(t, relay.Tick(epoch.Add(time.Second-1)).Messages)
	third := relay.Tick(epoch.Add(time.Second)).Messages[0]
	require.ElementsMatch(t, []int{1, 2, 3}, []int{first.To, second.To, third.To})

	receive(t, relay, third.To, Message[int]{Kind: Receipt, Serial: third.Serial})
	_, pending := relay.Deadline()
	require.False(t, pending)
}

func TestPendingStateIsBounded(t *testing.T) {
	const records = 10
	r := newNode(t, newTree(t, 2, 2), Config{PendingBytes: records * (recordBytes + len(payload))}, 0, at(1, 0), at(1, 1))
	for ticket := range Ticket(100) {
		require.Len(t, receive(t, r, 9, data(ticket)).Messages, 2, "a full relay still forwards")
	}
	require.Len(t, r.hops.byKey, records)

	send := func() error {
		_, _, err := r.Send(epoch, at(1, 1), payload, 1)
		return err
	}
	for range records / 2 { // a send and its one hop
		require.NoError(t, send())
	}
	require.ErrorIs(t, send(), ErrBusy)
	for now, ok := r.Deadline(); ok; now, ok = r.Deadline() {
		r.Tick(now)
	}
	require.NoError(t, send())
}

func TestReceiveRefusesBadMessages(t *testing.T) {
	r := newNode(t, newTree(t, 2, 2), Config{MaxPayload: 20}, 0, at(1, 1), at(1, 1))
	for want, spoil := range map[string]func(*Message[int]){
		"kind 0,":                func(m *Message[int]) { m.Kind = 0 },
		"kind 4,":                func(m *Message[int]) { m.Kind = 4 },
		"receipt with a payload": func(m *Message[int]) { m.Kind = Receipt },
		"hold 5/0":               func(m *Message[int]) { *m = Message[int]{Kind: Ack, Shard: at(5, 0)} },
		"target 1/2":             func(m *Message[int]) { m.Shard.Index = 2 },
		"origin is this node":    func(m *Message[int]) { m.Origin, m.Hops = 0, 2 },
		"attempt 0":              func(m *Message[int]) { m.Attempt = 0 },
		"0 hops":                 func(m *Message[int]) { m.Origin, m.Hops = 8, 0 },
		"4 hops":                 func(m *Message[int]) { m.Origin, m.Hops = 8, 4 },
		"1 hops":                 func(m *Message[int]) { m.Origin = 8 },
		"0 acknowledgements":     func(m *Message[int]) { m.Acks = 0 },
		"17 acknowledgements":    func(m *Message[int]) { m.Acks = 17 },
		"21 bytes":               func(m *Message[int]) { m.Payload = make([]byte, 21) },
	} {
		m := data(1)
		spoil(&m)
		out, err := r.Receive(epoch, 9, m)
		require.ErrorIs(t, err, ErrMessage)
		require.ErrorContains(t, err, want)
		require.Zero(t, out)
	}
	_, err := r.Receive(epoch, 0, Message[int]{Kind: Receipt})
	require.ErrorIs(t, err, ErrMessage)
	require.Len(t, receive(t, r, 9, data(1)).Deliveries, 1)
}

func TestRouterRefusesBadValues(t *testing.T) {
	r, random := newNode(t, newTree(t, 2, 2), Config{}, 0, root), rand.NewPCG(1, 1)
	for _, config := range []Config{{Redundancy: -1}, {Attempts: 65}, {HopTimeout: -1}, {AckTimeout: -1}, {MaxPayload: -1}, {PendingBytes: -1}, {SeenSize: -1}} {
		_, err := NewRouter(r.table, random, config)
		require.ErrorIs(t, err, ErrArgument)
	}
	for _, table := range []*Table[int]{nil, {}} {
		_, err := NewRouter(table, random, Config{})
		require.ErrorIs(t, err, ErrArgument)
	}
	_, err := NewRouter(r.table, nil, Config{})
	require.ErrorIs(t, err, ErrArgument)

	_, _, err = r.Send(epoch, at(2, 0), nil, 1)
	require.ErrorIs(t, err, ErrArgument)
	_, _, err = r.Send(epoch, root, nil, 0)
	require.ErrorIs(t, err, ErrArgument)
	_, _, err = r.Send(epoch, root, nil, 1)
	require.ErrorIs(t, err, ErrNoPeers)

	var zero Router[int]
	_, _, err = zero.Send(epoch, root, nil, 1)
	require.ErrorIs(t, err, ErrArgument)
	_, err = zero.Receive(epoch, 9, data(1))
	require.ErrorIs(t, err, ErrArgument)
	require.Zero(t, zero.Tick(epoch))
	require.Zero(t, zero.Undeliverable(epoch, data(1)))
}

// FuzzReceive feeds a router with a run of arbitrary messages. Whatever it
// takes in, it must emit little, only what its peers accept, and come to rest.
func FuzzReceive(f *testing.F) {
	f.Add([]byte{9, 1, 2, 3, 9, 1, 3, 1, 0, 0})
	f.Add([]byte{9, 1, 2, 0, 8, 2, 16, 1, 0, 0, 1, 2, 0, 0, 0, 0, 0, 0, 1, 200, 2, 3, 2, 3, 0, 0, 0, 0, 0, 0})
	tree := newTree(f, 2, 3)
	holds := []shard.Position{at(2, 0), at(2, 0), at(2, 1), at(2, 3), at(1, 1), root}
	f.Fuzz(func(t *testing.T, script []byte) {
		net := newMesh(t, tree, Config{SeenSize: 4, PendingBytes: 2000}, holds...)
		r, now := net.router(0), epoch
		check := func(out Output[int]) {
			for _, m := range out.Messages {
				if m.Kind == Data {
					require.NoError(t, net.router(m.To).check(0, &m))
				}
			}
		}
		ticket, _, err := r.Send(now, at(2, 3), payload, 2)
		require.NoError(t, err)
		for ; len(script) >= 10; script = script[10:] {
			n := func(i int) int { return int(int8(script[i])) }
			now = now.Add(time.Duration(n(9)) * 20 * time.Millisecond)
			out, err := r.Receive(now, n(0), Message[int]{
				Kind: Kind(script[1]), Shard: at(n(2), n(3)), Origin: n(4), Hops: n(5), Acks: n(6),
				Attempt: uint64(script[7]), Serial: uint64(script[8]), Ticket: ticket + Ticket(script[8]),
			})
			if err != nil {
				require.ErrorIs(t, err, ErrMessage)
			}
			require.LessOrEqual(t, len(out.Messages), 1+MaxAcks)
			require.Less(t, r.relayedBytes, int64(2000+recordBytes))
			check(out)
			check(r.Tick(now))
		}
		for now, ok := r.Deadline(); ok; now, ok = r.Deadline() {
			check(r.Tick(now))
		}
		require.Zero(t, r.ownBytes)
		require.Zero(t, r.relayedBytes)
	})
}

func TestAckTimeoutCanChange(t *testing.T) {
	router := newMesh(t, newTree(t, 2, 2), Config{HopTimeout: time.Minute}, at(1, 0), at(1, 1)).router(0)
	require.ErrorIs(t, router.SetAckTimeout(-1), ErrArgument)
	require.NoError(t, router.SetAckTimeout(7*time.Second))
	now := time.Unix(1000, 0)
	_, _, err := router.Send(now, at(1, 1), nil, 1)
	require.NoError(t, err)
	due, _ := router.Deadline()
	require.Equal(t, now.Add(7*time.Second), due)
}
