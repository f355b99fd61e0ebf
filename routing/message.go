package routing

import (
	"fmt"

	"github.com/hbslib/go-hbs/shard"
)

// MaxAcks is the greatest number of acknowledgements that an origin can ask
// for. It bounds the traffic that one message from a peer can cause.
const MaxAcks = 16

// A Kind tells what a [Message] is for.
type Kind uint8

// The kinds of message. Their values are fixed, for use on the wire.
const (
	Data    Kind = 1 // carries a payload one hop towards its target
	Receipt Kind = 2 // tells the previous hop that a Data message came
	Ack     Kind = 3 // tells the origin that a holder has the payload
)

// String returns the name of the kind.
func (k Kind) String() string {
	switch k {
	case Data:
		return "data"
	case Receipt:
		return "receipt"
	case Ack:
		return "ack"
	}
	return fmt.Sprintf("kind %d", uint8(k))
}

// A Ticket names one call of [Router.Send]. It is random, so only nodes that
// have seen the message can acknowledge it.
type Ticket uint64

// A Message passes from one [Router] to another. The transport encodes it as
// it likes; fields that a kind does not use are zero.
type Message[ID comparable] struct {
	Kind Kind `json:"kind"`

	// To is the node to send it to. The receiver ignores it. An Ack goes to the
	// origin, which need not be in the table.
	To ID `json:"-"`

	Serial uint64 `json:"serial,omitempty"` // Data, Receipt: names this hop
	Ticket Ticket `json:"ticket,omitempty"` // Data, Ack

	// Shard is the target of Data, and the sender's hold in an Ack.
	Shard shard.Position `json:"shard"`

	Origin  ID     `json:"origin"`            // Data: who called Send
	Attempt uint64 `json:"attempt,omitempty"` // Data: random, new for each retry, never 0
	Hops    int    `json:"hops,omitempty"`    // Data: 1 as it leaves the origin
	Acks    int    `json:"acks,omitempty"`    // Data: holders this copy is to reach
	Payload []byte `json:"payload,omitempty"` // Data: shared, so never to be changed
}

// A Delivery is a payload for a shard that this node holds.
type Delivery[ID comparable] struct {
	Origin  ID // as the previous hop claims
	Ticket  Ticket
	Target  shard.Position
	Hops    int
	Payload []byte // shared, so never to be changed
}

// A Result is the end of one [Router.Send].
type Result[ID comparable] struct {
	Ticket   Ticket
	Holders  []ID // the distinct nodes that acknowledged, in that order
	Attempts int
	Err      error // nil, or wraps ErrTimeout
}

// An Output is what the caller must do after a step of a [Router]. Its slices
// belong to the caller.
type Output[ID comparable] struct {
	Messages   []Message[ID]  // to send; they may be lost, repeated or reordered
	Deliveries []Delivery[ID] // to hand to the application
	Results    []Result[ID]   // sends that have ended

	// Dead lists peers that have just missed their second receipt in a row.
	// [Table.Add] replaces them when it needs the room.
	Dead []ID
}

// maxHops is the length of the longest honest path: a first hop that gains
// nothing, one for each level below the root, and one among the holders.
func (r *Router[ID]) maxHops() int { return r.tree.Levels() + 1 }

// checkRequest checks what an origin chooses, here or at a peer.
func (r *Router[ID]) checkRequest(kind error, target shard.Position, payload []byte, acks int) error {
	if acks < 1 || acks > MaxAcks {
		return fmt.Errorf("%w: %d acknowledgements, want 1 to %d", kind, acks, MaxAcks)
	}
	if len(payload) > r.config.MaxPayload {
		return fmt.Errorf("%w: payload of %d bytes, want at most %d", kind, len(payload), r.config.MaxPayload)
	}
	return checkShard(kind, "target", r.tree, target)
}

// check refuses what no honest peer sends. Its errors leave out identities,
// which are a stranger's text.
func (r *Router[ID]) check(from ID, m *Message[ID]) error {
	switch {
	case from == r.self.ID:
		return fmt.Errorf("%w: sent by this node, want a peer", ErrMessage)
	case m.Kind < Data || m.Kind > Ack:
		return fmt.Errorf("%w: %v, want data, receipt or ack", ErrMessage, m.Kind)
	case m.Kind != Data && len(m.Payload) > 0:
		return fmt.Errorf("%w: %v with a payload of %d bytes, want none", ErrMessage, m.Kind, len(m.Payload))
	case m.Kind == Receipt:
		return nil
	case m.Kind == Ack:
		return r.checkAck(from, m)
	case m.Origin == r.self.ID:
		return fmt.Errorf("%w: origin is this node, want another", ErrMessage)
	case m.Attempt == 0:
		return fmt.Errorf("%w: attempt 0, want any other", ErrMessage)
	case m.Hops < 1 || m.Hops > r.maxHops():
		return fmt.Errorf("%w: %d hops, want 1 to %d", ErrMessage, m.Hops, r.maxHops())
	case (m.Hops == 1) != (from == m.Origin):
		return fmt.Errorf("%w: %d hops, want 1 from the origin and more from a relay", ErrMessage, m.Hops)
	}
	return r.checkRequest(ErrMessage, m.Shard, m.Payload, m.Acks)
}

func (r *Router[ID]) checkAck(from ID, m *Message[ID]) error {
	if err := checkShard(ErrMessage, "hold", r.tree, m.Shard); err != nil {
		return err
	}
	s, ok := r.sends.get(m.Ticket)
	if !ok {
		return nil // late, as the surplus of every send is
	}
	hold := m.Shard
	if peer, known := r.table.Peer(from); known {
		hold = peer.Hold
	}
	if !r.tree.OnBranch(hold, s.message.Shard) {
		return fmt.Errorf("%w: ack from a node at %v, want a holder of %v", ErrMessage, hold, s.message.Shard)
	}
	return nil
}
