package pebble

import (
	"bytes"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
)

// A disk is a file system in memory that calls a hook before each change to a table file.
type disk struct {
	vfs.FS
	hook atomic.Pointer[func(errorfs.Op) error]
}

func newDisk() *disk {
	d := new(disk)
	d.FS = errorfs.Wrap(vfs.NewMem(), errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind == errorfs.OpGetDiskUsage {
			return syscall.EIO // a background error that must stop nothing
		}
		if hook := d.hook.Load(); hook != nil && strings.HasSuffix(op.Path, ".sst") {
			return (*hook)(op)
		}
		return nil
	}))
	return d
}

func (d *disk) onTables(hook func(errorfs.Op) error) { d.hook.Store(&hook) }

func (d *disk) refuse(kinds ...errorfs.OpKind) {
	d.onTables(func(op errorfs.Op) error {
		if slices.Contains(kinds, op.Kind) {
			return syscall.ENOSPC
		}
		return nil
	})
}

func (d *disk) mend() { d.hook.Store(nil) }

// within fails a test whose call hangs.
func within(t *testing.T, call func() error) error {
	t.Helper()
	done := make(chan error, 1)
	go func() { done <- call() }()
	select {
	case err := <-done:
		return err
	case <-time.After(30 * time.Second):
		require.FailNow(t, "the call has not returned")
		return nil
	}
}

// fill writes a value under the keys 0, 1 and so on until that fails, and returns how many it wrote.
func fill(t *testing.T, s *Storage, value []byte) (written byte, err error) {
	t.Helper()
	err = within(t, func() error {
		for ; int(written)*len(value) < 8*memTableSize; written++ {
			if err := s.Write([]chain.Pair{{Key: []byte{written}, Value: value}}); err != nil {
				return err
			}
		}
		return nil
	})
	return written, err
}

func requireFilled(t *testing.T, s *Storage, written byte, value []byte) {
	t.Helper()
	for key := range written {
		require.True(t, bytes.Equal(value, must(s.Get([]byte{key}))), "key %d", key)
	}
	require.Nil(t, must(s.Get([]byte{written})), "the write that failed")
}

func TestAFailedFlushFailsWritesAndLosesNothing(t *testing.T) {
	for name, c := range map[string]struct {
		refused []errorfs.OpKind
		size    int
	}{
		"create": {[]errorfs.OpKind{errorfs.OpCreate}, 1 << 20},
		"write":  {[]errorfs.OpKind{errorfs.OpFileWrite}, 1 << 20},
		// Pebble logs so large a batch before it looks for room.
		"sync": {[]errorfs.OpKind{errorfs.OpFileSync, errorfs.OpFileSyncData}, memTableSize / 2},
	} {
		t.Run(name, func(t *testing.T) {
			d, value := newDisk(), bytes.Repeat([]byte{7}, c.size)
			s := must(open(d, "chain", Config{}))
			d.refuse(c.refused...)
			written, err := fill(t, s, value)
			require.ErrorIs(t, err, syscall.ENOSPC)
			requireFilled(t, s, written, value)
			_, err = chain.Open(must(hbs.NewRules(must(hbs.TestParams(hbs.Merged, 2)))), chain.Config{Storage: s})
			require.ErrorIs(t, err, chain.ErrStorage)
			require.NoError(t, within(t, s.Close))

			d.mend()
			s = must(open(d, "chain", Config{}))
			requireFilled(t, s, written, value)
			require.NoError(t, s.Write([]chain.Pair{pair("k", "v")}))
			require.NoError(t, s.Close())
		})
	}
}

func TestAWriteThatWaitsForAFlushEndsWithIt(t *testing.T) {
	for _, result := range []error{nil, syscall.EIO} {
		d, value := newDisk(), make([]byte, 1<<20)
		s := must(open(d, "chain", Config{}))
		d.onTables(func(errorfs.Op) error {
			for s.db.Metrics().MemTable.Size <= maxMemTables*memTableSize {
				time.Sleep(time.Millisecond)
			}
			time.Sleep(50 * time.Millisecond) // in which a write that does not wait gets further
			if d.refuse(); s.db.Metrics().MemTable.Size > (maxMemTables+1)*memTableSize {
				return errors.New("the backlog has no bound")
			}
			return result
		})
		written, err := fill(t, s, value)
		require.ErrorIs(t, err, result)
		requireFilled(t, s, written, value)
		require.NoError(t, within(t, s.Close))
	}
}

// noCompactions has room for flushes alone.
type noCompactions struct{ vfs.FS }

func (files noCompactions) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	if category == "pebble-compaction" {
		return nil, syscall.ENOSPC
	}
	return files.FS.Create(name, category)
}

func TestAFailedCompactionFailsWrites(t *testing.T) {
	log := new(bytes.Buffer)
	s := must(open(noCompactions{vfs.NewMem()}, "chain", Config{Log: slog.New(slog.NewTextHandler(log, nil))}))
	require.ErrorIs(t, within(t, func() (err error) {
		for err == nil {
			err = errors.Join(s.Write([]chain.Pair{pair("a", "1"), pair("z", "2")}), s.db.Flush())
		}
		return err
	}), syscall.ENOSPC)
	require.Equal(t, "1", string(must(s.Get([]byte("a")))))
	require.NoError(t, within(t, s.Close))
	require.Equal(t, 1, strings.Count(log.String(), syscall.ENOSPC.Error()), "the retries are not logged")
}

func TestOpenFailsIfTheLogCannotBecomeATable(t *testing.T) {
	d := newDisk()
	s := must(open(d, "chain", Config{}))
	require.NoError(t, s.Write([]chain.Pair{pair("k", "v")}))
	require.NoError(t, s.Close())
	reopen := func() (err error) {
		s, err = open(d, "chain", Config{})
		return err
	}
	d.refuse(errorfs.OpCreate)
	require.ErrorIs(t, within(t, reopen), syscall.ENOSPC)

	d.mend()
	require.Eventually(t, func() bool { return reopen() == nil }, 30*time.Second, 10*time.Millisecond)
	require.Equal(t, "v", string(must(s.Get([]byte("k")))))
	require.NoError(t, s.Close())
}
