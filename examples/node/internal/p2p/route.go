package p2p

import (
	"bufio"
	"context"
	"encoding/json"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/hbslib/go-hbs/examples/node/internal/message"
	"github.com/hbslib/go-hbs/routing"
)

const (
	maxOutboxes = 256
	outboxSize  = 256
	// A sender closes its stream when it has been idle. The receiver waits longer.
	idleTimeout = 30 * time.Second
)

// Route sends a router's message without waiting. It may be lost, which the
// router allows for.
func (n *Network) Route(m message.Routed) {
	to, err := peer.Decode(m.To)
	if err != nil {
		return
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	outbox := n.outboxes[to]
	if outbox == nil && len(n.outboxes) < maxOutboxes && !n.closed {
		outbox = make(chan message.Routed, outboxSize)
		n.outboxes[to] = outbox
		n.tasks.Go(func() {
			if err := n.drain(to, outbox); err != nil {
				n.config.Log.Debug("cannot route", "peer", to.String(), "reason", err.Error())
			}
			n.mu.Lock()
			defer n.mu.Unlock()
			delete(n.outboxes, to)
		})
	}
	select {
	case outbox <- m:
	default:
	}
}

func (n *Network) drain(to peer.ID, outbox <-chan message.Routed) error {
	s, err := n.openRoute(to)
	if err != nil {
		return err
	}
	defer s.Close() //nolint:errcheck // the router makes up for what is lost
	w := bufio.NewWriter(s)
	for {
		select {
		case m := <-outbox:
			data, err := json.Marshal(m)
			if err == nil {
				err = s.SetWriteDeadline(time.Now().Add(frameTimeout))
			}
			if err == nil {
				err = message.WriteFrame(w, data)
			}
			if err == nil && len(outbox) == 0 {
				err = w.Flush()
			}
			if err != nil {
				return err
			}
		case <-time.After(idleTimeout):
			return nil
		case <-n.ctx.Done():
			return nil
		}
	}
}

// openRoute may have to find the peer first: an acknowledgement goes straight
// to the origin, however many hops away that is.
func (n *Network) openRoute(to peer.ID) (network.Stream, error) {
	ctx, cancel := context.WithTimeout(n.ctx, lookUpTimeout)
	defer cancel()
	if !n.connected(to) {
		info, err := n.dht.FindPeer(ctx, to)
		if err != nil {
			return nil, err
		}
		if err := n.dial(info); err != nil {
			return nil, err
		}
	}
	return n.host.NewStream(ctx, to, n.protocol("route"))
}

func (n *Network) receiveRouted(s network.Stream) error {
	for r := bufio.NewReader(s); ; {
		if err := s.SetReadDeadline(time.Now().Add(2 * idleTimeout)); err != nil {
			return err
		}
		frame, err := message.ReadFrame(r, message.MaxRoutedFrame)
		if err != nil {
			return err
		}
		m, err := message.Decode[message.Routed](frame)
		if err != nil {
			return err
		}
		// A relay writes the origin out again. Any other text could grow on the way,
		// until the next hop blames the relay for an oversized frame.
		if m.Kind == routing.Data && !isID(m.Origin) {
			return message.Invalid("origin %.80q is no peer ID", m.Origin)
		}
		if err := n.handler.Routed(s.Conn().RemotePeer(), m); err != nil {
			return err
		}
	}
}

func isID(text string) bool {
	const longest = 64
	if len(text) > longest {
		return false
	}
	id, err := peer.Decode(text)
	return err == nil && id.String() == text
}
