package chain

import (
	"bytes"
	"cmp"
	"math"
	"slices"

	"github.com/hbslib/go-hbs/internal/codec"
)

// staging is the part of a chain's storage in which a snapshot grows beside it.
type staging struct{ storage Deleter }

func stagedKey(key []byte) []byte { return slices.Concat([]byte{keyStaged}, key) }

func (s staging) Get(key []byte) ([]byte, error) { return s.storage.Get(stagedKey(key)) }

func (s staging) Write(batch []Pair) error { return s.Replace(nil, batch) }

func (s staging) Replace(deleted [][]byte, batch []Pair) error {
	var ch change
	for _, key := range deleted {
		ch.remove(stagedKey(key))
	}
	for _, pair := range batch {
		ch.batch = append(ch.batch, Pair{stagedKey(pair.Key), pair.Value})
	}
	return s.storage.Replace(ch.deleted, ch.batch)
}

// A swap is a change too large for one write that must happen whole or not at all. Its
// steps are stored first, and change nothing. One more write commits to them, and from
// then on whoever opens the storage carries out those that are left.
type swap struct {
	*Chain
	step   []byte // that is being filled
	stored int
	err    error // the first failure, after which nothing is stored
}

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

func (s *swap) remove(keys ...[]byte) {
	for _, key := range keys {
		s.add(swapRemove, key, nil)
	}
}

func (s *swap) unstage(keys ...[]byte) {
	for _, key := range keys {
		s.add(swapRemove, stagedKey(key), nil)
	}
}

func (s *swap) promote(keys ...[]byte) {
	for _, key := range keys {
		s.add(swapPromote, key, nil)
	}
}

func (s *swap) put(batch ...Pair) {
	for _, pair := range batch {
		s.add(swapPut, pair.Key, pair.Value)
	}
}

func (s *swap) add(action byte, key, value []byte) {
	if s.step = codec.AppendSized(codec.AppendSized(append(s.step, action), key), value); len(s.step) >= stepBytes {
		s.endStep()
	}
}

func (s *swap) endStep() {
	if s.err == nil {
		s.err = s.apply(&change{batch: []Pair{sealed(numberKey(keySwap, s.stored), s.step)}})
	}
	s.step, s.stored = nil, s.stored+1
}

func (s *swap) commit() error {
	s.endStep()
	var ch change
	// An earlier plan that never came to its commit may have been longer.
	for number := s.stored; s.err == nil; number++ {
		var stale []byte
		if stale, s.err = s.get(numberKey(keySwap, number)); len(stale) == 0 {
			break
		}
		ch.remove(numberKey(keySwap, number))
	}
	if s.err != nil {
		return s.err
	}
	ch.putProgress(0, s.stored)
	if err := s.apply(&ch); err != nil {
		return err
	}
	return s.resumeSwap()
}

func (ch *change) putProgress(next, steps int) {
	if next == steps {
		ch.remove([]byte{keySwap})
		return
	}
	ch.put([]byte{keySwap}, codec.AppendUvarints(nil, uint64(next), uint64(steps)))
}

// resumeSwap carries out what is left of a committed swap, if there is one.
func (c *Chain) resumeSwap() error {
	var next, steps int
	found, err := c.readIfAny([]byte{keySwap}, func(r *codec.Reader) {
		next, steps = int(r.Uvarint(math.MaxInt32)), int(r.Uvarint(math.MaxInt32))
	})
	if found {
		err = c.config.checkPrunable(c.rules)
	}
	for ; next < steps && err == nil; next++ {
		err = c.takeStep(next, steps)
	}
	return err
}

func (c *Chain) takeStep(number, steps int) error {
	var ch change
	var promoted [][]byte
	key := numberKey(keySwap, number)
	err := c.read(key, func(r *codec.Reader) {
		for len(r.Rest()) > 0 {
			switch action, key, value := r.Uvarint(swapPromote), r.Sized(stepBytes), r.Sized(math.MaxInt32); action {
			case swapRemove:
				ch.remove(key)
			case swapPut:
				ch.batch = append(ch.batch, Pair{key, bytes.Clone(value)})
			case swapPromote:
				promoted = append(promoted, key)
			}
		}
	})
	if err != nil {
		return err
	}
	ch.remove(key)
	ch.putProgress(number+1, steps)
	return c.applyWithPromotions(&ch, promoted)
}

// applyWithPromotions can be repeated after a failure, as a key that is promoted is no
// longer staged.
func (c *Chain) applyWithPromotions(last *change, keys [][]byte) error {
	var ch change
	var size int
	for _, key := range keys {
		value, err := c.get(stagedKey(key))
		if len(value) > 0 {
			ch.remove(stagedKey(key))
			ch.batch, size = append(ch.batch, Pair{key, value}), size+len(value)
		}
		if size >= promotedBytes {
			err, ch, size = cmp.Or(err, c.apply(&ch)), change{}, 0
		}
		if err != nil {
			return err
		}
	}
	return c.apply(&change{append(ch.deleted, last.deleted...), append(ch.batch, last.batch...)})
}
