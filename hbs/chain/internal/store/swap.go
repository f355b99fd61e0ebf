package store

import (
	"bytes"
	"cmp"
	"math"

	"github.com/hbslib/go-hbs/internal/codec"
)

// staging is the part of a chain's storage in which a snapshot grows beside it.
type staging struct{ storage Backend }

// Staging returns that part of a backend.
func Staging(backend Backend) Backend { return staging{backend} }

// StagedKey returns where a backend has a record of its [Staging].
func StagedKey(key []byte) []byte { return append(KeyStaged.Alone(), key...) }

func (s staging) Get(key []byte) ([]byte, error) { return s.storage.Get(StagedKey(key)) }

func (s staging) Write(batch []Pair) error { return s.Replace(nil, batch) }

func (s staging) Replace(deleted [][]byte, batch []Pair) error {
	var ch Change
	for _, key := range deleted {
		ch.Remove(StagedKey(key))
	}
	for _, pair := range batch {
		ch.Batch = append(ch.Batch, Pair{StagedKey(pair.Key), pair.Value})
	}
	return s.storage.Replace(ch.Deleted, ch.Batch)
}

// A Swap is a change too large for one write that must happen whole or not at all. Its
// steps are stored first, and change nothing. One more write commits to them, and from
// then on whoever opens the storage carries out those that are left.
type Swap struct {
	store  *Store
	step   []byte // that is being filled
	stored int
	err    error // the first failure, after which nothing is stored
}

// NewSwap starts the plan of one.
func (s *Store) NewSwap() *Swap { return &Swap{store: s} }

// What a step can do with a key.
const (
	swapRemove = iota
	swapPut
	swapPromote // from the staging to the chain
)

// A step ends once it has stepBytes, and one write promotes little more than promotedBytes.
const (
	stepBytes     = 1 << 16
	promotedBytes = 8 << 20
)

// Remove deletes records.
func (s *Swap) Remove(keys ...[]byte) {
	for _, key := range keys {
		s.add(swapRemove, key, nil)
	}
}

// Unstage deletes records of the staging.
func (s *Swap) Unstage(keys ...[]byte) {
	for _, key := range keys {
		s.add(swapRemove, StagedKey(key), nil)
	}
}

// Promote moves records from the staging to the chain.
func (s *Swap) Promote(keys ...[]byte) {
	for _, key := range keys {
		s.add(swapPromote, key, nil)
	}
}

// Put stores records as they are.
func (s *Swap) Put(batch ...Pair) {
	for _, pair := range batch {
		s.add(swapPut, pair.Key, pair.Value)
	}
}

// Add makes a change part of the plan. It must not store a key that another deletes.
func (s *Swap) Add(ch *Change) {
	s.Remove(ch.Deleted...)
	s.Put(ch.Batch...)
}

func (s *Swap) add(action byte, key, value []byte) {
	if s.step = codec.AppendSized(codec.AppendSized(append(s.step, action), key), value); len(s.step) >= stepBytes {
		s.EndStep()
	}
}

// EndStep puts all so far before all that follows.
func (s *Swap) EndStep() {
	if len(s.step) == 0 {
		return // an empty record would read as a missing one
	}
	if s.err == nil {
		s.err = s.store.Apply(&Change{Batch: []Pair{Sealed(KeySwap.Number(s.stored), s.step)}})
	}
	s.step, s.stored = nil, s.stored+1
}

// Commit ends the plan, and carries it out.
func (s *Swap) Commit() error {
	s.EndStep()
	var ch Change
	// An earlier plan that never came to its commit may have been longer.
	for number := s.stored; s.err == nil; number++ {
		var stale []byte
		if stale, s.err = s.store.Get(KeySwap.Number(number)); len(stale) == 0 {
			break
		}
		ch.Remove(KeySwap.Number(number))
	}
	if s.err != nil {
		return s.err
	}
	ch.putProgress(0, s.stored)
	if err := s.store.Apply(&ch); err != nil {
		return err
	}
	return s.store.ResumeSwap(nil)
}

func (ch *Change) putProgress(next, steps int) {
	if next == steps {
		ch.Remove(KeySwap.Alone())
		return
	}
	ch.Put(KeySwap.Alone(), codec.AppendUvarints(nil, uint64(next), uint64(steps)))
}

// ResumeSwap carries out what is left of a committed swap, if there is one. Then it returns
// any reason why the backend may not be asked to delete.
func (s *Store) ResumeSwap(cannot error) error {
	var next, steps int
	found, err := s.ReadIfAny(KeySwap.Alone(), func(r *codec.Reader) {
		next, steps = int(r.Uvarint(math.MaxInt32)), int(r.Uvarint(math.MaxInt32))
	})
	if found {
		err = cannot
	}
	for ; next < steps && err == nil; next++ {
		err = s.takeStep(next, steps)
	}
	return err
}

func (s *Store) takeStep(number, steps int) error {
	var ch Change
	var promoted [][]byte
	key := KeySwap.Number(number)
	err := s.Read(key, func(r *codec.Reader) {
		for len(r.Rest()) > 0 {
			switch action, key, value := r.Uvarint(swapPromote), r.Sized(stepBytes), r.Sized(math.MaxInt32); action {
			case swapRemove:
				ch.Remove(key)
			case swapPut:
				ch.Batch = append(ch.Batch, Pair{key, bytes.Clone(value)})
			case swapPromote:
				promoted = append(promoted, key)
			}
		}
	})
	if err != nil {
		return err
	}
	ch.Remove(key)
	ch.putProgress(number+1, steps)
	return s.applyWithPromotions(&ch, promoted)
}

// applyWithPromotions can be repeated after a failure, as a key that is promoted is no
// longer staged.
func (s *Store) applyWithPromotions(last *Change, keys [][]byte) error {
	var ch Change
	var size int
	for _, key := range keys {
		value, err := s.Get(StagedKey(key))
		if len(value) > 0 {
			ch.Remove(StagedKey(key))
			ch.Batch, size = append(ch.Batch, Pair{key, value}), size+len(value)
		}
		if size >= promotedBytes {
			err, ch, size = cmp.Or(err, s.Apply(&ch)), Change{}, 0
		}
		if err != nil {
			return err
		}
	}
	return s.Apply(&Change{append(ch.Deleted, last.Deleted...), append(ch.Batch, last.Batch...)})
}
