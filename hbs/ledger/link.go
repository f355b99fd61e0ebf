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
	"time"

	"github.com/hbslib/go-hbs/hbs/peer"
)

const (
	// The first frame each way is this and the sender's name.
	preface = "hbs/1 "
	// A link sends an empty frame when it has been idle, and ends if it hears nothing for longer.
	keepAlive, idleTimeout = 20 * time.Second, time.Minute
	firstRead              = 64 << 10 // bytes of a frame that are allocated before any has come
	readAhead              = 64 << 10 // bytes, whose blocks are stored together
)

var errSilent = errors.New("ledger: the peer has gone silent")

// A link is one connection: frames, each an unsigned varint and so many bytes.
type link struct {
	conn net.Conn
	*buffer
	// These are set before anything is posted.
	id      string // by which the engine knows the peer
	aliased bool   // that is not its name
}

// carries leaves out routed payments if the peer has an alias, as they go by its name.
func (l *link) carries(m peer.Message) bool { return !l.aliased || m.Kind != peer.Route }

// write sends the outbox until ctx ends, and reports how much of replies has left.
func (l *link) write(ctx context.Context, name string, wrote func(bytes int)) error {
	w := bufio.NewWriter(l.conn)
	send := func(parts ...[]byte) { _ = peer.WriteFrame(w, parts...) } // Flush has the error
	send([]byte(preface + name))
	for idle := time.NewTimer(keepAlive); ; idle.Reset(keepAlive) {
		batch, replies := l.waiting(), 0
		for _, m := range batch {
			head := m
			head.Data = nil // which other links share, and none should copy
			if send(head.Encode(), m.Data); m.Kind == peer.Reply {
				replies += len(m.Data)
			}
		}
		if err := w.Flush(); err != nil {
			return err
		}
		l.written(len(batch))
		if replies > 0 {
			wrote(replies)
		}
		select {
		case <-l.filled:
		case <-idle.C:
			send()
		case <-ctx.Done():
			return nil
		}
	}
}

// A frameReader ends its link if nothing comes for too long.
type frameReader struct {
	*bufio.Reader
	silence *time.Timer
	buffer  *buffer
}

type readFunc func([]byte) (int, error)

func (f readFunc) Read(p []byte) (int, error) { return f(p) }

func (l *link) reader() frameReader {
	silence := time.AfterFunc(idleTimeout, func() { l.end(errSilent) })
	return frameReader{bufio.NewReaderSize(readFunc(func(p []byte) (int, error) {
		silence.Reset(idleTimeout)
		return l.conn.Read(p)
	}), readAhead), silence, l.buffer}
}

// frame refuses one over the limit for its first byte unread, and allocates only as the bytes arrive.
func (r frameReader) frame(limit func(first byte) int) ([]byte, error) {
	r.buffer.reading(0) // the last one has been dealt with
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
	var data []byte
	for len(data) < int(length) && err == nil {
		size := min(int(length), max(firstRead, 2*len(data)))
		r.buffer.reading(size)
		grown := make([]byte, size)
		_, err = io.ReadFull(r, grown[copy(grown, data):])
		data = grown
	}
	return data, err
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

// withWaiting returns the data of a reply's frame, and of those after it that have come already.
func (r frameReader) withWaiting(m peer.Message) [][]byte {
	frames, head := [][]byte{m.Data}, peer.Message{Kind: peer.Reply, Serial: m.Serial}.Encode()
	for {
		frame, _ := peer.WaitingFrame(r.Reader)
		data, same := bytes.CutPrefix(frame, head)
		if !same {
			return frames
		}
		frames = append(frames, bytes.Clone(data))
		_, _ = binary.ReadUvarint(r) // these two read only the buffer
		_, _ = r.Discard(len(frame))
	}
}
