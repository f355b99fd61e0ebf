package chain

import (
	"errors"
	"fmt"
	"math/bits"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/internal/merklelog"
)

// Each block's records have the hashes that it added to the logs of its shard, so
// every fork has its own logs, and shares what it can with the others.

// logs returns those of the chain that ends with n.
func (n *node) logs() hbs.Logs {
	if n == nil || n.header == nil {
		return hbs.Logs{}
	}
	return n.header.Merged.Logs
}

// loggedBy returns the first block in the chain that ends with n whose log has
// more than so many hashes.
func (n *node) loggedBy(log hbs.Log, index int64) *node {
	has := func(n *node) bool { return merklelog.Count(n.logs()[log].Size) > index }
	for has(n.prev) {
		if has(n.jump) {
			n = n.jump
		} else {
			n = n.prev
		}
	}
	return n
}

// hashes reads a log of the chain that ends with tip.
func (c byLogs) hashes(tip *node, log hbs.Log) merklelog.Reader {
	var added []byte // of the page that was read last
	var first int64
	var pruned merklelog.Reader
	return func(index int64) (hash chainhash.Hash, err error) {
		if index < merklelog.Count(tip.track.floor.logs()[log].Size) {
			if pruned == nil {
				pruned = c.prunedHashes(tip.track, log)
			}
			return pruned(index)
		}
		if index < first || index >= first+int64(len(added)/chainhash.HashSize) {
			if added, first, err = c.addedAround(tip.loggedBy(log, index), log, index); err != nil {
				return hash, err
			}
		}
		return chainhash.Hash(added[(index-first)*chainhash.HashSize:]), nil
	}
}

// prunedHashes reads a log up to its shard's floor. Of rewards it has the peaks,
// which are all that a later place needs.
func (c byLogs) prunedHashes(t *track, log hbs.Log) merklelog.Reader {
	if log != hbs.RewardLog {
		return c.archive(t, log).hashes()
	}
	return func(index int64) (chainhash.Hash, error) {
		height, n := merklelog.Split(index)
		if count := t.floor.logs()[log].Size >> height; n == count-1 && count%2 == 1 {
			return t.rewards[bits.OnesCount64(uint64(count))-1], nil
		}
		return chainhash.Hash{}, fmt.Errorf("%w: old rewards of shard %v", ErrPruned, t.position)
	}
}

func (c byLogs) peaks(tip *node) (peaks hbs.Peaks, err error) {
	if tip != nil && tip.track.peaksOf == tip {
		return tip.track.peaks, nil
	}
	for log, head := range tip.logs() {
		if peaks[log], err = c.hashes(tip, hbs.Log(log)).Peaks(head.Size); err != nil {
			return hbs.Peaks{}, err
		}
	}
	if !peaks.Fit(tip.logs()) { // which must not pass for the next block's fault
		return hbs.Peaks{}, store.Damaged(store.KeyLogs.Number(tip.serial), errors.New("the logs do not add up"))
	}
	return peaks, nil
}

// entryAt returns what a place holds in a log of the chain that ends with tip.
func (c byLogs) entryAt(tip *node, log hbs.Log, place int64) (entry hbs.Coin, err error) {
	err = c.walk(tip, log, place, func(coin hbs.Coin) bool { entry = coin; return false })
	return entry, err
}

// walk yields the spends or coins of the chain that ends with tip, from a place on.
func (c byLogs) walk(tip *node, log hbs.Log, place int64, yield func(hbs.Coin) bool) error {
	a := c.archive(tip.track, log)
	if more, err := a.walk(place, yield); !more {
		return err
	}
	for place = max(place, a.size); place < tip.logs()[log].Size; {
		n := tip.loggedBy(log, merklelog.Index(0, place))
		b, err := c.loadBlock(n)
		if err != nil {
			return err
		}
		for _, coin := range b.Logged(log)[place-n.prev.logs()[log].Size:] {
			if !yield(coin) {
				return nil
			}
		}
		place = n.logs()[log].Size
	}
	return nil
}

// open shows a coin at its place in a log of the chain that ends with tip.
func (c byLogs) open(tip *node, log hbs.Log, place int64, coin hbs.Coin) (hbs.Opening, error) {
	path, err := c.hashes(tip, log).Path(tip.logs()[log].Size, place)
	o := hbs.Opening{Log: log, Place: place, Coin: coin, Path: path}
	if err == nil && !o.Opens(tip.logs()) {
		err = store.Damaged(store.KeyLogs.Number(tip.serial), errors.New("the logs do not add up"))
	}
	return o, err
}
