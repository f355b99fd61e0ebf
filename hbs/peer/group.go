package peer

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/hbslib/go-hbs/hbs/chain"
)

// ReceiveReply is [Engine.Receive] for those frames of one [Reply] that have come together.
// It stores their blocks with one write, which is what makes catching up fast on a disk. As
// ever, all that the output tells of is stored by then. The [Index] hears of a block before
// that, so it must keep its records in the storage that it was given.
func (e *Engine) ReceiveReply(now time.Time, from string, serial uint64, frames [][]byte) Output {
	return e.step(now, func() {
		e.writes.begin()
		for i := 0; i < len(frames) && e.failed == nil; i++ {
			e.receiveFrom(from, Message{Kind: Reply, Serial: serial, Data: frames[i]})
		}
		if err := e.writes.end(); err != nil {
			e.fail(fmt.Errorf("%w: %w", chain.ErrStorage, err))
			e.out = Output{Drop: e.out.Drop}
		}
	})
}

// maxGroupBytes bounds a group, since one block can release many orphans.
const maxGroupBytes = 4 << 20

// A group is storage that makes one write of all between begin and end. Reads see them at once.
type group struct {
	storage chain.Storage
	held    map[string][]byte // nil for a key that is deleted; itself nil outside a group
	bytes   int
	// failed is for good: the chain has blocks that the storage lacks, and must build on none.
	failed error
}

func (g *group) begin() { g.held = make(map[string][]byte) }

func (g *group) isOpen() bool { return g.held != nil }

func (g *group) end() error {
	err := g.flush()
	g.held = nil
	return err
}

func (g *group) flush() error {
	if g.failed != nil || len(g.held) == 0 {
		return g.failed
	}
	var deleted [][]byte
	batch := make([]chain.Pair, 0, len(g.held))
	for _, key := range slices.Sorted(maps.Keys(g.held)) {
		if value := g.held[key]; value == nil {
			deleted = append(deleted, []byte(key))
		} else {
			batch = append(batch, chain.Pair{Key: []byte(key), Value: value})
		}
	}
	clear(g.held)
	g.bytes, g.failed = 0, g.store(deleted, batch)
	return g.failed
}

// store is given keys to delete only if the storage can.
func (g *group) store(deleted [][]byte, batch []chain.Pair) error {
	if deleter, ok := g.storage.(chain.Deleter); ok && len(deleted) > 0 {
		return deleter.Replace(deleted, batch)
	}
	return g.storage.Write(batch)
}

func (g *group) Get(key []byte) ([]byte, error) {
	if value, held := g.held[string(key)]; held || g.failed != nil {
		return value, g.failed
	}
	return g.storage.Get(key)
}

func (g *group) Write(batch []chain.Pair) error { return g.Replace(nil, batch) }

func (g *group) Replace(deleted [][]byte, batch []chain.Pair) error {
	if g.failed != nil {
		return g.failed
	}
	if !g.isOpen() {
		return g.store(deleted, batch)
	}
	for _, key := range deleted {
		g.held[string(key)], g.bytes = nil, g.bytes+len(key)
	}
	for _, pair := range batch {
		g.held[string(pair.Key)], g.bytes = pair.Value, g.bytes+len(pair.Key)+len(pair.Value)
	}
	if g.bytes < maxGroupBytes {
		return nil
	}
	return g.flush()
}
