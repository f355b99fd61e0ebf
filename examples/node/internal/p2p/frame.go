package p2p

import (
	"bufio"
	"bytes"
	"fmt"
	"io"

	engine "github.com/hbslib/go-hbs/hbs/peer"
)

// invalid returns an error that gets a peer banned.
func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %w", engine.ErrPeer, fmt.Errorf(format, args...))
}

// ReadFrame reads what [engine.WriteFrame] wrote. It refuses a frame over the limit
// unread, and allocates only as the bytes arrive.
func ReadFrame(r *bufio.Reader, limit int) ([]byte, error) {
	var p prefix
	for done := false; !done; {
		b, err := r.ReadByte()
		if err != nil {
			return nil, err
		}
		if done, err = p.add(b, limit); err != nil {
			return nil, err
		}
	}
	if p.length <= int64(r.Buffered()) {
		data := make([]byte, p.length)
		_, err := io.ReadFull(r, data)
		return data, err
	}
	var data bytes.Buffer
	if _, err := io.CopyN(&data, r, p.length); err != nil {
		return nil, err
	}
	return data.Bytes(), nil
}

// A prefix is the length of a frame as far as it has been read.
type prefix struct {
	length int64
	bytes  int
}

// add takes the next byte, and reports whether it was the last.
func (p *prefix) add(b byte, limit int) (done bool, err error) {
	const maxBytes = 4
	p.length |= int64(b&0x7f) << (7 * p.bytes)
	p.bytes++
	done = b < 0x80
	if p.length > int64(limit) || (!done && p.bytes == maxBytes) {
		return false, invalid("oversized frame, want at most %d bytes", limit)
	}
	return done, nil
}
