package sim

import (
	"bytes"
	"errors"
	"hash/maphash"

	"github.com/hbslib/go-hbs/hbs/chain"
)

// A storage is one node's. Its records hold no pointers for the collector to follow.
type storage struct {
	shelf  *shelf
	places map[fingerprint]place
	size   int64 // of all keys and values, as if it shared none
	// forgets is set once it has counted a header and let it go. A chain reads headers only
	// when it opens, and no node starts twice.
	forgets bool
}

// isHeader knows such a record by its key, as docs/spec/formats.md gives it.
func isHeader(key []byte) bool { return len(key) == 9 && key[0] == 'h' }

// A fingerprint stands for a key or a message. It is too long for two to collide.
type fingerprint [2]uint64

// A shelf has the values of all nodes. Many write the same body at about
// the same time, and keep one copy between them.
type shelf struct {
	seeds  [2]maphash.Seed
	pages  [][]byte
	latest [1 << 16]place // of the last long value with each short hash
}

type place struct{ page, start, end uint32 }

func newShelf() *shelf {
	return &shelf{seeds: [...]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()}, pages: [][]byte{nil}}
}

func (s *shelf) newStorage() *storage { return &storage{shelf: s, places: make(map[fingerprint]place)} }

func (s *shelf) fingerprint(key []byte) fingerprint {
	return fingerprint{maphash.Bytes(s.seeds[0], key), maphash.Bytes(s.seeds[1], key)}
}

// get returns nil for the zero place.
func (s *shelf) get(p place) []byte { return s.pages[p.page][p.start:p.end:p.end] }

func (s *shelf) put(value []byte) place {
	const long = 100
	if len(value) < long {
		return s.add(value)
	}
	latest := &s.latest[maphash.Bytes(s.seeds[0], value)%uint64(len(s.latest))]
	if !bytes.Equal(s.get(*latest), value) {
		*latest = s.add(value)
	}
	return *latest
}

func (s *shelf) add(value []byte) place {
	const pageBytes = 1 << 20
	last := len(s.pages) - 1
	if len(value) > cap(s.pages[last])-len(s.pages[last]) {
		s.pages, last = append(s.pages, make([]byte, 0, max(len(value), pageBytes))), last+1
	}
	start := len(s.pages[last])
	s.pages[last] = append(s.pages[last], value...)
	return place{uint32(last), uint32(start), uint32(start + len(value))}
}

// Get implements [chain.Storage].
func (s *storage) Get(key []byte) ([]byte, error) {
	if s.forgets && isHeader(key) {
		return nil, errors.New("the simulator keeps no header records")
	}
	return s.shelf.get(s.places[s.shelf.fingerprint(key)]), nil
}

// Write implements [chain.Storage].
func (s *storage) Write(batch []chain.Pair) error {
	for _, pair := range batch {
		if isHeader(pair.Key) {
			s.forgets = true
		} else {
			s.places[s.discount(pair.Key)] = s.shelf.put(pair.Value)
		}
		s.size += int64(len(pair.Key) + len(pair.Value))
	}
	return nil
}

// Replace implements [chain.Deleter]. The values stay on the shelf.
func (s *storage) Replace(deleted [][]byte, batch []chain.Pair) error {
	for _, key := range deleted {
		delete(s.places, s.discount(key))
	}
	return s.Write(batch)
}

// discount takes a key's record, if it has one, off the size.
func (s *storage) discount(key []byte) fingerprint {
	f := s.shelf.fingerprint(key)
	if old, ok := s.places[f]; ok {
		s.size -= int64(len(key)) + int64(old.end-old.start)
	}
	return f
}

// Size returns the bytes of all keys and values.
func (s *storage) Size() int64 { return s.size }
