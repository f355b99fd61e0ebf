// Package pebble keeps a chain on disk, in a Pebble database. It is a module of
// its own, so that only programs that use it depend on Pebble.
package pebble

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"math"
	"os"
	"slices"
	"sync"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/hbslib/go-hbs/hbs/chain"
)

// ErrInUse reports a folder that another [Storage] has open, in any process.
var ErrInUse = errors.New("pebble: folder is in use")

// Config sets a storage up. The zero value has the defaults.
type Config struct {
	// CacheSize is the bytes of the cache for reads. It defaults to 32 MiB.
	CacheSize int64
	// Log, if set, gets Pebble's messages.
	Log *slog.Logger
}

// A Storage is a [chain.Deleter] whose writes survive a loss of power. Make one
// with [Open]. It is safe for concurrent use.
//
// Once Pebble has failed to write a table file, which it does in the background, every
// write returns that error and stores nothing. Reads and Close still work, and no
// earlier write is lost. Mend the disk, and open the folder again.
//
// If the disk refuses a write to its log or manifest, Pebble cannot go on safely. It
// then ends the process with a message, and the folder opens again as after a crash.
type Storage struct {
	mu      sync.RWMutex // Pebble panics if it is used once closed
	writing sync.Mutex   // so that the room which a write has waited for is its own
	db      *pebble.DB
	lock    *pebble.Lock
	jobs    *jobs
	recent  *recent
}

var _ chain.Deleter = (*Storage)(nil)

// Open opens the database in a folder, and makes both if need be.
//
// If it fails since a table file cannot be written, the folder stays in use until one
// can, or the process ends: Pebble cannot be stopped while it opens.
func Open(dir string, config Config) (*Storage, error) { return open(vfs.Default, dir, config) }

func open(files vfs.FS, dir string, config Config) (*Storage, error) {
	if dir == "" || config.CacheSize < 0 {
		return nil, fmt.Errorf("pebble: folder %q and a cache of %d bytes: %w", dir, config.CacheSize, fs.ErrInvalid)
	}
	if err := makeFolder(files, dir); err != nil {
		return nil, fmt.Errorf("pebble: %w", err)
	}
	lock, err := pebble.LockDirectory(dir, files)
	if cannotCreate := new(fs.PathError); errors.As(err, &cannotCreate) {
		return nil, fmt.Errorf("pebble: %w", err)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %s (%w)", ErrInUse, dir, err)
	}
	s := &Storage{recent: new(recent), lock: lock, jobs: newJobs(logger{config.Log})}
	options := &pebble.Options{
		FS: files, Lock: lock, Logger: s.jobs.log, EventListener: s.jobs.listener(),
		FormatMajorVersion: pebble.FormatValueSeparation, // named, so that a newer Pebble does not move it
		// Pebble takes the room for its tables in memory out of the cache.
		CacheSize:    min(cmp.Or(config.CacheSize, 32<<20), math.MaxInt64/2) + maxMemTables*memTableSize,
		MemTableSize: memTableSize,
		// Out of reach, since nothing ends a wait inside Pebble. See [jobs.awaitRoom].
		MemTableStopWritesThreshold: maxMemTables + 1,
		L0StopWritesThreshold:       math.MaxInt32,
	}
	// Most reads ask whether a coin has a spender, and find none.
	options.Levels[0].FilterPolicy = bloom.FilterPolicy(10)
	if err := s.start(dir, options); err != nil {
		return nil, fmt.Errorf("pebble: opening %s: %w", dir, err)
	}
	return s, nil
}

// start frees the folder if it fails. Pebble opens by writing its log to a table, and
// tries that for ever, so it may have to be left to finish alone.
func (s *Storage) start(dir string, options *pebble.Options) error {
	opened := make(chan error, 1)
	go func() {
		var err error
		if s.db, err = pebble.Open(dir, options); err != nil {
			err = errors.Join(err, s.lock.Close())
		}
		opened <- err
	}()
	select {
	case err := <-opened:
		return err
	case <-s.jobs.failed.Done():
		go func() {
			if <-opened == nil {
				_ = s.Close() // the caller has the error that matters
			}
		}()
		return context.Cause(s.jobs.failed)
	}
}

// makeFolder syncs the parent of each folder that it makes, or a loss of power
// could take the folder with all that is in it.
func makeFolder(files vfs.FS, dir string) error {
	parent := files.PathDir(files.PathJoin(dir))
	if _, err := files.Stat(dir); !errors.Is(err, fs.ErrNotExist) || parent == dir {
		return err
	}
	if err := cmp.Or(makeFolder(files, parent), files.MkdirAll(dir, 0o700)); err != nil {
		return err
	}
	folder, err := files.OpenDir(parent)
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}

var errClosed = fmt.Errorf("pebble: %w", fs.ErrClosed)

// Get implements [chain.Storage].
func (s *Storage) Get(key []byte) ([]byte, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if s.db == nil {
		return nil, errClosed
	}
	value, edition, ok := s.recent.get(key)
	if !ok {
		var err error
		if value, err = s.read(key); err != nil {
			return nil, err
		}
		if len(key)+len(value) > recentValue {
			return value, nil
		}
		s.recent.add(key, value, edition)
	}
	return bytes.Clone(value), nil
}

func (s *Storage) read(key []byte) ([]byte, error) {
	value, release, err := s.db.Get(key)
	if errors.Is(err, pebble.ErrNotFound) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	value = bytes.Clone(value)
	return value, release.Close()
}

// Write implements [chain.Storage]. It returns once the disk has the pairs.
func (s *Storage) Write(pairs []chain.Pair) error { return s.Replace(nil, pairs) }

// Replace implements [chain.Deleter]. It returns once the disk has the change.
func (s *Storage) Replace(deleted [][]byte, pairs []chain.Pair) (err error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if s.db == nil {
		return errClosed
	}
	// Pebble takes an empty key, but its tables then break their own invariants.
	empty := func(key []byte) bool { return len(key) == 0 }
	if slices.ContainsFunc(deleted, empty) || slices.ContainsFunc(pairs, func(p chain.Pair) bool { return empty(p.Key) }) {
		return fmt.Errorf("pebble: an empty key: %w", fs.ErrInvalid)
	}
	batch := s.db.NewBatch()
	defer func() { err = errors.Join(err, batch.Close()) }()
	for _, key := range deleted {
		if err := batch.Delete(key, nil); err != nil {
			return err
		}
	}
	changed := append(make([][]byte, 0, len(deleted)+len(pairs)), deleted...)
	for _, pair := range pairs {
		changed = append(changed, pair.Key)
		if err := batch.Set(pair.Key, pair.Value, nil); err != nil {
			return err
		}
	}
	s.writing.Lock()
	defer s.writing.Unlock()
	if err := s.jobs.awaitRoom(s.db); err != nil {
		return fmt.Errorf("pebble: %w", err)
	}
	return s.recent.write(changed, func() error { return batch.Commit(pebble.Sync) })
}

// Close frees the folder. Later calls of any method give [fs.ErrClosed].
func (s *Storage) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	db := s.db
	if db == nil {
		return errClosed
	}
	s.db = nil
	return errors.Join(db.Close(), s.lock.Close())
}

// logger passes Pebble's messages to slog, if there is a log.
type logger struct{ log *slog.Logger }

func (l logger) Infof(format string, args ...any) {
	if l.log != nil {
		l.log.Debug("pebble", "text", fmt.Sprintf(format, args...))
	}
}

func (l logger) Errorf(format string, args ...any) {
	if l.log != nil {
		l.log.Error("pebble", "text", fmt.Sprintf(format, args...))
	}
}

// Fatalf must not return, nor panic: a server that recovers would go on writing.
func (l logger) Fatalf(format string, args ...any) {
	logger{cmp.Or(l.log, slog.Default())}.Errorf(format, args...)
	os.Exit(1)
}
