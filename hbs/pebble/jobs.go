package pebble

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2"
)

const memTableSize = 16 << 20

// The backlog past which a write waits. These are Pebble's own defaults.
const (
	maxMemTables = 2
	maxSublevels = 12
)

// jobs follows the flushes and compactions by which Pebble writes table files in the
// background. Pebble tells no caller when one fails: it tries again at once and for
// ever, and makes writes wait meanwhile.
type jobs struct {
	log    logger
	failed context.Context // ends with the first failure as its cause
	fail   context.CancelCauseFunc
	ended  atomic.Pointer[error] // the last error with which a job has ended
}

func newJobs(log logger) *jobs {
	j := &jobs{log: log}
	j.failed, j.fail = context.WithCancelCause(context.Background())
	return j
}

func (j *jobs) listener() *pebble.EventListener {
	end := func(err error) {
		if err != nil {
			j.ended.Store(&err)
		}
	}
	return &pebble.EventListener{
		FlushEnd:        func(info pebble.FlushInfo) { end(info.Err) },
		CompactionEnd:   func(info pebble.CompactionInfo) { end(info.Err) },
		BackgroundError: j.backgroundError,
		// By default damage ends the process. The read that meets it fails anyway.
		DataCorruption: func(info pebble.DataCorruptionInfo) { j.log.Errorf("%s", info) },
	}
}

// backgroundError takes for a failure only what has also ended a job. Either sign alone
// may be harmless: a job that was empty or cancelled, or statistics that were not to be had.
func (j *jobs) backgroundError(err error) {
	const pause = 50 * time.Millisecond
	if j.failed.Err() != nil {
		time.Sleep(pause) // or the retries would take a whole core
		return
	}
	j.log.Errorf("background error: %s", err)
	if ended := j.ended.Load(); ended != nil && errors.Is(err, *ended) {
		j.fail(fmt.Errorf("writing a table file: %w", err))
	}
}

// awaitRoom holds a write back while the jobs are behind, and refuses it once one has failed.
func (j *jobs) awaitRoom(db *pebble.DB) error {
	const pause = 2 * time.Millisecond
	for j.failed.Err() == nil {
		if m := db.Metrics(); m.MemTable.Size <= maxMemTables*memTableSize && m.Levels[0].Sublevels < maxSublevels {
			return nil
		}
		time.Sleep(pause)
	}
	return context.Cause(j.failed)
}
