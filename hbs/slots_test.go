package hbs_test

import (
	"math/rand/v2"
	"testing"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/pow"
)

func TestSlotsAreAPlainMerkleTreeHoweverManyAreEmpty(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for filled := range 100 {
		slots := hbs.Slots{Anchor: chainhash.Hash{1}}
		for i := range filled {
			slots.Leaves[random.IntN(len(slots.Leaves))] = chainhash.Hash{31: byte(i + 1)}
		}
		root, _ := pow.MerkleRoot(slots.Leaves[:])
		require.Equal(t, chainhash.DoubleHashH(append(slots.Anchor[:], root[:]...)), slots.Commitment())
		for slot := range slots.Leaves {
			require.Equal(t, pow.MerkleBranch(slots.Leaves[:], slot), slots.Carrier(slot, nil).Path[:])
		}
		require.Zero(t, slots.Carrier(-1, nil).Path)
		require.Zero(t, slots.Carrier(len(slots.Leaves), nil).Path)
	}
}
