package chain

import (
	"bytes"
	"encoding/binary"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/internal/merklelog"
	"github.com/hbslib/go-hbs/shard"
)

const (
	chunkHeight = 6
	chunkSize   = 1 << chunkHeight // entries
	// A longer entry has a record of its own, so that no chunk is slow to read.
	maxInline    = 256
	outPointSize = chainhash.HashSize + 4
)

// archivedLogs are those whose entries outlast their blocks. Of rewards only the peaks do.
var archivedLogs = [...]hbs.Log{hbs.SpentLog, hbs.CoinLog}

// An archive is the part of a log whose blocks are pruned: its entries in chunks,
// and its hashes from the height of a chunk up.
type archive struct {
	*Chain
	position shard.Position
	log      hbs.Log
	size     int64
}

func (c *Chain) archive(t *index.Track, log hbs.Log) archive {
	return archive{c, t.Position, log, t.Floor().Logs()[log].Size}
}

func (a archive) key(kind store.Kind, number int64) []byte {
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

func (a archive) chunk(number int64) (items []item, err error) {
	count := min(chunkSize, a.size-number*chunkSize)
	if count <= 0 {
		return nil, nil
	}
	err = a.store.Read(a.key(store.KeyChunk, number), func(r *codec.Reader) {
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
func (a archive) entry(i item, place int64) (entry []byte, err error) {
	if !i.long {
		return i.data, nil
	}
	err = a.store.Read(a.key(store.KeyLongEntry, place), func(r *codec.Reader) { entry = r.Bytes(len(r.Rest())) })
	return entry, err
}

// coin decodes the item at a place.
func (a archive) coin(i item, place int64) (hbs.Coin, error) {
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

// walk yields the coins from a place on, and reports whether it came to the end.
func (a archive) walk(from int64, yield func(hbs.Coin) bool) (bool, error) {
	for from < a.size {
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

// hashes reads those of the archive's complete subtrees.
func (a archive) hashes() merklelog.Reader {
	var within []chainhash.Hash // the chunk that was read last
	var first int64
	return func(index int64) (hash chainhash.Hash, err error) {
		height, n := merklelog.Split(index)
		if height >= chunkHeight {
			err = a.store.Read(a.key(store.KeyLogHash, index), func(r *codec.Reader) { hash = r.Hash() })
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

// extend adds to a change what appends coins to the archive, and returns the root
// of the log with them.
func (a archive) extend(coins []hbs.Coin, ch *store.Change) (root chainhash.Hash, err error) {
	peaks, err := a.hashes().Peaks(a.size)
	if err != nil {
		return root, err
	}
	items, err := a.chunk(a.size / chunkSize)
	if err != nil {
		return root, err
	}
	leaves := make([]chainhash.Hash, len(coins))
	for i, coin := range coins {
		place, entry := a.size+int64(i), a.log.Entry(coin)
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
	peaks, added := merklelog.Append(peaks, a.size, leaves)
	for i, hash := range added {
		index := merklelog.Count(a.size) + int64(i)
		if height, _ := merklelog.Split(index); height >= chunkHeight {
			ch.Put(a.key(store.KeyLogHash, index), hash[:])
		}
	}
	return merklelog.Root(peaks), a.index(coins, ch)
}

func chunkValue(items []item) (value []byte) {
	for _, i := range items {
		value = codec.AppendSized(codec.AppendBool(value, i.long), i.data)
	}
	return value
}
