package ledger

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"sync"
	"time"

	"github.com/hbslib/go-hbs/hbs/peer"
)

const (
	// The first frame each way is this and the sender's name.
	preface = "hbs/1 "
	// A link sends an empty frame when it has been idle, and ends if it hears nothing for longer.
	keepAlive, idleTimeout = 20 * time.Second, time.Minute
	// Past lossyBytes an outbox drops what can be made up for, and past maxOutbox the link ends.
	lossyBytes, maxOutbox = 32 << 20, 64 << 20
)

var (
	errSilent  = errors.New("ledger: the peer has gone silent")
	errClogged = errors.New("ledger: the peer does not read")
)

// A link is one connection: frames, each an unsigned varint and so many bytes.
type link struct {
	conn net.Conn
	end  context.CancelCauseFunc
	// These are set before anything is posted.
	id      string // by which the engine knows the peer
	aliased bool   // that is not its name

	mu     sync.Mutex
	outbox []peer.Message
	bytes  int
	filled chan struct{}
}

func sizeOf(m peer.Message) int { return 64 + len(m.Data) }

// carries leaves out routed payments if the peer has an alias, as they go by its name.
func (l *link) carries(m peer.Message) bool { return !l.aliased || m.Kind != peer.Route }

// post never waits.
func (l *link) post(m peer.Message) {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch lossy := m.Kind > peer.Cancel; {
	case lossy && l.bytes > lossyBytes:
	case l.bytes > maxOutbox:
		l.end(errClogged)
	default:
		l.outbox, l.bytes = append(l.outbox, m), l.bytes+sizeOf(m)
		select {
		case l.filled <- struct{}{}:
		default:
		}
	}
}

// write sends the outbox until ctx ends, and reports how much of replies has left.
func (l *link) write(ctx context.Context, name string, wrote func(bytes int)) error {
	w := bufio.NewWriter(l.conn)
	send := func(frame []byte) { _ = peer.WriteFrame(w, frame) } // Flush has the error
	send([]byte(preface + name))
	for idle := time.NewTimer(keepAlive); ; idle.Reset(keepAlive) {
		l.mu.Lock()
		batch := l.outbox
		l.outbox = nil
		l.mu.Unlock()
		var size, replies int
		for _, m := range batch {
			if send(m.Encode()); m.Kind == peer.Reply {
				replies += len(m.Data)
			}
			size += sizeOf(m)
		}
		if err := w.Flush(); err != nil {
			return err
		}
		l.mu.Lock()
		l.bytes -= size
		l.mu.Unlock()
		if replies > 0 {
			wrote(replies)
		}
		select {
		case <-l.filled:
		case <-idle.C:
			send(nil)
		case <-ctx.Done():
			return nil
		}
	}
}

// A frameReader ends its link if nothing comes for too long.
type frameReader struct {
	*bufio.Reader
	silence *time.Timer
}

type readFunc func([]byte) (int, error)

func (f readFunc) Read(p []byte) (int, error) { return f(p) }

func (l *link) reader() frameReader {
	silence := time.AfterFunc(idleTimeout, func() { l.end(errSilent) })
	return frameReader{bufio.NewReader(readFunc(func(p []byte) (int, error) {
		silence.Reset(idleTimeout)
		return l.conn.Read(p)
	})), silence}
}

// frame refuses one over the limit for its first byte unread, and allocates only as the bytes arrive.
func (r frameReader) frame(limit func(first byte) int) ([]byte, error) {
	length, err := binary.ReadUvarint(r)
	if err != nil || length == 0 {
		return nil, err
	}
	first, err := r.Peek(1)
	if err != nil {
		return nil, err
	}
	if most := limit(first[0]); length > uint64(most) {
		return nil, fmt.Errorf("%w: oversized frame, want at most %d bytes", peer.ErrPeer, most)
	}
	var data bytes.Buffer
	_, err = io.CopyN(&data, r, int64(length))
	return data.Bytes(), err
}

func (r frameReader) name() (string, error) {
	const longest = 64
	frame, err := r.frame(func(byte) int { return len(preface) + longest })
	if err != nil && !errors.Is(err, peer.ErrPeer) {
		return "", err
	}
	name, ok := strings.CutPrefix(string(frame), preface)
	if !ok || name == "" || strings.ContainsFunc(name, func(c rune) bool { return c <= ' ' || c > '~' }) {
		return "", errors.New("ledger: the peer speaks another protocol")
	}
	return name, nil
}

func (r frameReader) message() (peer.Message, error) {
	const head, unknownKind = 1 + 3*binary.MaxVarintLen64, 1 << 20
	for {
		frame, err := r.frame(func(first byte) int {
			if kind := peer.Kind(first); kind <= peer.Homing {
				return head + kind.MaxData()
			}
			return unknownKind
		})
		if err != nil {
			return peer.Message{}, err
		}
		if len(frame) > 0 {
			return peer.DecodeMessage(frame)
		}
	}
}
