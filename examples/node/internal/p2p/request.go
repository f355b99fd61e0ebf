package p2p

import (
	"bufio"
	"context"
	"errors"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/multiformats/go-multistream"

	engine "github.com/hbslib/go-hbs/hbs/peer"
)

const (
	frameTimeout   = 10 * time.Second
	requestTimeout = time.Minute
	replyBuffer    = 64 << 10 // bytes, whose blocks are stored together
)

// An exchange is one request with its reply, which have a stream of their own.
type exchange struct {
	peer   peer.ID
	serial uint64
}

// call makes a request of the engine's, and gives it the reply.
func (n *Network) call(x exchange, request []byte) {
	ctx, cancel := context.WithCancel(n.ctx)
	n.mu.Lock()
	n.calls[x] = cancel
	n.mu.Unlock()
	n.spawn(func() {
		defer n.hangUp(x)
		err := n.Judge(x.peer, n.ask(ctx, x, request))
		if errors.Is(err, multistream.ErrNotSupported[protocol.ID]{}) {
			n.warn(x.peer, errors.New("it runs another network or protocol version"))
			n.sleep(dialTimeout) // so that it can find out the same
		}
		if err != nil {
			n.handler.Deliver(x.peer.String(), engine.Message{Kind: engine.Refuse, Serial: x.serial})
		}
	})
}

func (n *Network) hangUp(x exchange) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if cancel := n.calls[x]; cancel != nil {
		cancel()
		delete(n.calls, x)
	}
}

// ask has no timeout, since the engine hangs up on a peer that is slow.
func (n *Network) ask(ctx context.Context, x exchange, request []byte) error {
	s, err := n.host.NewStream(network.WithNoDial(ctx, "peers are connected"), x.peer, n.protocol("request"))
	if err != nil {
		return err
	}
	// However the request ends, nothing on the stream matters afterwards.
	context.AfterFunc(ctx, func() { _ = s.Reset() })
	if err := engine.WriteFrame(s, request); err != nil {
		return err
	}
	for r := bufio.NewReaderSize(s, replyBuffer); ctx.Err() == nil; {
		frames, whole, err := readReply(r, n.maxItem())
		if len(frames) > 0 {
			n.handler.DeliverReply(x.peer.String(), x.serial, frames)
		}
		if whole || err != nil {
			return err
		}
	}
	return ctx.Err()
}

// readReply waits for one frame, and adds those that have come with it, up to the empty one at the end.
func readReply(r *bufio.Reader, limit int) (frames [][]byte, whole bool, err error) {
	for more := true; more && !whole; _, more = engine.WaitingFrame(r) {
		frame, err := ReadFrame(r, limit)
		if err != nil {
			return frames, false, err
		}
		frames, whole = append(frames, frame), len(frame) == 0
	}
	return frames, whole, nil
}

// inbound turns a function that reads a stream into its handler.
func (n *Network) inbound(handle func(network.Stream) error) network.StreamHandler {
	return func(s network.Stream) {
		if !n.enter() {
			_ = s.Reset()
			return
		}
		defer n.tasks.Done()
		n.track(s.Conn().RemotePeer()) // a stream can come before the news of its connection
		if n.Judge(s.Conn().RemotePeer(), handle(s)) != nil || s.Close() != nil {
			_ = s.Reset()
		}
	}
}

// An answer has the frames of a reply that are yet to be written. The engine bounds them.
type answer struct {
	queue  []engine.Message // under the network's lock
	filled chan struct{}
}

func (n *Network) reply(x exchange, m engine.Message) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if a := n.answers[x]; a != nil {
		a.queue = append(a.queue, m)
		select {
		case a.filled <- struct{}{}:
		default:
		}
	}
}

// take empties an answer, and returns how many bytes it had.
func (n *Network) take(a *answer) (queue []engine.Message, bytes int) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, m := range a.queue {
		bytes += len(m.Data)
	}
	queue, a.queue = a.queue, nil
	return queue, bytes
}

var errRefused = errors.New("the node does not answer")

func (n *Network) serve(s network.Stream) error {
	ctx, cancel := context.WithTimeout(n.ctx, requestTimeout)
	defer cancel()
	if err := errors.Join(s.SetReadDeadline(time.Now().Add(frameTimeout)), s.SetWriteDeadline(time.Now().Add(requestTimeout))); err != nil {
		return err
	}
	request, err := ReadFrame(bufio.NewReader(s), engine.Request.MaxData())
	if err != nil {
		return err
	}
	n.mu.Lock()
	n.serial++
	x, a := exchange{s.Conn().RemotePeer(), n.serial}, &answer{filled: make(chan struct{}, 1)}
	n.answers[x] = a
	n.mu.Unlock()
	defer func() {
		n.mu.Lock()
		defer n.mu.Unlock()
		delete(n.answers, x)
	}()

	from := x.peer.String()
	n.handler.Deliver(from, engine.Message{Kind: engine.Request, Serial: x.serial, Data: request})
	if err = n.writeAnswer(ctx, s, a); err != nil {
		n.handler.Deliver(from, engine.Message{Kind: engine.Cancel, Serial: x.serial})
		_, lost := n.take(a)
		n.handler.Wrote(from, lost)
	}
	return err
}

func (n *Network) writeAnswer(ctx context.Context, s network.Stream, a *answer) (err error) {
	w := bufio.NewWriterSize(s, replyBuffer)
	for whole := false; !whole && err == nil; {
		select {
		case <-a.filled:
		case <-ctx.Done():
			return ctx.Err()
		}
		queue, bytes := n.take(a)
		for i := 0; i < len(queue) && err == nil; i++ {
			if whole, err = len(queue[i].Data) == 0, errRefused; queue[i].Kind == engine.Reply {
				err = engine.WriteFrame(w, queue[i].Data)
			}
		}
		if err == nil {
			err = w.Flush()
		}
		n.handler.Wrote(s.Conn().RemotePeer().String(), bytes)
	}
	return err
}
