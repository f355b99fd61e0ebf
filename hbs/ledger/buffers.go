package ledger

import (
	"cmp"
	"errors"
	"slices"
	"sync"

	"github.com/hbslib/go-hbs/hbs/internal/hoard"
	"github.com/hbslib/go-hbs/hbs/peer"
)

// Past lossyBytes an outbox drops what can be made up for, and past maxOutbox the link ends.
const lossyBytes, maxOutbox = 32 << 20, 64 << 20

var (
	errClogged = errors.New("ledger: the peer does not read")
	errHoards  = errors.New("ledger: the node's buffers are full, and the peer has the most old bytes in them")
)

// buffers has what waits on all the links of a node, and ends links to keep that within a
// limit. It is safe for concurrent use.
type buffers struct {
	mu     sync.Mutex
	limit  int
	total  int
	copies map[*byte]int // how many outboxes have some data, which counts once
	clock  hoard.Clock
	open   []*buffer
}

// A buffer is one link's part.
type buffer struct {
	all    *buffers
	end    func(error)
	filled chan struct{}

	// Under the lock of all.
	outbox  []peer.Message // until they have left
	out, in int            // bytes
	share   hoard.Share
	closed  bool
}

func newBuffers() *buffers { return &buffers{limit: hoard.Limit, copies: make(map[*byte]int)} }

func (s *buffers) add(end func(error)) *buffer {
	s.mu.Lock()
	defer s.mu.Unlock()
	b := &buffer{all: s, end: end, filled: make(chan struct{}, 1)}
	s.open = append(s.open, b)
	return b
}

// change calls a function under the lock, unless the buffer is closed, and then makes room.
func (b *buffer) change(do func()) {
	s := b.all
	s.mu.Lock()
	defer s.mu.Unlock()
	if b.closed {
		return
	}
	do()
	s.clock.Set(&b.share, b.out+b.in)
	for s.total > s.limit {
		worst := slices.MaxFunc(s.open, func(a, b *buffer) int { return cmp.Compare(s.clock.Weight(a.share), s.clock.Weight(b.share)) })
		worst.end(errHoards)
		worst.release()
	}
}

// count enters a message, or with -1 takes it out.
func (b *buffer) count(m peer.Message, sign int) {
	const overhead = 64
	s := b.all
	b.out, s.total = b.out+sign*(overhead+len(m.Data)), s.total+sign*overhead
	if len(m.Data) == 0 {
		return
	}
	// Data that starts at the same byte is the same.
	first := &m.Data[0]
	before := s.copies[first]
	if s.copies[first] += sign; s.copies[first] == 0 {
		delete(s.copies, first)
	}
	if before == 0 || before+sign == 0 {
		s.total += sign * len(m.Data)
	}
}

func (b *buffer) remove(messages int) {
	for _, m := range b.outbox[:messages] {
		b.count(m, -1)
	}
	b.outbox = slices.Clone(b.outbox[messages:])
}

func (b *buffer) release() {
	b.remove(len(b.outbox))
	b.all.total, b.in, b.closed = b.all.total-b.in, 0, true
	b.all.open = slices.DeleteFunc(b.all.open, func(other *buffer) bool { return other == b })
}

func (b *buffer) close() { b.change(b.release) }

// post never waits.
func (b *buffer) post(m peer.Message) {
	b.change(func() {
		switch lossy := m.Kind > peer.Cancel; {
		case lossy && b.out > lossyBytes:
		case b.out > maxOutbox:
			b.end(errClogged)
		default:
			b.outbox = append(b.outbox, m)
			b.count(m, 1)
			select {
			case b.filled <- struct{}{}:
			default:
			}
		}
	})
}

// waiting returns the messages to write. They count until [buffer.written].
func (b *buffer) waiting() (batch []peer.Message) {
	b.change(func() { batch = b.outbox })
	return batch
}

func (b *buffer) written(messages int) { b.change(func() { b.remove(messages) }) }

// reading says how many bytes the frame that is coming in takes.
func (b *buffer) reading(bytes int) {
	b.change(func() { b.all.total, b.in = b.all.total+bytes-b.in, bytes })
}
