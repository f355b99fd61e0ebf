package chain

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"sort"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/internal/merklelog"
	"github.com/hbslib/go-hbs/shard"
)

// A spot is a place in one shard's archive. A key has a list of them, since a
// snapshot is not validated: a false entry in one shard must not hide another's.
type spot struct {
	position shard.Position
	place    int64
}

// spotKey finds a spend by its outpoint, and a run of coins by their transaction.
func spotKey(log hbs.Log, outpoint wire.OutPoint) []byte {
	if log == hbs.SpentLog {
		return store.KeyOldSpend.OutPoint(outpoint)
	}
	return store.KeyOldTx.Hash(outpoint.Hash)
}

func (c *Chain) loadSpots(key []byte) (spots []spot, err error) {
	_, err = c.store.ReadIfAny(key, func(r *codec.Reader) {
		for len(r.Rest()) > 0 {
			spots = append(spots, spot{store.ReadPosition(r), int64(r.Uvarint(merklelog.MaxSize))})
		}
	})
	if err != nil {
		return nil, err // a damaged record may have given some
	}
	return spots, nil
}

func putSpots(ch *store.Change, key []byte, spots []spot) {
	if len(spots) == 0 {
		ch.Remove(key)
		return
	}
	var value []byte
	for _, s := range spots {
		value = codec.AppendUvarints(store.AppendPosition(value, s.position), uint64(s.place))
	}
	ch.Put(key, value)
}

// index notes where coins that are appended to the archive will be. A run of coins
// ends with its chunk.
func (a archive) index(coins []hbs.Coin, ch *store.Change) (err error) {
	lists := make(map[string][]spot)
	var last []byte
	for i, coin := range coins {
		key, place := spotKey(a.log, coin.OutPoint), a.size+int64(i)
		if bytes.Equal(key, last) && place%chunkSize != 0 {
			continue
		}
		spots, ok := lists[string(key)]
		if last = key; !ok {
			if spots, err = a.loadSpots(key); err != nil {
				return err
			}
		}
		lists[string(key)] = append(spots, spot{a.position, place})
		putSpots(ch, key, lists[string(key)])
	}
	return nil
}

// spotsOf returns where the archives have a spend, or the coins of a transaction.
func (c *Chain) spotsOf(log hbs.Log, outpoint wire.OutPoint) ([]spot, error) {
	if c.index.Horizon() == nil {
		return nil, nil
	}
	return c.loadSpots(spotKey(log, outpoint))
}

// An oldCoin is one whose block is pruned.
type oldCoin struct {
	hbs.Coin
	track *index.Track
	place int64
}

// findOld returns the first archived coin that passes a test, in the run of its
// transaction's coins that is around an output, or nil.
func (c *Chain) findOld(near wire.OutPoint, test func(index uint32) bool) (*oldCoin, error) {
	spots, err := c.spotsOf(hbs.CoinLog, near)
	for len(spots) > 0 {
		t, count := c.index.Track(spots[0].position), 1
		for count < len(spots) && spots[count].position == t.Position {
			count++
		}
		a := c.archive(t, hbs.CoinLog)
		items, first, err := a.runAround(near, spots[:count])
		if err != nil {
			return nil, err
		}
		for i, item := range items {
			if outpoint := item.outPoint(); outpoint.Hash == near.Hash && test(outpoint.Index) {
				coin, err := a.coin(item, first+int64(i))
				return &oldCoin{coin, t, first + int64(i)}, err
			}
		}
		spots = spots[count:]
	}
	return nil, err
}

// runAround returns the one of a transaction's runs in which an output would be, up to
// the end of its chunk, and its place. It bisects, since a peer chooses what is asked
// for, and a transaction can fill a thousand chunks.
func (a archive) runAround(outpoint wire.OutPoint, spots []spot) (items []item, place int64, failed error) {
	run := func(s spot) ([]item, error) {
		if s.place >= a.size {
			return nil, store.Damaged(spotKey(a.log, outpoint), fmt.Errorf("shard %v has no place %d", s.position, s.place))
		}
		items, err := a.coinChunk(s.place / chunkSize)
		if err != nil {
			return nil, err
		}
		return items[s.place%chunkSize:], nil
	}
	found := spots[sort.Search(len(spots)-1, func(i int) bool {
		next, err := run(spots[i+1])
		failed = cmp.Or(failed, err)
		return err != nil || next[0].outPoint().Index > outpoint.Index
	})]
	items, err := run(found)
	return items, found.place, cmp.Or(failed, err)
}

func (c *Chain) oldCoin(outpoint wire.OutPoint) (*oldCoin, error) {
	return c.findOld(outpoint, func(index uint32) bool { return index == outpoint.Index })
}

func (c *Chain) firstOldCoin(id chainhash.Hash) (*oldCoin, error) {
	return c.findOld(wire.OutPoint{Hash: id}, func(uint32) bool { return true })
}

// orOld takes the error of a search among blocks. If that found nothing it looks
// for the coin in the archives, and returns no error if it is there.
func (c *Chain) orOld(outpoint wire.OutPoint, missed error) (*oldCoin, error) {
	if !errors.Is(missed, ErrNotFound) {
		return nil, missed
	}
	old, err := c.oldCoin(outpoint)
	switch {
	case err != nil:
		return nil, err
	case old == nil:
		return nil, missed
	}
	return old, nil
}
