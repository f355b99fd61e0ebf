package pow

import (
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
)

// MerkleRoot returns the root of Bitcoin's merkle tree over leaves.
func MerkleRoot(leaves []Hash) (root Hash, mutated bool) {
	if len(leaves) == 0 {
		return Hash{}, false
	}
	for len(leaves) > 1 {
		for i := 0; i+1 < len(leaves); i += 2 {
			mutated = mutated || leaves[i] == leaves[i+1]
		}
		leaves = parents(leaves)
	}
	return leaves[0], mutated
}

// MerkleBranch returns the siblings on the path from leaves[index] to the root.
func MerkleBranch(leaves []Hash, index int) []Hash {
	if index < 0 || index >= len(leaves) {
		return nil
	}
	branch := []Hash{}
	for ; len(leaves) > 1; index /= 2 {
		branch = append(branch, leaves[min(index^1, len(leaves)-1)])
		leaves = parents(leaves)
	}
	return branch
}

// MerkleFold returns the root that branch leads to from the leaf at index.
func MerkleFold(leaf Hash, index int, branch []Hash) Hash {
	for _, sibling := range branch {
		if index&1 == 0 {
			leaf = parent(leaf, sibling)
		} else {
			leaf = parent(sibling, leaf)
		}
		index >>= 1
	}
	return leaf
}

func parents(row []Hash) (above []Hash) {
	for pair := range slices.Chunk(row, 2) {
		above = append(above, parent(pair[0], pair[len(pair)-1]))
	}
	return above
}

func parent(left, right Hash) Hash { return chainhash.DoubleHashH(append(left[:], right[:]...)) }
