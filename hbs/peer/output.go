package peer

import (
	"net/netip"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mempool"
)

// An Output is what the caller must do after a call of an [Engine], and what has happened.
type Output struct {
	// Send is in order. Report the data of each [Reply] with [Engine.Wrote] once it has left.
	Send    []Envelope
	Publish []Publication
	// Drop has the peers to disconnect. The engine has forgotten them already.
	Drop []Drop
	// Checks are to be run and resumed. There are none without [Config.HandOutScripts].
	Checks []*Check

	Changes []Change
	Results []Result
	Events  []Event
	State   State
	// Err is a failure of the storage, after which the engine does nothing more.
	Err error
}

// An Envelope is a message for one peer.
type Envelope struct {
	To string
	Message
}

// A Publication is gossip. Send it to these peers, or leave it to a transport that has topics of
// its own. Such a one drops each [Have], by which the engine tells the other peers of it.
type Publication struct {
	To []string
	Message
}

// A Drop is a peer to disconnect, and also to ban if the reason wraps [ErrPeer].
type Drop struct {
	ID     string
	Reason error
}

// A Change is one step of the chain or the mempool.
type Change struct {
	chain.Update
	// Queued has entered the mempool, with the proofs that it has there.
	Queued *hbs.Tx
	// Dropped have left the mempool without a block.
	Dropped []mempool.Dropped
	// Replaced is set if a snapshot, or a chain of a narrower hold, has taken the place of the whole chain.
	Replaced bool
	// Seen is early word of a coin for a held shard, under the home-shard rule.
	Seen *Sighting
}

// A Ticket names a question, or a submitted transaction, until its [Result] comes.
type Ticket uint64

// A Result ends what a ticket stands for. Unless it has an error, one other field is set.
type Result struct {
	Ticket Ticket
	Err    error

	Receipt Receipt     // of [Engine.Submit]
	Funds   Funds       // of [Engine.Funds]
	Payment Payment     // of [Engine.Payment]
	Proof   *hbs.Proof  // of [Engine.Prove]
	Branch  BranchCoins // of [Engine.Branch]
}

// A Peer is a connected node that has said what it holds.
type Peer struct {
	ID    string
	Addr  netip.Addr
	Scope chain.Scope
}

// An Event is something for a log.
type Event struct {
	Kind   EventKind
	Peer   Peer // who has joined or narrowed, or sent the piece
	Detail string
}

// An EventKind is worded as a line of a log.
type EventKind string

// The kinds of event.
const (
	PeerJoined    EventKind = "peer joined"
	PeerLost      EventKind = "no connection" // from a transport
	SnapshotBegun EventKind = "joining from a snapshot"
	PieceStored   EventKind = "stored piece"
	SnapshotEnded EventKind = "joined from a snapshot"
	CaughtUp      EventKind = "caught up"
	FellBehind    EventKind = "catching up"
	DisputesOff   EventKind = "running without disputes"
	GotStranded   EventKind = "too far behind"
	Narrowed      EventKind = "holding less" // the peer is the node itself
	PeerNarrowed  EventKind = "peer holds less"
	OverBudget    EventKind = "over budget" // the detail is [Load.Obstacle]
)
