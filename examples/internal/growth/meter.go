package growth

import (
	"github.com/hbslib/go-hbs/hbs/peer"
)

const (
	framing = 6 // bytes of a message beside its data
	// span is the number of intervals over which a download is held against its budget.
	span = 2 * window
)

// A meter counts all that a node downloads. It takes nothing from the engine's own estimate.
type meter struct {
	bytes    int64
	joining  int64   // until the node first was synced
	readings []int64 // one an interval from then on
	most     int64   // an interval, over any span
}

func (m *meter) count(message peer.Message) { m.bytes += int64(framing + len(message.Data)) }

// read returns the bytes an interval of the last span, once there has been one.
func (m *meter) read() (rate int64, ok bool) {
	m.readings = append(m.readings, m.bytes)
	if len(m.readings) <= span {
		return 0, false
	}
	return (m.bytes - m.readings[len(m.readings)-1-span]) / span, true
}

// readMeters also counts the holders.
func (w *world) readMeters() {
	s := w.stage()
	_, fewest := w.emptiestLeaves(w.round.Levels())
	s.FewestHolders = min(s.FewestHolders, fewest)
	for _, n := range w.nodes {
		if !n.synced || w.loadEnded > 0 {
			continue
		}
		rate, ok := n.meter.read()
		if n.meter.most = max(n.meter.most, rate); ok {
			s.readings++
			s.SmallMean += (float64(rate) - s.SmallMean) / float64(s.readings)
			s.SmallMost = max(s.SmallMost, rate)
		}
	}
}
