package pow_test

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"testing"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/pow"
)

func someLeaves(n int) []pow.Hash {
	leaves := make([]pow.Hash, n)
	for i := range leaves {
		leaves[i] = sha256.Sum256(fmt.Append(nil, i))
	}
	return leaves
}

// plainRoot hashes the tree one node at a time.
func plainRoot(leaves []pow.Hash) pow.Hash {
	var pair [64]byte
	row := slices.Clone(leaves)
	for ; len(row) > 1; row = row[:(len(row)+1)/2] {
		for i := 0; i < len(row); i += 2 {
			copy(pair[:], row[i][:])
			copy(pair[32:], row[min(i+1, len(row)-1)][:])
			row[i/2] = chainhash.DoubleHashH(pair[:])
		}
	}
	return row[0]
}

func TestMerkleRoot(t *testing.T) {
	all := someLeaves(220)
	for n := 1; n <= len(all); n++ {
		root, mutated := pow.MerkleRoot(all[:n])
		require.Equal(t, plainRoot(all[:n]), root, "%d leaves", n)
		require.False(t, mutated)
	}
	require.Equal(t, someLeaves(len(all)), all, "the leaves changed")

	root, mutated := pow.MerkleRoot(nil)
	require.Zero(t, root)
	require.False(t, mutated)
}

func TestMerkleRootReportsMutation(t *testing.T) {
	for _, c := range []struct{ leaves, repeated int }{{3, 1}, {6, 2}, {12, 4}, {101, 1}, {200, 8}} {
		honest := someLeaves(c.leaves)
		root, mutated := pow.MerkleRoot(slices.Concat(honest, honest[c.leaves-c.repeated:]))
		require.Equal(t, plainRoot(honest), root, "%+v", c)
		require.True(t, mutated, "%+v", c)
	}

	l := someLeaves(3)
	_, mutated := pow.MerkleRoot([]pow.Hash{l[0], l[0], l[1], l[2]})
	require.True(t, mutated, "equal siblings before the end")
	_, mutated = pow.MerkleRoot([]pow.Hash{l[0], l[1], l[1], l[2]})
	require.False(t, mutated, "equal neighbours that are not siblings")
}

func TestMerkleBranchFoldsToRoot(t *testing.T) {
	for _, n := range []int{1, 2, 3, 7, 16, 17, 99} {
		leaves := someLeaves(n)
		root := plainRoot(leaves)
		for i, leaf := range leaves {
			branch := pow.MerkleBranch(leaves, i)
			require.NotNil(t, branch)
			require.Equal(t, root, pow.MerkleFold(leaf, i, branch), "leaf %d of %d", i, n)
			require.NotEqual(t, root, pow.MerkleFold(pow.Hash{}, i, branch))
			if i^1 < n {
				require.NotEqual(t, root, pow.MerkleFold(leaf, i^1, branch))
			}
		}
		require.Nil(t, pow.MerkleBranch(leaves, -1))
		require.Nil(t, pow.MerkleBranch(leaves, n))
	}
	require.Nil(t, pow.MerkleBranch(nil, 0))

	l := someLeaves(2)
	require.Equal(t, pow.MerkleFold(l[0], 1, l[1:]), pow.MerkleFold(l[0], -1, l[1:]), "only the low bits count")
}

func TestSmallMerkleTreesDoNotAllocate(t *testing.T) {
	leaves := someLeaves(16)
	require.Zero(t, testing.AllocsPerRun(5, func() { pow.MerkleRoot(leaves) }))
}
