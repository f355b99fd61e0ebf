package txfile

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync/atomic"
	"time"

	"github.com/hbslib/go-hbs/examples/internal/progress"
	"github.com/hbslib/go-hbs/segment"
)

// These bound the memory that reading ahead takes, on any number of cores.
const (
	maxWorkers   = 16
	maxOpenFiles = 4
	maxLargeRuns = 2       // being decoded, each of more than maxBlockSize bytes
	maxQueued    = 256     // batches of one file
	maxAhead     = 1 << 18 // decoded records of one file
)

// A job is what the goroutines of one read share.
type job struct {
	ctx      context.Context
	opts     Options
	whole    bool
	decoders chan *decoder // those not at work
	large    chan *decoder // likewise; a decoder keeps the buffers of its largest run
	done     atomic.Int64  // bytes read
}

// A collector takes batches in order and passes on each transaction once.
type collector struct {
	*job
	keep    func(r *record, block int32) // with whole transactions, duplicates too
	total   int64                        // bytes, or zero if unknown
	ticker  *time.Ticker
	sweeper sweeper

	txs       keySet
	blocks    map[key]int32
	lastBlock key // a shortcut past the map
	lastIndex int32
	files     int
}

type counts struct{ blocks, files int }

// read passes every transaction in paths to keep, in order.
func read(ctx context.Context, paths []string, opts Options, whole bool, keep func(*record, int32)) (counts, error) {
	if err := opts.check(); err != nil {
		return counts{}, err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	workers := min(runtime.GOMAXPROCS(0), maxWorkers)
	u := unitNamed(opts.Unit)
	j := &job{ctx: ctx, opts: opts, whole: whole, decoders: newDecoders(workers+1, whole, u), large: newDecoders(maxLargeRuns, whole, u)}
	inputs, err := j.list(paths)
	if err != nil {
		return counts{}, err
	}
	c := &collector{job: j, keep: keep, total: totalSize(inputs), blocks: map[key]int32{}}
	c.ticker = time.NewTicker(50 * time.Millisecond)
	defer c.ticker.Stop()

	var open []*source
	for len(inputs)+len(open) > 0 {
		for len(inputs) > 0 && len(open) < min(workers, maxOpenFiles) {
			open, inputs = append(open, j.start(inputs[0])), inputs[1:]
		}
		if err := c.collect(open[0]); err != nil {
			return counts{}, err
		}
		open = open[1:]
	}
	if c.files == 0 {
		return counts{}, noTransactions(paths)
	}
	if opts.Progress != nil {
		opts.Progress(j.done.Load(), j.done.Load())
	}
	return counts{len(c.blocks), c.files}, nil
}

func noTransactions(paths []string) error {
	if len(paths) == 1 {
		return fileError{paths[0], errors.New("holds no transactions")}
	}
	return fmt.Errorf("no transactions in %s", plural(len(paths), "path"))
}

func (j *job) warn(name, text string) {
	if j.opts.Warn != nil {
		j.opts.Warn(progress.OneLine(name + ": " + text))
	}
}

// collect takes all batches of one file.
func (c *collector) collect(s *source) error {
	defer s.stop()
	var notes summary
	var units unitWatch
	rows := rowWatch{early: make(map[key]segment.Sample)}
	records, earlier := 0, len(c.blocks)
	pass := func(settled []record) error {
		if err := rows.check(settled, &notes); err != nil {
			return fileError{s.name, err}
		}
		c.take(settled, earlier, &notes)
		return nil
	}
	for {
		b, err := await(c, s.batches)
		if b != nil {
			_, err = await(c, b.done)
		}
		if err != nil {
			return err
		}
		if err := c.ctx.Err(); err != nil {
			return err // rather than what it made the file's goroutine say
		}
		if b == nil {
			break
		}
		if records += len(b.records); b.err != nil {
			if records > 0 {
				return fileError{s.name, b.err}
			}
			return c.refuse(s, b.err)
		}
		for _, w := range b.warnings {
			notes.add(w)
		}
		settled, err := units.settle(b.records)
		if err != nil {
			return fileError{s.name, err}
		}
		if err := pass(settled); err != nil {
			return err
		}
		s.release(b)
	}
	if err := pass(units.release()); err != nil {
		return err
	}
	if at, whole := units.satoshisFrom(); whole && unitNamed(c.opts.Unit) == bitcoins {
		notes.add(warning{at: at, text: "read whole numbers as satoshis, as this format has them, in spite of -unit btc"})
	}
	if gap, damaged := notes.damage(); damaged && records == 0 {
		return fileError{s.name, fmt.Errorf("holds no sound block: %v: %s", gap.at, gap.text)}
	}
	for _, line := range notes.lines() {
		c.warn(s.name, line)
	}
	if records == 0 {
		return c.refuse(s, foreign("holds no transactions"))
	}
	c.files++
	return nil
}

// refuse says why a file gave no transactions, in an error or a warning.
func (c *collector) refuse(s *source, err error) error {
	if s.optional && isForeign(err) {
		c.warn(s.name, "skipped: "+err.Error())
		return nil
	}
	return fileError{s.name, err}
}

// take passes on the new records. earlier counts the blocks of earlier files.
func (c *collector) take(records []record, earlier int, notes *summary) {
	for group := range slices.Chunk(records, 64) {
		for i := range group {
			c.txs.prefetch(group[i].key)
		}
		for i := range group {
			r := &group[i]
			if r.key != 0 && !c.txs.add(r.key) {
				notes.add(warning{at: r.at, text: "skipped a duplicate of a transaction that was read before"})
				if !c.whole {
					continue
				}
			}
			block := c.blockIndex(r.block)
			if r.key == 0 && r.block != 0 && int(block) < earlier {
				notes.add(warning{at: r.at, text: "kept a possible duplicate: its block is in an earlier file too, and it has no txid"})
			}
			c.keep(r, block)
		}
	}
}

// blockIndex numbers blocks in order of appearance.
func (c *collector) blockIndex(block key) int32 {
	if block != c.lastBlock || len(c.blocks) == 0 {
		index, known := c.blocks[block]
		if !known {
			index = int32(len(c.blocks))
			c.blocks[block] = index
		}
		c.lastBlock, c.lastIndex = block, index
	}
	return c.lastIndex
}

// await receives from ch, and reports progress while it waits.
func await[T any](c *collector, ch <-chan T) (value T, err error) {
	for {
		select {
		case value = <-ch:
			return value, nil
		case <-c.ctx.Done():
			return value, c.ctx.Err()
		case <-c.ticker.C:
			if !c.whole {
				c.sweeper.sweep()
			}
			if done := c.done.Load(); c.opts.Progress != nil {
				if c.total > 0 {
					done = min(done, c.total) // a node's last file grows
				}
				c.opts.Progress(done, c.total)
			}
		}
	}
}
