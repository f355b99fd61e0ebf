package routing

import (
	"crypto/sha256"
	"encoding/binary"
)

// A sighting names one attempt of a message or, with attempt 0, its delivery.
type sighting[ID comparable] struct {
	origin  ID
	digest  [sha256.Size]byte
	attempt uint64
}

// sightingOf covers target and payload, so that a relay cannot suppress a
// message by racing it with an altered copy.
func sightingOf[ID comparable](m *Message[ID]) sighting[ID] {
	payload := sha256.Sum256(m.Payload)
	content := append(make([]byte, 0, sha256.Size+24), payload[:]...)
	content = binary.BigEndian.AppendUint64(content, uint64(m.Ticket))
	content = binary.BigEndian.AppendUint64(content, uint64(m.Shard.Level))
	content = binary.BigEndian.AppendUint64(content, uint64(m.Shard.Index))
	return sighting[ID]{m.Origin, sha256.Sum256(content), m.Attempt}
}

// A recent is a set that forgets its oldest keys beyond a limit.
type recent[K comparable] struct {
	limit  int
	keys   map[K]struct{}
	ring   []K
	oldest int
}

// add enters a key and reports whether it is new.
func (s *recent[K]) add(key K) bool {
	if _, ok := s.keys[key]; ok {
		return false
	}
	if len(s.ring) < s.limit {
		s.ring = append(s.ring, key)
	} else {
		delete(s.keys, s.ring[s.oldest])
		s.ring[s.oldest] = key
		s.oldest = (s.oldest + 1) % s.limit
	}
	s.keys[key] = struct{}{}
	return true
}
