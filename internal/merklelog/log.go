// Package merklelog is the append-only merkle tree of RFC 6962, for those who
// keep only its peaks and those who keep all its hashes.
//
// The hashes of all complete subtrees are numbered in the order in which they come
// about, so the hashes that an append adds are one run of that sequence.
package merklelog

import (
	"math/bits"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"golang.org/x/mod/sumdb/tlog"
)

// MaxDepth bounds a path and the number of peaks, and MaxSize the entries of a log.
const (
	MaxDepth = 48
	MaxSize  = 1<<MaxDepth - 1
)

// Leaf returns the hash of an entry.
func Leaf(entry []byte) chainhash.Hash { return chainhash.Hash(tlog.RecordHash(entry)) }

// Node returns the hash of two subtrees.
func Node(left, right chainhash.Hash) chainhash.Hash {
	return chainhash.Hash(tlog.NodeHash(tlog.Hash(left), tlog.Hash(right)))
}

// Root returns the root of a log from its peaks: the roots of its largest complete
// subtrees, oldest first. An empty log has the zero hash.
func Root(peaks []chainhash.Hash) (root chainhash.Hash) {
	for i, peak := range slices.Backward(peaks) {
		if i < len(peaks)-1 {
			peak = Node(peak, root)
		}
		root = peak
	}
	return root
}

// Fits reports whether these are the peaks of the log with a size and a root.
func Fits(peaks []chainhash.Hash, size int64, root chainhash.Hash) bool {
	return len(peaks) == bits.OnesCount64(uint64(size)) && Root(peaks) == root
}

// Append returns the peaks of a log after more leaves, and the hashes that they
// add. It does not change peaks, which must fit the size.
func Append(peaks []chainhash.Hash, size int64, leaves []chainhash.Hash) (next, added []chainhash.Hash) {
	if len(leaves) == 0 {
		return peaks, nil
	}
	next = append(make([]chainhash.Hash, 0, len(peaks)+bits.Len(uint(len(leaves)))), peaks...)
	added = make([]chainhash.Hash, 0, Count(size+int64(len(leaves)))-Count(size))
	for i, hash := range leaves {
		added = append(added, hash)
		for range bits.TrailingZeros64(^uint64(size + int64(i))) {
			hash, next = Node(next[len(next)-1], hash), next[:len(next)-1]
			added = append(added, hash)
		}
		next = append(next, hash)
	}
	return next, added
}

// Count returns the number of hashes in a log of a size.
func Count(size int64) int64 { return tlog.StoredHashCount(size) }

// Index returns the number of the hash of the nth subtree of a height. Leaves have height 0.
func Index(height int, n int64) int64 { return tlog.StoredHashIndex(height, n) }

// Split undoes [Index].
func Split(index int64) (height int, n int64) { return tlog.SplitStoredHashIndex(index) }

// A Reader returns the hash with a number.
type Reader func(index int64) (chainhash.Hash, error)

// Peaks returns those of the first size entries.
func (read Reader) Peaks(size int64) (peaks []chainhash.Hash, err error) {
	for height := bits.Len64(uint64(size)) - 1; height >= 0; height-- {
		if n := size >> height; n&1 == 1 {
			peak, err := read(Index(height, n-1))
			if err != nil {
				return nil, err
			}
			peaks = append(peaks, peak)
		}
	}
	return peaks, nil
}

// Path returns the hashes that prove a place among the first size entries.
func (read Reader) Path(size, place int64) ([]chainhash.Hash, error) {
	path, err := tlog.ProveRecord(size, place, read.many())
	return convert[chainhash.Hash](path), err
}

func (read Reader) many() tlog.HashReader {
	return tlog.HashReaderFunc(func(indexes []int64) ([]tlog.Hash, error) {
		hashes := make([]tlog.Hash, len(indexes))
		for i, index := range indexes {
			hash, err := read(index)
			if err != nil {
				return nil, err
			}
			hashes[i] = tlog.Hash(hash)
		}
		return hashes, nil
	})
}

// Proves reports whether a path leads from a leaf at a place to a log's root.
func Proves(path []chainhash.Hash, leaf chainhash.Hash, place, size int64, root chainhash.Hash) bool {
	return size <= MaxSize && tlog.CheckRecord(convert[tlog.Hash](path), size, tlog.Hash(root), place, tlog.Hash(leaf)) == nil
}

func convert[To, From ~[32]byte](hashes []From) []To {
	converted := slices.Grow([]To(nil), len(hashes))
	for _, hash := range hashes {
		converted = append(converted, To(hash))
	}
	return converted
}
