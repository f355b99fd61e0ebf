package chaos

import (
	"hash/crc32"
	"slices"
	"time"

	"github.com/hbslib/go-hbs/examples/internal/simnet"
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

type pipe = simnet.Pipe[link]

// A link keeps the messages of one request in their order, and a reply without gaps.
type link struct {
	asked, answered map[uint64]time.Duration
	broken          map[uint64]bool
}

type network struct {
	weather weather
	// troubled is set during a storm or a partition, and lastTrouble is when one last ended.
	troubled    bool
	lastTrouble time.Duration
}

func (w *world) connect(a simnet.Host[link], aName string, b simnet.Host[link], bName string) {
	end := func(owner simnet.Host[link], other string) *pipe {
		return &pipe{Owner: owner, Peer: other, Link: link{make(map[uint64]time.Duration), make(map[uint64]time.Duration), make(map[uint64]bool)}}
	}
	simnet.Connect(end(a, bName), end(b, aName))
}

// dial connects all nodes that can reach each other, and ends the other connections.
func (w *world) dial() {
	for i, a := range w.nodes {
		for _, b := range w.nodes[:i] {
			switch p := a.pipeTo(b.name); {
			case p != nil && a.side != b.side:
				p.Close()
			case p == nil && a.side == b.side && a.awake() && b.awake():
				w.connect(a, a.name, b, b.name)
			}
		}
	}
}

func (w *world) send(p *pipe, m peer.Message) {
	if p == nil || p.Shut {
		return
	}
	lost := w.Float64() < w.weather.loss && (m.Kind != peer.Dispute || w.weather.rough)
	due := w.now + latency + w.between(0, w.weather.jitter)
	switch m.Kind {
	case peer.Request, peer.Cancel:
		due = max(due, p.Link.asked[m.Serial])
		p.Link.asked[m.Serial] = due
	case peer.Reply, peer.Refuse:
		if p.Link.broken[m.Serial] {
			return
		}
		if lost {
			m, lost, p.Link.broken[m.Serial] = peer.Message{Kind: peer.Refuse, Serial: m.Serial}, false, true
		}
		due = max(due, p.Link.answered[m.Serial])
		p.Link.answered[m.Serial] = due
	default:
	}
	if lost {
		w.counts["messages lost"]++
		return
	}
	w.digest = crc32.Update(w.digest+uint32(due), crc32.IEEETable, m.Data)
	w.after(due-w.now, func() { p.Deliver(m) })
}

func (n *node) pipeTo(name string) *pipe {
	if i := slices.IndexFunc(n.pipes, func(p *pipe) bool { return p.Peer == name }); i >= 0 {
		return n.pipes[i]
	}
	return nil
}
