package chain

import (
	"errors"
	"fmt"
	"math"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/archive"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/shard"
)

// Horizon returns the last root block that is pruned with all that it covers, or nil.
func (c *Chain) Horizon() *hbs.Header { return c.index.Horizon().HeaderOrNil() }

// notFound reports something that the chain may have had, if it is pruned.
func (c *Chain) notFound(what string, id fmt.Stringer) error {
	if c.index.Horizon() == nil {
		return fmt.Errorf("%w: %s %v", ErrNotFound, what, id)
	}
	return fmt.Errorf("%w: %s %v (or else %w)", ErrNotFound, what, id, ErrPruned)
}

// putHorizon records its depth, and the serial numbers of the blocks after it as runs.
func (c *Chain) putHorizon(ch *store.Change, depth int, kept []*index.Node) {
	value := codec.AppendUvarints(nil, uint64(depth), uint64(c.index.NextSerial()))
	for len(kept) > 0 {
		run := 1
		for run < len(kept) && kept[run].Serial == kept[0].Serial+run {
			run++
		}
		value, kept = codec.AppendUvarints(value, uint64(kept[0].Serial), uint64(run)), kept[run:]
	}
	ch.Put(store.KeyHorizon.Alone(), value)
}

// loadHorizon restores what was in the index when the chain was last pruned.
func (c *Chain) loadHorizon() error {
	if c.params.Structure != hbs.Merged {
		return nil
	}
	var depth, next int
	var runs [][2]int
	found, err := c.store.ReadIfAny(store.KeyHorizon.Alone(), func(r *codec.Reader) {
		depth, next = int(r.Uvarint(math.MaxInt32)), int(r.Uvarint(math.MaxInt))
		for len(r.Rest()) > 0 {
			runs = append(runs, [2]int{int(r.Uvarint(uint64(next))), int(r.Uvarint(uint64(next)))})
		}
	})
	if !found {
		return err
	}
	if err := c.loadOldRoots(depth); err != nil {
		return err
	}
	for _, run := range runs {
		for c.index.SkipTo(run[0]); c.index.NextSerial() < run[0]+run[1]; {
			switch found, err := c.loadNext(); {
			case err != nil:
				return err
			case !found:
				return store.Damaged(store.KeyHeader.Number(c.index.NextSerial()), errors.New("it is missing"))
			}
		}
	}
	c.index.SkipTo(next)
	return nil
}

func (c *Chain) loadOldRoots(count int) error {
	for depth := 1; depth <= count; depth++ {
		key := store.KeyOldRoot.Number(depth)
		record, err := c.store.Get(key)
		if err != nil {
			return err
		}
		if err := c.restoreOldRoot(record); err != nil {
			return store.Damaged(key, err)
		}
	}
	if count == 0 {
		return nil
	}
	if err := c.index.RestoreFloors(c.loadFloor); err != nil {
		return err
	}
	return c.loadRewards()
}

func (c *Chain) restoreOldRoot(record []byte) error {
	h, err := hbs.DecodeHeader(record)
	if err != nil {
		return err
	}
	if err := c.checkHeaderAlone(h); err != nil {
		return err
	}
	return c.index.RestoreOldRoot(h)
}

func (c *Chain) loadFloor(ref index.Ref) (*hbs.Header, error) {
	m, _, err := c.archives.Remnant(ref.Position)
	if err != nil {
		return nil, err
	}
	if err := c.checkFloor(m.Floor, ref.Position, ref.Hash); err != nil {
		return nil, store.Damaged(store.KeyRemnant.Shard(ref.Position), err)
	}
	return m.Floor, nil
}

// checkFloor reports whether h is the whole header with a hash, and can be a floor at p.
func (c *Chain) checkFloor(h *hbs.Header, p shard.Position, hash chainhash.Hash) error {
	if err := c.index.CheckFloor(h, p, hash); err != nil {
		return err
	}
	return c.checkHeaderAlone(h)
}

// loadRewards also holds the remnant of each held shard against its floor.
func (c *Chain) loadRewards() error {
	for t := range c.index.Tracks() {
		if !c.Holds(t.Position) {
			continue
		}
		m, _, err := c.archives.Remnant(t.Position)
		if err != nil {
			return err
		}
		if logs := t.Floor().Logs(); !m.HasRewards(logs) || m.Sizes != archive.SizesOf(logs) {
			return store.Damaged(store.KeyRemnant.Shard(t.Position), errors.New("it is not of the shard's last pruned block"))
		}
		c.rewards[t.Position] = m.Rewards
	}
	return nil
}
