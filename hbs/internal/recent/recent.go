// Package recent has a map that forgets, for what peers could otherwise fill without end.
package recent

import "cmp"

// Few is a capacity for a map of small things that each weigh 1.
const Few = 1 << 15

// A Map keeps at least the last entries that weigh half its capacity, and at most about all of it.
// The zero value is empty.
type Map[K comparable, V any] struct {
	Capacity     int // [Few] if it is zero
	newer, older map[K]V
	weight       int
}

// Get returns the zero value for a key that it lacks.
func (m *Map[K, V]) Get(key K) V {
	if value, ok := m.newer[key]; ok {
		return value
	}
	return m.older[key]
}

// Put makes an entry the latest.
func (m *Map[K, V]) Put(key K, value V, weight int) {
	if m.weight += weight; m.newer == nil || m.weight > cmp.Or(m.Capacity, Few)/2 {
		m.older, m.newer, m.weight = m.newer, make(map[K]V), weight
	}
	m.newer[key] = value
}

// Renew is [Map.Put], unless the key is among the latest already.
func (m *Map[K, V]) Renew(key K, value V, weight int) {
	if _, ok := m.newer[key]; !ok {
		m.Put(key, value, weight)
	}
}

// Remove forgets an entry at once.
func (m *Map[K, V]) Remove(key K) {
	delete(m.newer, key)
	delete(m.older, key)
}

// Clear forgets all.
func (m *Map[K, V]) Clear() { m.newer, m.older = nil, nil }

// Weight returns that of all that has been put since the map last forgot.
func (m *Map[K, V]) Weight() int { return m.weight }
