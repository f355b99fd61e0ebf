package p2p

import (
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	engine "github.com/hbslib/go-hbs/hbs/peer"
)

func newDisputeLane() *lane {
	return &lane{
		name: "dispute", frames: 1024, bytes: engine.Dispute.MaxData() + 4<<20, writeTimeout: requestTimeout,
		outboxes: make(map[peer.ID]*outbox),
	}
}

func (n *Network) receiveDisputes(s network.Stream) error {
	from := s.Conn().RemotePeer()
	defer n.soleStream(from, s)()
	return readFrames(s, engine.Dispute.MaxData(), func(frame []byte) error {
		n.config.Metrics.DisputeBytes.WithLabelValues("received").Add(float64(len(frame)))
		n.handler.Deliver(from.String(), engine.Message{Kind: engine.Dispute, Data: frame})
		return nil
	})
}

// soleStream ends a peer's earlier stream, since each can fill memory with one large frame.
func (n *Network) soleStream(from peer.ID, s network.Stream) (release func()) {
	n.mu.Lock()
	earlier := n.disputants[from]
	n.disputants[from] = s
	n.mu.Unlock()
	if earlier != nil {
		_ = earlier.Reset() // it may have ended already
	}
	return func() {
		n.mu.Lock()
		defer n.mu.Unlock()
		if n.disputants[from] == s {
			delete(n.disputants, from)
		}
	}
}
