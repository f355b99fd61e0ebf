// Package hoard finds the peer to let go when all together keep too much in memory.
//
// The one that keeps the most may be an honest one with a large message under way. So bytes
// are weighed by how long they have been kept, and time is counted in the bytes that have
// come since. To outlast an honest peer, a flood must then be sent anew all the time.
package hoard

// Limit is how many bytes may wait in one place for all peers together.
const Limit = 256 << 20

// A Clock counts the bytes that have been added to its shares. The zero value is ready for use.
type Clock struct{ now float64 }

// A Share is what one peer keeps. The zero value is empty.
type Share struct {
	bytes int
	since float64 // on average
}

// Set says how much a share has now. Bytes that leave are taken to be the oldest.
func (c *Clock) Set(s *Share, bytes int) {
	c.now += float64(max(0, bytes-s.bytes))
	kept := float64(min(s.bytes, bytes)) / float64(max(s.bytes, bytes, 1))
	s.bytes, s.since = bytes, c.now-kept*(c.now-s.since)
}

// Weight is greatest for the share that should go first.
func (c *Clock) Weight(s Share) float64 { return float64(s.bytes) * (1 + c.now - s.since) }
