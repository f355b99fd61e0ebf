package simnet

import "github.com/hbslib/go-hbs/hbs/peer"

// A Host is one end of a connection: a node, or an attacker.
type Host[Link any] interface {
	Opened(*Pipe[Link])
	Closed(*Pipe[Link])
	Receive(*Pipe[Link], peer.Message)
}

// A Pipe is one end's view of a connection.
type Pipe[Link any] struct {
	Owner Host[Link]
	Peer  string      // the name of the other end
	Link  Link        // what the caller's model keeps for the way there
	Back  *Pipe[Link] // the other end
	Shut  bool
}

// Connect joins two ends, and tells their owners.
func Connect[Link any](there, back *Pipe[Link]) {
	there.Back, back.Back = back, there
	if there.Owner.Opened(there); !back.Shut {
		back.Owner.Opened(back)
	}
}

// Deliver gives a message to the other end, unless the connection has ended meanwhile.
func (p *Pipe[Link]) Deliver(m peer.Message) {
	if !p.Shut {
		p.Back.Owner.Receive(p.Back, m)
	}
}

// Close ends the connection for both.
func (p *Pipe[Link]) Close() {
	if !p.Shut {
		p.Shut, p.Back.Shut = true, true
		p.Owner.Closed(p)
		p.Back.Owner.Closed(p.Back)
	}
}
