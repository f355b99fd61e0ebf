package archive

import (
	"bytes"
	"cmp"
	"fmt"
	"sort"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/internal/merklelog"
	"github.com/hbslib/go-hbs/shard"
)

// A Spot is a place in one shard's archive. A key has a list of them, since a
// snapshot is not validated: a false entry in one shard must not hide another's.
type Spot struct {
	Position shard.Position
	Place    int64
}

// spotKey finds a spend by its outpoint, and a run of coins by their transaction.
func spotKey(log hbs.Log, outpoint wire.OutPoint) []byte {
	if log == hbs.SpentLog {
		return store.KeyOldSpend.OutPoint(outpoint)
	}
	return store.KeyOldTx.Hash(outpoint.Hash)
}

// Spots returns where the archives have a spend, or the coins of a transaction.
func (s *Set) Spots(log hbs.Log, outpoint wire.OutPoint) ([]Spot, error) {
	return s.loadSpots(spotKey(log, outpoint))
}

func (s *Set) loadSpots(key []byte) (spots []Spot, err error) {
	_, err = s.store.ReadIfAny(key, func(r *codec.Reader) {
		for len(r.Rest()) > 0 {
			spots = append(spots, Spot{store.ReadPosition(r), int64(r.Uvarint(merklelog.MaxSize))})
		}
	})
	if err != nil {
		return nil, err // a damaged record may have given some
	}
	return spots, nil
}

func putSpots(ch *store.Change, key []byte, spots []Spot) {
	if len(spots) == 0 {
		ch.Remove(key)
		return
	}
	var value []byte
	for _, s := range spots {
		value = codec.AppendUvarints(store.AppendPosition(value, s.Position), uint64(s.Place))
	}
	ch.Put(key, value)
}

// index notes where coins that are appended to the archive will be. A run of coins
// ends with its chunk.
func (a Archive) index(coins []hbs.Coin, ch *store.Change) (err error) {
	lists := make(map[string][]Spot)
	var last []byte
	for i, coin := range coins {
		key, place := spotKey(a.log, coin.OutPoint), a.Size+int64(i)
		if bytes.Equal(key, last) && place%chunkSize != 0 {
			continue
		}
		spots, ok := lists[string(key)]
		if last = key; !ok {
			if spots, err = a.set.loadSpots(key); err != nil {
				return err
			}
		}
		lists[string(key)] = append(spots, Spot{a.position, place})
		putSpots(ch, key, lists[string(key)])
	}
	return nil
}

// A Coin is one whose block is pruned.
type Coin struct {
	hbs.Coin
	Position shard.Position
	Place    int64
}

// Find returns the first archived coin that passes a test, in the run of its
// transaction's coins that is around an output, or nil. It asks for the size of a shard's
// archive of coins.
func (s *Set) Find(near wire.OutPoint, size func(shard.Position) int64, test func(made shard.Position, index uint32) bool) (*Coin, error) {
	spots, err := s.Spots(hbs.CoinLog, near)
	for len(spots) > 0 {
		p, count := spots[0].Position, 1
		for count < len(spots) && spots[count].Position == p {
			count++
		}
		a := s.Archive(p, hbs.CoinLog, size(p))
		items, first, err := a.runAround(near, spots[:count])
		if err != nil {
			return nil, err
		}
		for i, item := range items {
			if outpoint := item.outPoint(); outpoint.Hash == near.Hash && test(p, outpoint.Index) {
				coin, err := a.coin(item, first+int64(i))
				return &Coin{coin, p, first + int64(i)}, err
			}
		}
		spots = spots[count:]
	}
	return nil, err
}

// runAround returns the one of a transaction's runs in which an output would be, up to
// the end of its chunk, and its place. It bisects, since a peer chooses what is asked
// for, and a transaction can fill a thousand chunks.
func (a Archive) runAround(outpoint wire.OutPoint, spots []Spot) (items []item, place int64, failed error) {
	run := func(s Spot) ([]item, error) {
		if s.Place >= a.Size {
			return nil, store.Damaged(spotKey(a.log, outpoint), fmt.Errorf("shard %v has no place %d", s.Position, s.Place))
		}
		items, err := a.coinChunk(s.Place / chunkSize)
		if err != nil {
			return nil, err
		}
		return items[s.Place%chunkSize:], nil
	}
	found := spots[sort.Search(len(spots)-1, func(i int) bool {
		next, err := run(spots[i+1])
		failed = cmp.Or(failed, err)
		return err != nil || next[0].outPoint().Index > outpoint.Index
	})]
	items, err := run(found)
	return items, found.Place, cmp.Or(failed, err)
}
