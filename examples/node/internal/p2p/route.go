package p2p

import (
	"encoding/json"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	engine "github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/routing"
)

func newRouteLane() *lane {
	const frames = 256
	return &lane{
		name: "route", frames: frames, bytes: frames * engine.Route.MaxData(), writeTimeout: frameTimeout,
		find:     true, // an acknowledgement goes straight to the origin, however many hops away that is
		outboxes: make(map[peer.ID]*outbox),
	}
}

func (n *Network) receiveRouted(s network.Stream) error {
	from := s.Conn().RemotePeer().String()
	return readFrames(s, engine.Route.MaxData(), func(frame []byte) error {
		// The engine takes any name, but the first releases blame a relay for one that is no identity.
		var m struct {
			Kind   routing.Kind
			Origin string
		}
		if json.Unmarshal(frame, &m) == nil && m.Kind == routing.Data && m.Origin != from && !isID(m.Origin) {
			return invalid("origin %.80q is no peer ID", m.Origin)
		}
		n.handler.Deliver(from, engine.Message{Kind: engine.Route, Data: frame})
		return nil
	})
}

func isID(text string) bool {
	const longest = 64
	if len(text) > longest {
		return false
	}
	id, err := peer.Decode(text)
	return err == nil && id.String() == text
}
