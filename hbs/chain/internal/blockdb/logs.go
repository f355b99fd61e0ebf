package blockdb

import (
	"errors"
	"fmt"
	"math/bits"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/internal/merklelog"
)

// Each block's records have the hashes that it added to the logs of its shard, so
// every fork has its own logs, and shares what it can with the others.

// Hashes reads a log of the chain that ends with tip.
func (db *DB) Hashes(tip *index.Node, log hbs.Log) merklelog.Reader {
	var added []byte // of the page that was read last
	var first int64
	var pruned merklelog.Reader
	return func(index int64) (hash chainhash.Hash, err error) {
		if index < merklelog.Count(tip.Track.Floor().Logs()[log].Size) {
			if pruned == nil {
				pruned = db.prunedHashes(tip.Track, log)
			}
			return pruned(index)
		}
		if index < first || index >= first+int64(len(added)/chainhash.HashSize) {
			if added, first, err = db.addedAround(tip.LoggedBy(log, index), log, index); err != nil {
				return hash, err
			}
		}
		return chainhash.Hash(added[(index-first)*chainhash.HashSize:]), nil
	}
}

// prunedHashes reads a log up to its shard's floor. Of rewards it has the peaks,
// which are all that a later place needs, and those that are still to be paid out.
func (db *DB) prunedHashes(t *index.Track, log hbs.Log) merklelog.Reader {
	if log != hbs.RewardLog {
		return db.Archive(t, log).Hashes()
	}
	unpaid, archived := db.unpaid[t.Position], db.Archive(t, log).Hashes()
	return func(number int64) (chainhash.Hash, error) {
		if unpaid.Has(number) {
			return archived(number)
		}
		height, n := merklelog.Split(number)
		if count := t.Floor().Logs()[log].Size >> height; n == count-1 && count%2 == 1 {
			return db.rewards[t.Position][bits.OnesCount64(uint64(count))-1], nil
		}
		return chainhash.Hash{}, fmt.Errorf("%w: old rewards of shard %v", index.ErrPruned, t.Position)
	}
}

// Peaks returns what the block after tip, which may be nil, needs to extend the logs.
func (db *DB) Peaks(tip *index.Node) (peaks hbs.Peaks, err error) {
	if tip != nil && db.latest[tip.Track.Position].hash == tip.Hash {
		return db.latest[tip.Track.Position].peaks, nil
	}
	for log, head := range tip.Logs() {
		if peaks[log], err = db.Hashes(tip, hbs.Log(log)).Peaks(head.Size); err != nil {
			return hbs.Peaks{}, err
		}
	}
	if !peaks.Fit(tip.Logs()) { // which must not pass for the next block's fault
		return hbs.Peaks{}, store.Damaged(store.KeyLogs.Number(tip.Serial), errors.New("the logs do not add up"))
	}
	return peaks, nil
}

// EntryAt returns what a place holds in a log of the chain that ends with tip.
func (db *DB) EntryAt(tip *index.Node, log hbs.Log, place int64) (entry hbs.Coin, err error) {
	err = db.Walk(tip, log, place, func(coin hbs.Coin) bool { entry = coin; return false })
	return entry, err
}

// Walk yields the entries of a log of the chain that ends with tip, from a place on.
func (db *DB) Walk(tip *index.Node, log hbs.Log, place int64, yield func(hbs.Coin) bool) error {
	a := db.Archive(tip.Track, log)
	if more, err := a.Walk(place, yield); !more {
		return err
	}
	for place = max(place, a.Size); place < tip.Logs()[log].Size; {
		n := tip.LoggedBy(log, merklelog.Index(0, place))
		entries, err := db.logged.entries(loggedKey{n.Hash, log}, func() ([]hbs.Coin, error) { return db.loggedBy(n, log) })
		if err != nil {
			return err
		}
		for _, coin := range entries[place-n.Prev.Logs()[log].Size:] {
			if !yield(coin) {
				return nil
			}
		}
		place = n.Logs()[log].Size
	}
	return nil
}

// loggedBy returns what a block has added to a log.
func (db *DB) loggedBy(n *index.Node, log hbs.Log) ([]hbs.Coin, error) {
	if log == hbs.RewardLog && hasReward(n) {
		return db.loadReward(n)
	}
	b, err := db.Block(n)
	if err != nil {
		return nil, err
	}
	return b.Logged(log), nil
}

// Open shows a coin at its place in a log of the chain that ends with tip.
func (db *DB) Open(tip *index.Node, log hbs.Log, place int64, coin hbs.Coin) (hbs.Opening, error) {
	path, err := db.Hashes(tip, log).Path(tip.Logs()[log].Size, place)
	o := hbs.Opening{Log: log, Place: place, Coin: coin, Path: path}
	if err == nil && !o.Opens(tip.Logs()) {
		err = store.Damaged(store.KeyLogs.Number(tip.Serial), errors.New("the logs do not add up"))
	}
	return o, err
}

type blockPeaks struct {
	hash  chainhash.Hash
	peaks hbs.Peaks
}
