// Package message defines what nodes send each other, in version 1 of the
// protocol. Its decoders take a stranger's bytes.
package message

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/hbslib/go-hbs/hbs"
)

// Version is part of the name of every protocol and topic.
const Version = 1

// Limits in bytes.
const (
	// MaxFrame fits the heaviest block with its header, and gossip's wrapping.
	MaxFrame   = 1<<20 + 2*hbs.MaxHeaderBytes
	MaxRequest = 128 << 10
	// MaxRecord bounds a frame of JSON in a reply.
	MaxRecord = 4 << 10
	// MaxRouted bounds a transaction on its way to another shard, with its proofs.
	MaxRouted = 256 << 10
)

// ErrInvalid marks what no honest node sends. The sender is dropped.
var ErrInvalid = errors.New("invalid message")

// Invalid returns an error that wraps [ErrInvalid].
func Invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %w", ErrInvalid, fmt.Errorf(format, args...))
}

// WriteFrame writes data after its length, an unsigned varint.
func WriteFrame(w io.Writer, data []byte) error {
	_, err := w.Write(append(binary.AppendUvarint(nil, uint64(len(data))), data...))
	return err
}

// ReadFrame reads what [WriteFrame] wrote. It refuses a frame over the limit
// unread, and allocates only as the bytes arrive.
func ReadFrame(r *bufio.Reader, limit int) ([]byte, error) {
	var prefix Prefix
	for done := false; !done; {
		b, err := r.ReadByte()
		if err != nil {
			return nil, err
		}
		if done, err = prefix.Add(b, limit); err != nil {
			return nil, err
		}
	}
	var data bytes.Buffer
	if _, err := io.CopyN(&data, r, prefix.Length); err != nil {
		return nil, err
	}
	return data.Bytes(), nil
}

// A Prefix is the length of a frame as far as it has been read.
type Prefix struct {
	Length int64
	bytes  int
}

// Add takes the next byte, and reports whether it was the last.
func (p *Prefix) Add(b byte, limit int) (done bool, err error) {
	const maxBytes = 4
	p.Length |= int64(b&0x7f) << (7 * p.bytes)
	p.bytes++
	done = b < 0x80
	if p.Length > int64(limit) || (!done && p.bytes == maxBytes) {
		return false, Invalid("oversized frame, want at most %d bytes", limit)
	}
	return done, nil
}
