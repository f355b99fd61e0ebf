package chain

import "github.com/hbslib/go-hbs/hbs/chain/internal/store"

// Storage is where a chain keeps its blocks and coins. A chain calls it from
// one goroutine at a time, and deletes only from a [Deleter].
type Storage interface {
	// Get returns the value of a key, or nil if there is none. The chain does
	// not change the value and may keep it.
	Get(key []byte) ([]byte, error)
	// Write stores all pairs or, if it fails, none. A later pair replaces an
	// earlier one with the same key. The storage may keep the slices.
	Write(batch []Pair) error
}

// A Deleter is a [Storage] that a chain can prune.
type Deleter interface {
	Storage
	// Replace deletes keys, which need not be there, and then writes a batch: all
	// of that or, if it fails, nothing.
	Replace(deleted [][]byte, batch []Pair) error
}

// A Pair is a key with its value. Neither is empty.
type Pair struct {
	Key, Value []byte
}

// Memory is a [Storage] in a map. The zero value is empty and ready for use. It
// is not safe for concurrent use.
type Memory struct {
	values map[string][]byte
	size   int64
}

// Get implements [Storage].
func (m *Memory) Get(key []byte) ([]byte, error) { return m.values[string(key)], nil }

// Write implements [Storage].
func (m *Memory) Write(batch []Pair) error {
	if m.values == nil {
		m.values = make(map[string][]byte)
	}
	for _, pair := range batch {
		if old, ok := m.values[string(pair.Key)]; ok {
			m.size -= int64(len(pair.Key) + len(old))
		}
		m.size += int64(len(pair.Key) + len(pair.Value))
		m.values[string(pair.Key)] = pair.Value
	}
	return nil
}

// Replace implements [Deleter].
func (m *Memory) Replace(deleted [][]byte, batch []Pair) error {
	for _, key := range deleted {
		if old, ok := m.values[string(key)]; ok {
			m.size -= int64(len(key) + len(old))
			delete(m.values, string(key))
		}
	}
	return m.Write(batch)
}

// Size returns the bytes of all keys and values.
func (m *Memory) Size() int64 { return m.size }

// backend is a [Storage] as package store takes it.
type backend struct{ Storage }

func (b backend) Write(batch []store.Pair) error { return b.Storage.Write(pairs(batch)) }

func (b backend) Replace(deleted [][]byte, batch []store.Pair) error {
	if deleter, ok := b.Storage.(Deleter); ok {
		return deleter.Replace(deleted, pairs(batch))
	}
	return b.Write(batch)
}

func pairs(batch []store.Pair) []Pair {
	converted := make([]Pair, len(batch))
	for i, pair := range batch {
		converted[i] = Pair(pair)
	}
	return converted
}
