package store

import (
	"errors"
	"fmt"

	"github.com/hbslib/go-hbs/internal/codec"
)

// ErrFailed and ErrMismatch are the chain's errors of those meanings.
var (
	ErrFailed   = errors.New("chain: storage failed")
	ErrMismatch = errors.New("chain: storage belongs to another chain")
)

// version is that of the records. Version 1 had no checksums. Its records stay as they
// are, and are held against their blocks when they are read.
const version = 2

// A Pair is a key with its value.
type Pair struct {
	Key, Value []byte
}

// A Backend is the caller's storage.
type Backend interface {
	Get(key []byte) ([]byte, error)
	Write(batch []Pair) error
	// Replace deletes keys and then writes a batch, or where nothing can be deleted only writes.
	Replace(deleted [][]byte, batch []Pair) error
}

// A Store is the records of one chain. All its errors wrap [ErrFailed] or [ErrMismatch].
type Store struct {
	backend Backend
	owner   []byte // says which network and scope the records are of
	claimed bool   // the backend has the identity of this version
}

// New returns a store that marks its backend as the owner's with the first [Store.Write].
func New(backend Backend, owner []byte) *Store { return &Store{backend: backend, owner: owner} }

// Identity returns the record that marks storage as an owner's.
func Identity(owner []byte) Pair {
	return Pair{KeyIdentity.Alone(), append(codec.AppendUvarints(nil, version), owner...)}
}

// ReadOwner decodes the one that the backend has. It refuses records of a later version.
func (s *Store) ReadOwner(decode func(*codec.Reader)) (found bool, err error) {
	stored, err := s.Get(KeyIdentity.Alone())
	if err != nil || len(stored) == 0 {
		return false, err
	}
	r := codec.NewReader(stored)
	format := r.Uint64()
	if s.claimed = format == version; format < 1 || format > version {
		return false, fmt.Errorf("%w: it has format %d, and this release reads 1 to %d", ErrMismatch, format, version)
	}
	decode(r)
	if err := r.Close(); err != nil {
		return false, Damaged(KeyIdentity.Alone(), err)
	}
	return true, nil
}

// Retire makes every later call fail for a reason.
func (s *Store) Retire(reason error) { s.backend = retired{reason} }

type retired struct{ reason error }

func (r retired) Get([]byte) ([]byte, error)     { return nil, r.reason }
func (r retired) Write([]Pair) error             { return r.reason }
func (r retired) Replace([][]byte, []Pair) error { return r.reason }

// Get returns a record as it is stored, or nil.
func (s *Store) Get(key []byte) ([]byte, error) {
	value, err := s.backend.Get(key)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrFailed, err)
	}
	return value, nil
}

// Write stores a batch. The first one also brings older storage to this version.
func (s *Store) Write(batch ...Pair) error {
	if !s.claimed {
		batch = append(batch, Identity(s.owner))
	}
	if err := s.backend.Write(batch); err != nil {
		return fmt.Errorf("%w: %w", ErrFailed, err)
	}
	s.claimed = true
	return nil
}

// A Change is what one atomic write deletes and stores.
type Change struct {
	Deleted [][]byte
	Batch   []Pair
}

// Put stores a value with its checksum.
func (ch *Change) Put(key, value []byte) { ch.Batch = append(ch.Batch, Sealed(key, value)) }

// Remove deletes keys, before anything is stored.
func (ch *Change) Remove(keys ...[]byte) { ch.Deleted = append(ch.Deleted, keys...) }

// Apply makes a change, whole or not at all.
func (s *Store) Apply(ch *Change) error {
	if err := s.backend.Replace(ch.Deleted, ch.Batch); err != nil {
		return fmt.Errorf("%w: %w", ErrFailed, err)
	}
	return nil
}
