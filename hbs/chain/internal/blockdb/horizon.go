package blockdb

import (
	"errors"
	"math"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/archive"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/shard"
)

// PutHorizon records its depth, and the serial numbers of the blocks after it as runs.
func (db *DB) PutHorizon(ch *store.Change, depth int, kept []*index.Node) {
	value := codec.AppendUvarints(nil, uint64(depth), uint64(db.index.NextSerial()))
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
func (db *DB) loadHorizon() error {
	if db.params.Structure != hbs.Merged {
		return nil
	}
	var depth, next int
	var runs [][2]int
	found, err := db.store.ReadIfAny(store.KeyHorizon.Alone(), func(r *codec.Reader) {
		depth, next = int(r.Uvarint(math.MaxInt32)), int(r.Uvarint(math.MaxInt))
		for len(r.Rest()) > 0 {
			runs = append(runs, [2]int{int(r.Uvarint(uint64(next))), int(r.Uvarint(uint64(next)))})
		}
	})
	if !found {
		return err
	}
	if err := db.loadOldRoots(depth); err != nil {
		return err
	}
	for _, run := range runs {
		for db.index.SkipTo(run[0]); db.index.NextSerial() < run[0]+run[1]; {
			switch found, err := db.loadNext(); {
			case err != nil:
				return err
			case !found:
				return store.Damaged(store.KeyHeader.Number(db.index.NextSerial()), errors.New("it is missing"))
			}
		}
	}
	db.index.SkipTo(next)
	return nil
}

func (db *DB) loadOldRoots(count int) error {
	for depth := 1; depth <= count; depth++ {
		h, err := db.loadOldRoot(depth)
		if err != nil {
			return err
		}
		if err := db.index.RestoreOldRoot(h); err != nil {
			return store.Damaged(store.KeyOldRoot.Number(depth), err)
		}
	}
	if count == 0 {
		return nil
	}
	if err := db.index.RestoreFloors(db.loadFloor); err != nil {
		return err
	}
	return db.loadRewards()
}

func (db *DB) loadOldRoot(depth int) (*hbs.Header, error) {
	key := store.KeyOldRoot.Number(depth)
	record, err := db.store.Get(key)
	if err != nil {
		return nil, err
	}
	h, err := hbs.DecodeHeader(record)
	if err == nil {
		err = db.checkHeaderAlone(h)
	}
	if err != nil {
		return nil, store.Damaged(key, err)
	}
	return h, nil
}

// readOldRoot returns the header of a root block before the horizon.
func (db *DB) readOldRoot(n *index.Node) (*hbs.Header, error) {
	h, err := db.loadOldRoot(n.Depth)
	if err == nil && h.Hash() != n.Hash {
		return nil, store.Damaged(store.KeyOldRoot.Number(n.Depth), errors.New("it is of another block"))
	}
	return h, err
}

func (db *DB) loadFloor(ref index.Ref) (*hbs.Header, error) {
	m, _, err := db.archives.Remnant(ref.Position)
	if err != nil {
		return nil, err
	}
	if err := db.CheckFloor(m.Floor, ref.Position, ref.Hash); err != nil {
		return nil, store.Damaged(store.KeyRemnant.Shard(ref.Position), err)
	}
	return m.Floor, nil
}

// CheckFloor reports whether h is the whole header with a hash, and can be a floor at p.
func (db *DB) CheckFloor(h *hbs.Header, p shard.Position, hash chainhash.Hash) error {
	if err := db.index.CheckFloor(h, p, hash); err != nil {
		return err
	}
	return db.checkHeaderAlone(h)
}

// loadRewards also holds the remnant of each held shard against its floor.
func (db *DB) loadRewards() error {
	for t := range db.index.Tracks() {
		if !db.scope.Holds(t.Position) {
			continue
		}
		m, _, err := db.archives.Remnant(t.Position)
		if err != nil {
			return err
		}
		if logs := t.Floor().Logs(); !m.HasRewards(logs) || m.Sizes != archive.SizesOf(logs) || !m.HasUnpaid(t.Floor().HeaderOrNil()) {
			return store.Damaged(store.KeyRemnant.Shard(t.Position), errors.New("it is not of the shard's last pruned block"))
		}
		db.rewards[t.Position], db.unpaid[t.Position] = m.Rewards, m.Unpaid
	}
	return nil
}
