package hbs_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/shard"
)

func cover(parent *hbs.Block, run ...*hbs.Block) hbs.Cover {
	c := hbs.Cover{Parent: &parent.Header}
	for _, b := range run {
		c.Run = append(c.Run, b.Hash())
	}
	return c
}

func TestAProofHoldsAgainstItsRootAlone(t *testing.T) {
	n := ct.New(t, hbs.Tree, 2, ct.Arity(3))
	tx := n.Payment(ct.At(1, 2))
	round := n.MineRound(tx)
	leaf, root := round[2], round[3]
	proof := ct.Must(hbs.NewProof(leaf, 1, []hbs.Cover{cover(root, leaf)}))
	require.Equal(t, root.Hash(), proof.Root())
	require.Equal(t, leaf.Position, ct.Must(proof.Verify(n.Tree, &root.Header)))

	require.ErrorIs(t, errorOf(proof.Verify(n.Tree, nil)), hbs.ErrProofRoot)
	require.ErrorIs(t, errorOf(proof.Verify(n.Tree, &n.MineRound()[3].Header)), hbs.ErrProofRoot)
	require.ErrorIs(t, errorOf(ct.Must(hbs.NewProof(leaf, 1, nil)).Verify(n.Tree, &leaf.Header)), hbs.ErrProofRoot)

	// The path must fit the tree, in its depth, width and the height of each step.
	for _, shape := range [][2]int{{3, 1}, {2, 2}, {5, 2}} {
		require.ErrorIs(t, errorOf(proof.Verify(ct.Must(shard.NewTree(shape[0], shape[1])), &root.Header)), hbs.ErrProof)
	}
	wider := ct.New(t, hbs.Tree, 2, ct.Arity(4))
	round = wider.MineRound()
	fourth := ct.Must(hbs.NewProof(round[3], 0, []hbs.Cover{cover(round[4], round[3])}))
	require.ErrorIs(t, errorOf(fourth.Verify(n.Tree, &round[4].Header)), hbs.ErrProof)
}

func TestNoProofIsMadeOfWhatIsNotSo(t *testing.T) {
	n := ct.New(t, hbs.Concurrent, 2)
	named, root, later := n.Mine(n.Leaf()), n.Mine(ct.Root), n.Mine(n.Leaf())
	for _, err := range []error{
		errorOf(hbs.NewProof(nil, 0, nil)),
		errorOf(hbs.NewProof(named, -1, nil)),
		errorOf(hbs.NewProof(named, 1, nil)),
		errorOf(hbs.NewProof(named, 0, []hbs.Cover{{}})),
		errorOf(hbs.NewProof(named, 0, []hbs.Cover{cover(later, named)})),
		errorOf(hbs.NewProof(later, 0, []hbs.Cover{cover(root, named)})),
		errorOf(hbs.NewProof(later, 0, []hbs.Cover{cover(root, named, later)})),
	} {
		require.ErrorIs(t, err, hbs.ErrProof)
	}
}

// The merkle root of a sub-block is the hash of two others, as is that of a
// plain block with two transactions.
func TestAProofCannotMistakeOneKindOfBlockForTheOther(t *testing.T) {
	n := ct.New(t, hbs.Hybrid, 1)
	round := n.MineRound(n.Payment(ct.Plain))
	for _, b := range round {
		proof := ct.Must(hbs.NewProof(b, 0, nil))
		require.Equal(t, b.Position, ct.Must(proof.Verify(n.Tree, &b.Header)))

		// The other reading has the same hashes: the step moves across the flag.
		data, start := proof.Encode(), len(proof.Tx().Encode())-1
		confused := slices.Concat(data[:start], []byte{1}, data[start+3:start+35], []byte{0, 1}, data[start+35:])
		if b.Position == ct.Plain {
			confused = slices.Concat(data[:start], []byte{0, 0, 0}, data[start+1:start+33], data[start+35:])
		}
		forged := ct.Must(hbs.DecodeProof(confused))
		require.Equal(t, b.Hash(), forged.Root())
		require.ErrorIs(t, errorOf(forged.Verify(n.Tree, &b.Header)), hbs.ErrProof)
	}
}

func TestNothingLiesAboveAPlainBlock(t *testing.T) {
	// A miner names a plain block as if it were a child.
	n := ct.New(t, hbs.Hybrid, 2)
	plain := n.MineRound()[2]
	n.Prepare(ct.Root)
	root := n.Build(ct.Root)
	root.Children[0].Run = plain.Hash()
	ct.Remine(root)
	proof := ct.Must(hbs.NewProof(plain, 0, []hbs.Cover{cover(root, plain)}))
	require.ErrorIs(t, errorOf(proof.Verify(n.Tree, &root.Header)), hbs.ErrProof)
}

func TestATransactionHasOneProofPerRoot(t *testing.T) {
	n := ct.New(t, hbs.Stack, 1)
	b := n.Mine(ct.Root, n.Payment(ct.Root), n.Payment(ct.Root))
	proof := ct.Must(hbs.NewProof(b, 2, nil))
	data, start := proof.Encode(), len(proof.Tx().Encode())-1

	// The last of three is its own sibling, so its hashes add up as the fourth too.
	index := start + 1 + 2*chainhash.HashSize
	require.EqualValues(t, 2, data[index])
	fourth := slices.Clone(data)
	fourth[index] = 3
	require.ErrorIs(t, errorOf(hbs.DecodeProof(fourth)), hbs.ErrProof)

	// So do they with a witness, which the ID leaves out.
	witnessed := ct.Edited(b.Txs[2], ct.Witness([]byte{1})).Encode()
	require.ErrorContains(t, errorOf(hbs.DecodeProof(append(bytes.TrimSuffix(witnessed, []byte{0}), data[start:]...))), "has a witness")
}
