// Package archive keeps what outlasts a shard's pruned blocks: its spends and coins, the
// outlines that prove them, and its floor. Package store describes the records.
package archive

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/internal/merklelog"
	"github.com/hbslib/go-hbs/shard"
)

// A Set is the archives of all shards in one store.
type Set struct {
	store *store.Store
	memo  recall
}

// NewSet returns those of a store.
func NewSet(s *store.Store) *Set { return &Set{store: s} }

// An Archive is the part of a log whose blocks are pruned: its entries in chunks,
// and its hashes from the height of a chunk up.
type Archive struct {
	set      *Set
	position shard.Position
	log      hbs.Log
	Size     int64
}

// Archive returns that of a shard's log, which has so many entries.
func (s *Set) Archive(p shard.Position, log hbs.Log, size int64) Archive {
	return Archive{s, p, log, size}
}

const (
	chunkHeight = 6
	chunkSize   = 1 << chunkHeight // entries
	// A longer entry has a record of its own, so that no chunk is slow to read.
	maxInline    = 256
	outPointSize = chainhash.HashSize + 4
)

// Logs are those whose entries outlast their blocks. Of rewards only the peaks do, and a [Span].
var Logs = [...]hbs.Log{hbs.SpentLog, hbs.CoinLog}

func (a Archive) key(kind store.Kind, number int64) []byte {
	return binary.BigEndian.AppendUint64(append(kind.Shard(a.position), byte(a.log)), uint64(number))
}

// An item is an entry as a chunk has it. Of a long one that is its outpoint and its leaf.
type item struct {
	long bool
	data []byte
}

// outPoint is that with which every entry starts.
func (i item) outPoint() wire.OutPoint {
	return wire.OutPoint{Hash: chainhash.Hash(i.data), Index: binary.LittleEndian.Uint32(i.data[chainhash.HashSize:])}
}

func (i item) leaf() chainhash.Hash {
	if i.long {
		return chainhash.Hash(i.data[outPointSize:])
	}
	return merklelog.Leaf(i.data)
}

func (a Archive) chunk(number int64) (items []item, err error) {
	count := min(chunkSize, a.Size-number*chunkSize)
	if count <= 0 {
		return nil, nil
	}
	err = a.set.store.Read(a.key(store.KeyChunk, number), func(r *codec.Reader) {
		for range count {
			i := item{r.Bool(), r.Sized(maxInline)}
			if len(i.data) < outPointSize || (i.long && len(i.data) != outPointSize+chainhash.HashSize) {
				r.Failf("an entry of %d bytes", len(i.data))
			}
			items = append(items, i)
		}
	})
	return items, err
}

// entry returns the whole of the item at a place.
func (a Archive) entry(i item, place int64) (entry []byte, err error) {
	if !i.long {
		return i.data, nil
	}
	err = a.set.store.Read(a.key(store.KeyLongEntry, place), func(r *codec.Reader) { entry = r.Bytes(len(r.Rest())) })
	return entry, err
}

// coin decodes the item at a place.
func (a Archive) coin(i item, place int64) (hbs.Coin, error) {
	entry, err := a.entry(i, place)
	if err != nil {
		return hbs.Coin{}, err
	}
	coin, err := a.log.Coin(entry)
	if err != nil {
		return hbs.Coin{}, store.Damaged(a.key(store.KeyChunk, place/chunkSize), err)
	}
	return coin, nil
}

// Walk yields the coins from a place on, and reports whether it came to the end.
func (a Archive) Walk(from int64, yield func(hbs.Coin) bool) (bool, error) {
	for from < a.Size {
		items, err := a.chunk(from / chunkSize)
		if err != nil {
			return false, err
		}
		for _, i := range items[from%chunkSize:] {
			if coin, err := a.coin(i, from); err != nil || !yield(coin) {
				return false, err
			}
			from++
		}
	}
	return true, nil
}

// Hashes reads those of the archive's complete subtrees.
func (a Archive) Hashes() merklelog.Reader {
	var within []chainhash.Hash // the chunk that was read last
	var first int64
	return func(index int64) (hash chainhash.Hash, err error) {
		height, n := merklelog.Split(index)
		if height >= chunkHeight {
			err = a.set.store.Read(a.key(store.KeyLogHash, index), func(r *codec.Reader) { hash = r.Hash() })
			return hash, err
		}
		if index < first || index >= first+int64(len(within)) {
			number := n << height / chunkSize
			items, err := a.chunk(number)
			if err != nil {
				return hash, err
			}
			leaves := make([]chainhash.Hash, len(items))
			for i := range items {
				leaves[i] = items[i].leaf()
			}
			_, within = merklelog.Append(nil, 0, leaves)
			first = merklelog.Count(number * chunkSize)
		}
		return within[index-first], nil
	}
}

// Extend adds to a change what appends coins to the archive, and returns the root
// of the log with them.
func (a Archive) Extend(coins []hbs.Coin, ch *store.Change) (root chainhash.Hash, err error) {
	peaks, err := a.Hashes().Peaks(a.Size)
	if err != nil {
		return root, err
	}
	if root, err = a.extend(peaks, coins, ch); err != nil {
		return root, err
	}
	return root, a.index(coins, ch)
}

// extend is [Archive.Extend] from known peaks, without the look-up by outpoint.
func (a Archive) extend(peaks []chainhash.Hash, coins []hbs.Coin, ch *store.Change) (root chainhash.Hash, err error) {
	items, err := a.chunk(a.Size / chunkSize)
	if err != nil {
		return root, err
	}
	leaves := make([]chainhash.Hash, len(coins))
	for i, coin := range coins {
		place, entry := a.Size+int64(i), a.log.Entry(coin)
		if leaves[i] = merklelog.Leaf(entry); len(entry) > maxInline {
			ch.Put(a.key(store.KeyLongEntry, place), entry)
			items = append(items, item{true, append(bytes.Clone(entry[:outPointSize]), leaves[i][:]...)})
		} else {
			items = append(items, item{false, entry})
		}
		if len(items) == chunkSize || i == len(coins)-1 {
			ch.Put(a.key(store.KeyChunk, place/chunkSize), chunkValue(items))
			items = nil
		}
	}
	peaks, added := merklelog.Append(peaks, a.Size, leaves)
	for _, number := range storedHashes(a.Size, a.Size+int64(len(coins))) {
		ch.Put(a.key(store.KeyLogHash, number), added[number-merklelog.Count(a.Size)][:])
	}
	return merklelog.Root(peaks), nil
}

// storedHashes returns the numbers of those with a record that a log gains from one size to another.
func storedHashes(from, to int64) (numbers []int64) {
	for number := merklelog.Count(from); number < merklelog.Count(to); number++ {
		if height, _ := merklelog.Split(number); height >= chunkHeight {
			numbers = append(numbers, number)
		}
	}
	return numbers
}

func chunkValue(items []item) (value []byte) {
	for _, i := range items {
		value = codec.AppendSized(codec.AppendBool(value, i.long), i.data)
	}
	return value
}

// ExtendTo is [Archive.Extend] for coins from this node's own storage, whose root it knows.
func (a Archive) ExtendTo(want chainhash.Hash, coins []hbs.Coin, ch *store.Change) error {
	root, err := a.Extend(coins, ch)
	if err == nil && root != want {
		return store.Damaged(a.key(store.KeyChunk, a.Size/chunkSize), errors.New("the logs do not add up"))
	}
	return err
}

// truncate adds to a change what shortens the archive to so many whole chunks' entries.
func (a Archive) truncate(size int64, gone func(Spot) bool, ch *store.Change) error {
	for _, number := range storedHashes(size, a.Size) {
		ch.Remove(a.key(store.KeyLogHash, number))
	}
	var keys [][]byte
	place := size
	_, err := a.Walk(size, func(coin hbs.Coin) bool {
		if place%chunkSize == 0 {
			ch.Remove(a.key(store.KeyChunk, place/chunkSize))
		}
		if len(a.log.Entry(coin)) > maxInline {
			ch.Remove(a.key(store.KeyLongEntry, place))
		}
		keys, place = append(keys, spotKey(a.log, coin.OutPoint)), place+1
		return true
	})
	if err != nil {
		return err
	}
	for _, key := range slices.CompactFunc(keys, slices.Equal) {
		spots, err := a.set.loadSpots(key)
		if err != nil {
			return err
		}
		putSpots(ch, key, slices.DeleteFunc(spots, func(s Spot) bool { return (s.Position == a.position && s.Place >= size) || gone(s) }))
	}
	return nil
}
