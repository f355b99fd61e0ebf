package blockdb

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/internal/merklelog"
)

// Each input of a peer's transaction looks something up among the hashes that a block
// has added to its logs, and those can take megabytes. So they are stored in pages. A
// block with more than one also has as many buckets, which lead from a leaf to its place.
const pageHashes = 256

// A span is the part of a block's hashes that belongs to one log.
type span struct {
	start, end int64
	first      int64 // the log's number for the hash at start
}

func spanOf(n *index.Node, log hbs.Log) (s span) {
	before, after := n.Prev.Logs(), n.Logs()
	for l := range log + 1 {
		s.first = merklelog.Count(before[l].Size)
		s.start, s.end = s.end, s.end+merklelog.Count(after[l].Size)-s.first
	}
	return s
}

func pagesOf(n *index.Node) int64 {
	return max(1, (spanOf(n, hbs.RewardLog).end+pageHashes-1)/pageHashes)
}

// logKey numbers a block's pages, and after them its buckets.
func logKey(n *index.Node, number int64) []byte {
	key := store.KeyLogs.Number(n.Serial)
	if number == 0 {
		return key
	}
	return binary.BigEndian.AppendUint64(key, uint64(number))
}

// logKeys returns those of all that [DB.LogRecords] gives.
func logKeys(n *index.Node) [][]byte {
	if hasReward(n) {
		return append(pageKeys(n), store.KeyReward.Number(n.Serial))
	}
	return pageKeys(n)
}

func pageKeys(n *index.Node) (keys [][]byte) {
	count := pagesOf(n)
	if count > 1 {
		count *= 2
	}
	for number := range count {
		keys = append(keys, logKey(n, number))
	}
	return keys
}

// bucketOf returns the number of a leaf's bucket, and what stands for the leaf there.
func bucketOf(leaf chainhash.Hash, pages int64) (number int64, tag []byte) {
	return pages + int64(binary.LittleEndian.Uint32(leaf[:]))%pages, leaf[4:8]
}

// LogRecords returns those of the hashes that a merged block adds to its logs.
func (db *DB) LogRecords(n *index.Node, b *hbs.Block, before hbs.Peaks) (batch []store.Pair) {
	keys, pages := pageKeys(n), pagesOf(n)
	values := make([][]byte, len(keys))
	var after hbs.Peaks
	var count int
	for log, head := range n.Prev.Logs() {
		var added []chainhash.Hash
		leaves := b.Leaves(hbs.Log(log))
		after[log], added = merklelog.Append(before[log], head.Size, leaves)
		for i, hash := range added {
			page := &values[count/pageHashes]
			*page = append(slices.Grow(*page, min(len(added)-i, pageHashes-count%pageHashes)*len(hash)), hash[:]...)
			count++
		}
		for i := 0; i < len(leaves) && pages > 1; i++ {
			number, tag := bucketOf(leaves[i], pages)
			values[number] = codec.AppendUvarints(append(values[number], tag...), uint64(head.Size)+uint64(i))
		}
	}
	db.latest[n.Track.Position] = blockPeaks{n.Hash, after}
	for i, key := range keys {
		batch = append(batch, store.Sealed(key, values[i]))
	}
	if reward, ok := b.Txs[0].Reward(); ok {
		batch = append(batch, store.Sealed(store.KeyReward.Number(n.Serial), hbs.RewardLog.Entry(reward)))
	}
	return batch
}

// addedAround returns the hashes that a block added to a log and that share a page
// with the one of this number, and the number of the first.
func (db *DB) addedAround(n *index.Node, log hbs.Log, index int64) (hashes []byte, first int64, err error) {
	s := spanOf(n, log)
	page := (s.start + index - s.first) / pageHashes
	value, err := db.page(n, page)
	if err != nil {
		return nil, 0, err
	}
	base := page * pageHashes
	start, end := max(0, s.start-base), min(pageHashes, s.end-base)
	if int64(len(value)) < end*chainhash.HashSize {
		return nil, 0, store.Damaged(logKey(n, page), errors.New("it is missing or cut off"))
	}
	return value[start*chainhash.HashSize : end*chainhash.HashSize], s.first + base + start - s.start, nil
}

// A pageID names a page by its block's hash, which settles all that is on it.
type pageID struct {
	block  chainhash.Hash
	number int64
}

// page returns nil for one that is missing. The paths of neighbouring coins run through the
// same few pages, so it keeps up to a megabyte of them.
func (db *DB) page(n *index.Node, number int64) ([]byte, error) {
	const kept = 128
	id := pageID{n.Hash, number}
	if value, ok := db.pages[id]; ok {
		return value, nil
	}
	value, unchecked, err := db.store.GetSealed(logKey(n, number))
	if err != nil || unchecked || len(value) == 0 {
		return nil, err
	}
	if db.pages == nil || len(db.pages) == kept {
		db.pages = make(map[pageID][]byte)
	}
	db.pages[id] = value
	return value, nil
}

// PlaceIn returns where a block put a coin in a log.
func (db *DB) PlaceIn(n *index.Node, log hbs.Log, coin hbs.Coin) (int64, error) {
	leaf := merklelog.Leaf(log.Entry(coin))
	places, err := db.likelyPlaces(n, log, leaf)
	if err != nil {
		return 0, err
	}
	for _, place := range places {
		if hash, err := db.Hashes(n, log)(merklelog.Index(0, place)); err != nil || hash == leaf {
			return place, err
		}
	}
	return 0, store.Damaged(logKey(n, 0), fmt.Errorf("it lacks %v", coin.OutPoint))
}

// likelyPlaces returns those of a block's that may have a leaf.
func (db *DB) likelyPlaces(n *index.Node, log hbs.Log, leaf chainhash.Hash) (places []int64, err error) {
	if pages := pagesOf(n); pages > 1 {
		number, tag := bucketOf(leaf, pages)
		err = db.store.Read(logKey(n, number), func(r *codec.Reader) {
			// Looking for the tag is far quicker than reading each entry. A match that is no
			// tag only adds a place to try.
			for rest := r.Bytes(len(r.Rest())); ; rest = rest[1:] {
				at := bytes.Index(rest, tag)
				if at < 0 {
					return
				}
				rest = rest[at:]
				if place, size := binary.Uvarint(rest[len(tag):]); size > 0 && place <= merklelog.MaxSize {
					places = append(places, int64(place))
				}
			}
		})
		from, to := n.Prev.Logs()[log].Size, n.Logs()[log].Size
		return slices.DeleteFunc(places, func(place int64) bool { return place < from || place >= to }), err
	}
	added, first, err := db.addedAround(n, log, spanOf(n, log).first)
	if at := bytes.Index(added, leaf[:]); at >= 0 {
		_, place := merklelog.Split(first + int64(at/chainhash.HashSize))
		places = append(places, place)
	}
	return places, err
}
