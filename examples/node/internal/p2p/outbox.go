package p2p

import (
	"bufio"
	"context"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	engine "github.com/hbslib/go-hbs/hbs/peer"
)

const (
	maxOutboxes = 256 // of one lane
	// A sender closes its stream when it has been idle. The receiver waits longer.
	idleTimeout = 30 * time.Second
)

// A lane carries frames one way, on a stream for each peer. The sender never waits:
// what does not fit in a peer's outbox is lost, and so is what a broken stream leaves there.
type lane struct {
	name          string
	frames, bytes int // that an outbox takes
	writeTimeout  time.Duration
	// find is set if the peer need not be connected.
	find bool

	outboxes map[peer.ID]*outbox // under the network's lock
}

type outbox struct {
	frames chan []byte
	bytes  int
}

func (o *outbox) offer(frame []byte, maxBytes int) {
	if len(o.frames) < cap(o.frames) && o.bytes+len(frame) <= maxBytes {
		o.bytes += len(frame)
		o.frames <- frame
	}
}

func (n *Network) post(l *lane, to peer.ID, frame []byte) {
	n.mu.Lock()
	defer n.mu.Unlock()
	o := l.outboxes[to]
	if o == nil {
		if len(l.outboxes) >= maxOutboxes || n.closed {
			return
		}
		o = &outbox{frames: make(chan []byte, l.frames)}
		l.outboxes[to] = o
		n.tasks.Go(func() {
			if err := n.drain(l, to, o); err != nil {
				n.config.Log.Debug("cannot send", "stream", l.name, "peer", to.String(), "reason", err.Error())
			}
			n.retire(l, to, o, false)
		})
	}
	o.offer(frame, l.bytes)
}

// retire removes an outbox, and reports whether it has.
func (n *Network) retire(l *lane, to peer.ID, o *outbox, onlyIfEmpty bool) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	if onlyIfEmpty && len(o.frames) > 0 {
		return false
	}
	if l.outboxes[to] == o {
		delete(l.outboxes, to)
	}
	return true
}

func (n *Network) drain(l *lane, to peer.ID, o *outbox) error {
	s, err := n.open(l, to)
	if err != nil {
		return err
	}
	defer s.Close() //nolint:errcheck // the senders make up for what is lost
	w := bufio.NewWriter(s)
	for {
		select {
		case frame := <-o.frames:
			err := s.SetWriteDeadline(time.Now().Add(l.writeTimeout))
			if err == nil {
				err = engine.WriteFrame(w, frame)
			}
			if err == nil && len(o.frames) == 0 {
				err = w.Flush()
			}
			if err != nil {
				return err
			}
			n.mu.Lock()
			o.bytes -= len(frame)
			n.mu.Unlock()
		case <-time.After(idleTimeout):
			if n.retire(l, to, o, true) {
				return nil
			}
		case <-n.ctx.Done():
			return nil
		}
	}
}

func (n *Network) open(l *lane, to peer.ID) (network.Stream, error) {
	ctx, cancel := context.WithTimeout(n.ctx, lookUpTimeout)
	defer cancel()
	if l.find && !n.connected(to) {
		info, err := n.dht.FindPeer(ctx, to)
		if err != nil {
			return nil, err
		}
		if err := n.dial(info); err != nil {
			return nil, err
		}
	}
	return n.host.NewStream(network.WithNoDial(ctx, "it is connected"), to, n.protocol(l.name))
}

// readFrames takes the other end of a lane, until there is an error.
func readFrames(s network.Stream, limit int, take func(frame []byte) error) error {
	for r := bufio.NewReader(s); ; {
		if err := s.SetReadDeadline(time.Now().Add(idleTimeout + requestTimeout)); err != nil {
			return err
		}
		frame, err := ReadFrame(r, limit)
		if err == nil {
			err = take(frame)
		}
		if err != nil {
			return err
		}
	}
}
