package shard

import (
	"crypto/sha256"
	"encoding/binary"
	"math/bits"
)

// A Key is the SHA-256 of an identity, read as a big-endian fraction in [0,1).
type Key [sha256.Size]byte

// KeyOf returns the key of an identity: a miner's or node's address or public
// key, or a coin's 36-byte outpoint as Bitcoin serializes it.
func KeyOf(id []byte) Key { return sha256.Sum256(id) }

// Locate is the paper's shard function: it returns the shard of k at a level.
func (t Tree) Locate(k Key, level int) (Position, bool) {
	width := uint64(t.Width(level))
	if width == 0 {
		return Position{}, false
	}
	// All 256 bits count: unless the arity is a power of two, a carry from the
	// last of them can move a key over the edge of a shard.
	var whole uint64
	for i := len(k) - 8; i >= 0; i -= 8 {
		high, low := bits.Mul64(binary.BigEndian.Uint64(k[i:]), width)
		_, carry := bits.Add64(low, whole, 0)
		whole = high + carry
	}
	return Position{level, int(whole)}, true
}

// Leaf returns the shard of k at the last level. [Tree.Branch] gives the rest.
func (t Tree) Leaf(k Key) Position {
	leaf, _ := t.Locate(k, t.levels-1)
	return leaf
}
