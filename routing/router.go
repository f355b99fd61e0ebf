package routing

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/hbslib/go-hbs/shard"
)

// recordBytes is what a pending record is charged beside its payload.
const recordBytes = 512

var errZeroRouter = fmt.Errorf("%w: zero Router, want one from NewRouter", ErrArgument)

// A Router is one node's part in carrying messages. The same calls with the
// same random source give the same outputs. Time may be real or virtual; a
// time before that of an earlier call counts as the latest one seen.
//
// Make one with [NewRouter]. It is not safe for concurrent use, nor for use at
// the same time as its table.
type Router[ID comparable] struct {
	config Config
	table  *Table[ID]
	tree   shard.Tree
	self   Peer[ID]
	random rand.Source

	now    time.Time
	out    Output[ID] // of the step under way
	serial uint64     // of the last hop
	seen   recent[sighting[ID]]
	sends  queue[Ticket, *send[ID]] // waiting for acks
	hops   queue[uint64, hop[ID]]   // waiting for receipts

	// Two accounts, so that peers cannot crowd out the node's own messages.
	ownBytes, relayedBytes int64
}

// A send is the origin's record of a call of Send.
type send[ID comparable] struct {
	message  Message[ID]
	attempts int
	holders  []ID
	tried    []ID // first hops of earlier attempts
	current  *forward[ID]
}

// NewRouter returns a router for the owner of a table. The caller goes on
// adding and removing peers there. On a real network, random must be
// unpredictable, such as a [rand.ChaCha8] seeded from crypto/rand.
func NewRouter[ID comparable](table *Table[ID], random rand.Source, config Config) (*Router[ID], error) {
	if table == nil || table.Cap() == 0 {
		return nil, fmt.Errorf("%w: no table, want one from NewTable", ErrArgument)
	}
	if random == nil {
		return nil, fmt.Errorf("%w: nil, want a random source", ErrArgument)
	}
	config, err := config.withDefaults()
	if err != nil {
		return nil, err
	}
	return &Router[ID]{
		config: config,
		table:  table,
		tree:   table.config.Tree,
		self:   table.self,
		random: random,
		seen:   recent[sighting[ID]]{limit: config.SeenSize, keys: map[sighting[ID]]struct{}{}},
	}, nil
}

// SetAckTimeout changes [Config.AckTimeout] for later attempts, as when a tree has grown
// and paths are longer. None of them ends before those that are under way.
func (r *Router[ID]) SetAckTimeout(timeout time.Duration) error {
	config := r.config
	config.AckTimeout = timeout
	config, err := config.withDefaults()
	if err == nil {
		r.config = config
	}
	return err
}

// Send starts a payload on its way to acks distinct holders of target, from 1
// to [MaxAcks]. This node is never one of them. Unless Send fails, exactly one
// later [Output] has a [Result] with the ticket. The payload is not copied and
// must not change.
//
// Send returns [ErrNoPeers] if the table is empty, and [ErrBusy] while earlier
// sends fill [Config.PendingBytes].
func (r *Router[ID]) Send(now time.Time, target shard.Position, payload []byte, acks int) (Ticket, Output[ID], error) {
	if r.table == nil {
		return 0, Output[ID]{}, errZeroRouter
	}
	if err := r.checkRequest(ErrArgument, target, payload, acks); err != nil {
		return 0, Output[ID]{}, err
	}
	if r.table.Len() == 0 {
		return 0, Output[ID]{}, fmt.Errorf("%w: the table is empty, want at least one", ErrNoPeers)
	}
	if r.ownBytes >= int64(r.config.PendingBytes) {
		return 0, Output[ID]{}, fmt.Errorf("%w: %d bytes, want under %d", ErrBusy, r.ownBytes, r.config.PendingBytes)
	}
	r.advance(now)
	ticket := Ticket(r.random.Uint64())
	for r.sends.byKey[ticket] != nil {
		ticket++
	}
	s := &send[ID]{message: Message[ID]{Kind: Data, Ticket: ticket, Shard: target, Origin: r.self.ID, Acks: acks, Payload: payload}}
	r.ownBytes += s.message.charge()
	r.attempt(s)
	return ticket, r.flush(), nil
}

// Receive handles a message from a node whose identity the transport has
// checked. It need not be in the table. An error wraps [ErrMessage] and means
// that the sender is faulty; the router is then unchanged. Duplicates and late
// answers are not errors.
//
// The router does not look into payloads: drop a bad one before this call and
// it is neither relayed nor acknowledged.
func (r *Router[ID]) Receive(now time.Time, from ID, m Message[ID]) (Output[ID], error) {
	if r.table == nil {
		return Output[ID]{}, errZeroRouter
	}
	if err := r.check(from, &m); err != nil {
		return Output[ID]{}, err
	}
	r.advance(now)
	r.table.heard(from)
	switch m.Kind {
	case Data:
		r.receiveData(from, &m)
	case Receipt:
		r.receiveReceipt(from, m.Serial)
	case Ack:
		r.receiveAck(from, m.Ticket)
	}
	return r.flush(), nil
}

// Undeliverable tells the router that the transport could not send m, so that
// it tries another peer without waiting for the timeout. Calling it is optional.
func (r *Router[ID]) Undeliverable(now time.Time, m Message[ID]) Output[ID] {
	r.advance(now)
	if h, ok := r.hops.get(m.Serial); ok && m.Kind == Data && h.to == m.To {
		r.failOver(m.Serial, h)
	}
	return r.flush()
}

// Deadline returns when [Router.Tick] next has work, or false if nothing is
// pending. Every other call may change it.
func (r *Router[ID]) Deadline() (time.Time, bool) {
	h, s := r.hops.first(), r.sends.first()
	switch {
	case h != nil && (s == nil || h.deadline.Before(s.deadline)):
		return h.deadline, true
	case s != nil:
		return s.deadline, true
	}
	return time.Time{}, false
}

// Tick handles the timeouts that have passed. Call it at [Router.Deadline], or
// several times per [Config.HopTimeout].
func (r *Router[ID]) Tick(now time.Time) Output[ID] {
	r.advance(now)
	for h := r.hops.due(r.now); h != nil; h = r.hops.due(r.now) {
		r.failOver(h.key, h.value)
	}
	for due := r.sends.due(r.now); due != nil; due = r.sends.due(r.now) {
		s := due.value
		if s.attempts == r.config.Attempts {
			r.finish(s, fmt.Errorf("%w: %d from shard %v after %d attempts, want %d",
				ErrTimeout, len(s.holders), s.message.Shard, s.attempts, s.message.Acks))
			continue
		}
		r.sends.remove(due.key)
		s.current.abandoned = true
		s.tried = append(s.tried, s.current.tried...)
		r.attempt(s)
	}
	return r.flush()
}

// attempt sends s under a new tag, which relays do not take for a duplicate,
// and by new first hops, in case the old ones swallow messages.
func (r *Router[ID]) attempt(s *send[ID]) {
	s.attempts++
	s.message.Attempt = max(1, r.random.Uint64())
	s.current = &forward[ID]{message: s.message, reach: anyPeer, stale: s.tried, spares: maxSpares}
	r.pass(s.current, r.config.Redundancy)
	r.sends.push(s.message.Ticket, s, r.now.Add(r.config.AckTimeout))
}

func (r *Router[ID]) receiveAck(from ID, ticket Ticket) {
	s, ok := r.sends.get(ticket)
	if !ok || slices.Contains(s.holders, from) {
		return
	}
	if s.holders = append(s.holders, from); len(s.holders) == s.message.Acks {
		r.finish(s, nil)
	}
}

func (r *Router[ID]) finish(s *send[ID], err error) {
	r.sends.remove(s.message.Ticket)
	r.ownBytes -= s.message.charge()
	s.current.abandoned = true
	r.out.Results = append(r.out.Results, Result[ID]{s.message.Ticket, s.holders, s.attempts, err})
}

func (r *Router[ID]) advance(now time.Time) {
	if now.After(r.now) {
		r.now = now
	}
}

func (r *Router[ID]) emit(m Message[ID]) { r.out.Messages = append(r.out.Messages, m) }

func (r *Router[ID]) flush() Output[ID] {
	out := r.out
	r.out = Output[ID]{}
	return out
}

// charge returns what one pending record of m counts against PendingBytes.
func (m *Message[ID]) charge() int64 { return int64(len(m.Payload)) + recordBytes }
