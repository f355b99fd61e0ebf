package p2p

import (
	"encoding/binary"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	engine "github.com/hbslib/go-hbs/hbs/peer"
)

// newHomingLane has room for some seconds of a node's offers, and of the arrivals that follow.
func newHomingLane() *lane {
	return &lane{name: "homing", frames: 4096, bytes: 8 << 20, writeTimeout: frameTimeout, outboxes: make(map[peer.ID]*outbox)}
}

// receiveHoming reads whole messages, since these need their number and shard.
func (n *Network) receiveHoming(s network.Stream) error {
	from := s.Conn().RemotePeer().String()
	return readFrames(s, 1+3*binary.MaxVarintLen64+engine.Homing.MaxData(), func(frame []byte) error {
		m, err := engine.DecodeMessage(frame)
		if err != nil || m.Kind != engine.Homing {
			return invalid("want a message of the kind %v", engine.Homing)
		}
		n.handler.Deliver(from, m)
		return nil
	})
}
