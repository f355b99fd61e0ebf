package p2p

import (
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/protocol"
)

// GossipSub answers an oversized frame by resetting the stream, and tells
// nobody. A meteredHost watches the lengths go by, to drop the peer as well.
type meteredHost struct {
	host.Host
	network *Network
}

func (h meteredHost) SetStreamHandler(id protocol.ID, handler network.StreamHandler) {
	h.Host.SetStreamHandler(id, func(s network.Stream) {
		handler(&meteredStream{Stream: s, network: h.network, meter: meter{limit: h.network.maxItem()}})
	})
}

type meteredStream struct {
	network.Stream
	network *Network
	meter   meter
}

func (s *meteredStream) Read(p []byte) (int, error) {
	n, err := s.Stream.Read(p)
	if oversized := s.meter.pass(p[:n]); oversized != nil {
		return 0, s.network.Judge(s.Conn().RemotePeer(), oversized)
	}
	return n, err
}

// A meter follows a stream of frames, however it is cut up.
type meter struct {
	limit  int
	prefix prefix
	left   int64 // of the current frame
}

func (m *meter) pass(data []byte) error {
	for len(data) > 0 {
		if skipped := min(m.left, int64(len(data))); skipped > 0 {
			data, m.left = data[skipped:], m.left-skipped
			continue
		}
		done, err := m.prefix.add(data[0], m.limit)
		if err != nil {
			return err
		}
		if data = data[1:]; done {
			m.left, m.prefix = m.prefix.length, prefix{}
		}
	}
	return nil
}
