package pow

import (
	"math/bits"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/internal/sha256x"
)

// MerkleRoot returns the root of Bitcoin's merkle tree over leaves, or the zero
// hash if there are none. It does not change leaves.
//
// The tree pairs the last node of an odd row with itself, so a list that repeats
// its end can have the root of a shorter one (CVE-2012-2459). mutated reports
// two equal siblings, the mark of such a list; a validator must refuse it.
func MerkleRoot(leaves []Hash) (root Hash, mutated bool) {
	if len(leaves) == 0 {
		return Hash{}, false
	}
	row, buffer := leaves, new(stackRow)[:]
	for len(row) > 1 {
		for i := 1; i < len(row) && !mutated; i += 2 {
			mutated = row[i-1] == row[i]
		}
		row = parents(buffer, row)
		buffer = row
	}
	return row[0], mutated
}

// MerkleBranch returns the siblings on the path from leaves[index] up to the
// root, which prove that leaf to [MerkleFold]. The branch of an only leaf is
// empty; that of an index out of range is nil.
func MerkleBranch(leaves []Hash, index int) []Hash {
	if index < 0 || index >= len(leaves) {
		return nil
	}
	branch := make([]Hash, 0, bits.Len(uint(len(leaves)-1)))
	for row, buffer := leaves, new(stackRow)[:]; len(row) > 1; index /= 2 {
		branch = append(branch, row[min(index^1, len(row)-1)])
		row = parents(buffer, row)
		buffer = row
	}
	return branch
}

// MerkleFold returns the root that branch leads to from the leaf at index. It
// reads only the lowest len(branch) bits of index, so a verifier that cares for
// the position must check that 0 <= index < 2^len(branch).
func MerkleFold(leaf Hash, index int, branch []Hash) Hash {
	var pair [2 * chainhash.HashSize]byte
	for _, sibling := range branch {
		side := index & 1 * chainhash.HashSize
		copy(pair[side:], leaf[:])
		copy(pair[chainhash.HashSize-side:], sibling[:])
		leaf = chainhash.DoubleHashH(pair[:])
		index >>= 1
	}
	return leaf
}

// stackRow holds the rows of a small tree, which then needs no allocation.
type stackRow [8]Hash

// parents returns the row above row. It is written to buffer, which may be row
// itself, if it fits.
func parents(buffer, row []Hash) []Hash {
	n := (len(row) + 1) / 2
	if n > len(buffer) {
		buffer = make([]Hash, n)
	}
	sha256x.Parents(sha256x.Best(), buffer[:n], row)
	return buffer[:n]
}
