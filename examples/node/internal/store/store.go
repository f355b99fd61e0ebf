// Package store keeps a chain in a folder, in a Pebble database.
//
//	node.json   the format version, the network and the hold
//	chain/      the database, with the records of package chain
package store

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/hbslib/go-hbs/examples/node/internal/keyfile"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/shard"
)

// Format is the version of the folder's layout.
const Format = 1

type manifest struct {
	Format  int            `json:"format"`
	Network testnet.Spec   `json:"network"`
	Hold    shard.Position `json:"hold"`
}

// A Store is a [chain.Storage] whose writes survive a loss of power.
type Store struct {
	db   *pebble.DB
	lock *pebble.Lock
}

// Open opens the folder of a node, or sets it up. It refuses one that is in
// use, or of another format, network or hold, and then changes nothing.
func Open(dir string, network testnet.Spec, hold shard.Position, log *slog.Logger) (*Store, error) {
	if err := claim(dir, manifest{Format, network, hold}); err != nil {
		return nil, err
	}
	return open(vfs.Default, filepath.Join(dir, "chain"), log)
}

// claim runs before Pebble sees the folder, which a newer release may have
// filled with anything.
func claim(dir string, want manifest) error {
	path := filepath.Join(dir, "node.json")
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		if text, err = json.Marshal(want); err != nil {
			return err
		}
		return keyfile.Create(path, append(text, '\n'))
	}
	if err != nil {
		return err
	}
	var found manifest
	err = json.Unmarshal(text, &struct{ Format *int }{&found.Format})
	if err == nil && found.Format != Format {
		return fmt.Errorf("folder %s has format %d, and this release reads only format %d", dir, found.Format, Format)
	}
	switch err := json.Unmarshal(text, &found); {
	case err != nil:
		return fmt.Errorf("%s is damaged: %w", path, err)
	case found.Network != want.Network:
		return fmt.Errorf("folder %s has other chain parameters: %v, not %v", dir, found.Network, want.Network)
	case found.Hold != want.Hold:
		return fmt.Errorf("folder %s was made with -hold %v, not %v", dir, found.Hold, want.Hold)
	}
	return nil
}

func open(files vfs.FS, dir string, log *slog.Logger) (*Store, error) {
	if err := files.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	lock, err := pebble.LockDirectory(dir, files)
	if errors.Is(err, fs.ErrPermission) {
		return nil, err
	}
	if err != nil {
		return nil, fmt.Errorf("folder %s is in use by another process (%w)", filepath.Dir(dir), err)
	}
	options := &pebble.Options{
		FS: files, Lock: lock, Logger: logger{log},
		FormatMajorVersion: pebble.FormatValueSeparation, // named, so that a newer Pebble does not move it
		CacheSize:          32 << 20,
		MemTableSize:       16 << 20,
	}
	// Most reads ask whether a coin has a spender, and find none.
	options.Levels[0].FilterPolicy = bloom.FilterPolicy(10)
	db, err := pebble.Open(dir, options)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("opening %s: %w", dir, err), lock.Close())
	}
	return &Store{db, lock}, nil
}

// Get implements [chain.Storage].
func (s *Store) Get(key []byte) ([]byte, error) {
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
func (s *Store) Write(pairs []chain.Pair) error {
	batch := s.db.NewBatch()
	for _, pair := range pairs {
		if err := batch.Set(pair.Key, pair.Value, nil); err != nil {
			return errors.Join(err, batch.Close())
		}
	}
	return errors.Join(batch.Commit(pebble.Sync), batch.Close())
}

// Close frees the folder.
func (s *Store) Close() error { return errors.Join(s.db.Close(), s.lock.Close()) }

// logger passes Pebble's messages to slog.
type logger struct{ log *slog.Logger }

func (l logger) Infof(format string, args ...any) {
	l.log.Debug("pebble", "text", fmt.Sprintf(format, args...))
}

func (l logger) Errorf(format string, args ...any) {
	l.log.Error("pebble", "text", fmt.Sprintf(format, args...))
}

// Fatalf must not return: Pebble calls it when it can no longer write safely.
func (l logger) Fatalf(format string, args ...any) {
	l.Errorf(format, args...)
	os.Exit(1)
}
