package chaos

import (
	"hash/crc32"
	"slices"
	"time"

	"github.com/hbslib/go-hbs/hbs/peer"
)

const latency = 10 * time.Millisecond

// weather is what the links do to messages.
type weather struct {
	loss   float64
	jitter time.Duration // the most delay beyond the latency, by which messages overtake others
	// rough weather is worse than disputes assume, and loses their messages too.
	rough bool
}

var fair = weather{jitter: latency}

func (w *world) drawBreeze() weather {
	return weather{loss: pick(w.dice, []float64{0, 0, 0.02}), jitter: w.between(0, 6*latency)}
}

// A host is one end of a connection: a node, or the attacker.
type host interface {
	opened(*pipe)
	closed(*pipe)
	receive(*pipe, peer.Message)
}

// A pipe is one end's view of a connection.
type pipe struct {
	owner host
	peer  string // the name of the other end
	back  *pipe  // the other end
	shut  bool
	// The messages of one request keep their order, and a reply has no gaps.
	asked, answered map[uint64]time.Duration
	broken          map[uint64]bool
}

type network struct {
	weather weather
	// troubled is set during a storm or a partition, and lastTrouble is when one last ended.
	troubled    bool
	lastTrouble time.Duration
}

func (w *world) connect(a host, aName string, b host, bName string) {
	end := func(owner host, other string) *pipe {
		return &pipe{
			owner: owner, peer: other,
			asked: make(map[uint64]time.Duration), answered: make(map[uint64]time.Duration), broken: make(map[uint64]bool),
		}
	}
	there, back := end(a, bName), end(b, aName)
	there.back, back.back = back, there
	if a.opened(there); !back.shut {
		b.opened(back)
	}
}

func (p *pipe) close() {
	if !p.shut {
		p.shut, p.back.shut = true, true
		p.owner.closed(p)
		p.back.owner.closed(p.back)
	}
}

// dial connects all nodes that can reach each other, and ends the other connections.
func (w *world) dial() {
	for i, a := range w.nodes {
		for _, b := range w.nodes[:i] {
			switch p := a.pipeTo(b.name); {
			case p != nil && a.side != b.side:
				p.close()
			case p == nil && a.side == b.side && a.awake() && b.awake():
				w.connect(a, a.name, b, b.name)
			}
		}
	}
}

func (w *world) send(p *pipe, m peer.Message) {
	if p == nil || p.shut {
		return
	}
	lost := w.Float64() < w.weather.loss && (m.Kind != peer.Dispute || w.weather.rough)
	due := w.now + latency + w.between(0, w.weather.jitter)
	switch m.Kind {
	case peer.Request, peer.Cancel:
		due = max(due, p.asked[m.Serial])
		p.asked[m.Serial] = due
	case peer.Reply, peer.Refuse:
		if p.broken[m.Serial] {
			return
		}
		if lost {
			m, lost, p.broken[m.Serial] = peer.Message{Kind: peer.Refuse, Serial: m.Serial}, false, true
		}
		due = max(due, p.answered[m.Serial])
		p.answered[m.Serial] = due
	default:
	}
	if lost {
		w.counts["messages lost"]++
		return
	}
	w.digest = crc32.Update(w.digest+uint32(due), crc32.IEEETable, m.Data)
	w.after(due-w.now, func() {
		if !p.shut {
			p.back.owner.receive(p.back, m)
		}
	})
}

func (n *node) pipeTo(name string) *pipe {
	if i := slices.IndexFunc(n.pipes, func(p *pipe) bool { return p.peer == name }); i >= 0 {
		return n.pipes[i]
	}
	return nil
}
