package p2p

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/hbslib/go-hbs/examples/node/internal/message"
)

const (
	frameTimeout   = 10 * time.Second
	requestTimeout = time.Minute
)

var errLongReply = errors.New("the reply would be too long")

// Request asks a connected peer, and passes each frame of the reply to take
// until that returns an error.
func (n *Network) Request(ctx context.Context, to peer.ID, request message.Request, take func(frame []byte) error) error {
	request.Hold = n.config.Hold
	data, err := json.Marshal(request)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	s, err := n.host.NewStream(network.WithNoDial(ctx, "peers are connected"), to, n.protocol("request"))
	if err != nil {
		return err
	}
	// However the request ends, nothing on the stream matters afterwards.
	context.AfterFunc(ctx, func() { _ = s.Reset() })
	if err := message.WriteFrame(s, data); err != nil {
		return err
	}
	return n.Judge(to, readReply(s, take))
}

func readReply(s network.Stream, take func(frame []byte) error) error {
	r := bufio.NewReader(s)
	for range message.MaxReplies + 1 {
		if err := s.SetReadDeadline(time.Now().Add(frameTimeout)); err != nil {
			return err
		}
		frame, err := message.ReadFrame(r, message.MaxFrame)
		if err != nil || len(frame) == 0 {
			return err
		}
		if err := take(frame); err != nil {
			return err
		}
	}
	return message.Invalid("reply of more than %d frames", message.MaxReplies)
}

// inbound turns a function that reads a stream into its handler.
func (n *Network) inbound(handle func(network.Stream) error) network.StreamHandler {
	return func(s network.Stream) {
		if !n.enter() {
			_ = s.Reset()
			return
		}
		defer n.tasks.Done()
		if n.Judge(s.Conn().RemotePeer(), handle(s)) != nil || s.Close() != nil {
			_ = s.Reset()
		}
	}
}

func (n *Network) serve(s network.Stream) error {
	if err := s.SetReadDeadline(time.Now().Add(frameTimeout)); err != nil {
		return err
	}
	if err := s.SetWriteDeadline(time.Now().Add(requestTimeout)); err != nil {
		return err
	}
	frame, err := message.ReadFrame(bufio.NewReader(s), message.MaxRequest)
	if err != nil {
		return err
	}
	request, err := message.DecodeRequest(frame, n.config.Rules.Tree())
	if err != nil {
		return err
	}
	w, frames := bufio.NewWriterSize(s, 16<<10), 0
	ctx, cancel := context.WithTimeout(n.ctx, requestTimeout)
	defer cancel()
	work := func(reply func([]byte) error) error { return n.handler.Serve(request, reply) }
	err = n.efforts.serve(ctx, originOf(s.Conn()), work, func(frame []byte) error {
		if frames++; frames > message.MaxReplies {
			return errLongReply
		}
		return message.WriteFrame(w, frame)
	})
	if err != nil {
		return err
	}
	if err := message.WriteFrame(w, nil); err != nil {
		return err
	}
	return w.Flush()
}
