package peer

import (
	"cmp"
	"errors"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs/internal/hoard"
)

var errHoards = errors.New("the node's buffers are full, and it has the most old bytes in them")

// Each peer's messages have limits of their own, which would add up to gigabytes.
type memory struct {
	clock hoard.Clock
	added int // bytes, at most, since they were last counted
}

// boundMemory lets peers go, without blame, until what is kept for all is within the limit.
func (e *Engine) boundMemory() {
	m := &e.memory
	if m.added < hoard.Limit/64 {
		return
	}
	m.added = 0
	kept, total := e.keptFor(), 0
	for _, p := range e.peers {
		m.clock.Set(&p.share, kept[p])
		total += kept[p]
	}
	for total > hoard.Limit {
		worst := slices.MaxFunc(e.peers, func(a, b *remote) int { return cmp.Compare(m.clock.Weight(a.share), m.clock.Weight(b.share)) })
		total -= kept[worst]
		e.drop(worst, errHoards)
	}
}

// keptFor estimates the bytes of each peer's messages, and of the answers to them.
func (e *Engine) keptFor() map[*remote]int {
	kept := make(map[*remote]int, len(e.peers))
	for _, p := range e.peers {
		kept[p] = (cap(p.visit.wanted) + len(p.visit.listed) + cap(p.backlog.listed)) * namedBytes
		for _, a := range p.answers {
			kept[p] += a.footprint()
		}
	}
	for _, j := range e.scheduler.jobs {
		for _, p := range e.peers {
			if c := j.CallTo(p); c != nil {
				kept[p] += c.Reply.bytes + len(c.Reply.gathered)*namedBytes
			}
		}
	}
	return kept
}

// namedBytes is roughly what it takes to name a block, a coin or a frame.
const namedBytes = chainhash.HashSize + 16

func (a *answer) footprint() int {
	bytes := len(a.Script) + len(a.Piece) + (len(a.Hashes)+len(a.Tips)+len(a.Coins)+len(a.queued))*namedBytes
	for _, data := range slices.Concat(a.ready, a.Scripts) {
		bytes += namedBytes + len(data)
	}
	if l := a.coins; l != nil {
		bytes += (len(l.left) + len(l.seen) + 2*len(l.queued) + 2*len(l.found)) * namedBytes
	}
	return bytes
}
