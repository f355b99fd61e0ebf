package chain_test

import (
	"testing"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/wallet"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/shard"
)

// mineBranch mines a round along one branch of a tree that is too wide to mine
// whole. Beside the branch it invents the headers that a branch node trusts.
func mineBranch(n *ct.Node, leaf shard.Position, txs ...*hbs.Tx) {
	n.Mine(leaf, txs...)
	for p := leaf; p != ct.Root; n.Mine(p) {
		p, _ = n.Tree.Parent(p)
		for _, beside := range n.Tree.Children(p) {
			if n.Holds(beside) {
				continue
			}
			var l hbs.Lineage
			for _, child := range n.Tree.Children(beside) {
				h := &hbs.Header{Position: child, Anchor: n.Round().Anchor(), Tally: difficulty.Tally{{Blocks: 1}}}
				l.Children = append(l.Children, hbs.Run{New: []*hbs.Header{h}})
			}
			n.Add(n.Assemble(n.Round(), l, beside))
		}
	}
}

func TestAProofStaysUnderFourKilobytesAtSixteenLevels(t *testing.T) {
	const levels = 16
	alice := ct.Must(wallet.New([32]byte{1}))
	coin := ct.GenesisCoin(1000, levels-1, ct.CoinValue, alice.Script())
	rules := ct.Rules(t, hbs.Tree, levels, ct.Coins(coin))
	leaf := ct.Home(rules.Tree(), coin)
	// An ordinary payment: one signed input, one output and change.
	payment := ct.Must(alice.Pay(rules.FirstRound(), wallet.Payment{From: []hbs.Coin{coin}, To: []wallet.Output{{Script: alice.Script(), Value: 1000}}}))

	n := ct.Open(t, rules, holding(leaf))
	mineBranch(n, leaf, payment)
	alone := ct.Must(n.Prove(payment.ID()))
	client := n.Peer(light)
	client.Add(n.Blocks...)
	require.Equal(t, leaf, ct.Must(client.VerifyProof(alone)).Position)

	// To find 16,000 coins of one leaf in 32,768 would take half a billion hashes.
	// So the block is filled without regard to shards, and only the light client,
	// which trusts its work, gets to see a proof from it.
	filler := ct.Spend(coin, ct.Unmarked)
	proofWith := func(fillers int) (*hbs.Block, *hbs.Proof) {
		txs := []*hbs.Tx{payment}
		for i := range fillers {
			txs = append(txs, ct.Edited(filler, ct.Variant(uint32(i))))
		}
		b := n.Assemble(rules.FirstRound(), hbs.Lineage{}, leaf, txs...)
		var covers []hbs.Cover
		below := &b.Header
		for p := leaf; p != ct.Root; {
			p, _ = n.Tree.Parent(p)
			var l hbs.Lineage
			for _, child := range n.Tree.Children(p) {
				h := n.Tip(child)
				if child == below.Position {
					h = below
				}
				l.Children = append(l.Children, hbs.Run{New: []*hbs.Header{h}})
			}
			parent := &n.Assemble(rules.FirstRound(), l, p).Header
			covers, below = append(covers, hbs.Cover{Parent: parent, Run: []chainhash.Hash{below.Hash()}}), parent
		}
		proof, client := ct.Must(hbs.NewProof(b, 1, covers)), n.Peer(light)
		ct.Must(client.AddHeader(below, n.Now))
		require.Equal(t, leaf, ct.Must(client.VerifyProof(proof)).Position)
		return b, proof
	}
	for doublings := range 12 {
		_, proof := proofWith(2<<doublings - 2)
		require.Len(t, proof.Encode(), len(alone.Encode())+32*doublings)
	}
	full, proof := proofWith((hbs.MaxBlockWeight - 2000) / filler.Weight())
	require.InDelta(t, hbs.MaxBlockWeight-1000, full.Weight(), 1000)
	require.LessOrEqual(t, len(proof.Encode()), 4000)
	t.Logf("%d bytes alone in its block, %d among %d transactions", len(alone.Encode()), len(proof.Encode()), len(full.Txs))
}

func TestAttachProofsAddsOnlyThoseThatAreNeeded(t *testing.T) {
	n := ct.New(t, hbs.Tree, 2)
	near, far := ct.Move(n.CoinAt(ct.Root), 0, 0), ct.Move(n.CoinAt(n.Leaf()), 1, 0)
	tx := ct.Spend(ct.Output(near), ct.Also(ct.Output(far)), ct.Also(n.CoinAt(ct.Root)))
	n.Mine(n.Leaf(), far)
	require.ErrorIs(t, errorOf(n.AttachProofs(tx)), chain.ErrNotCovered)
	n.MineRound(near)

	tx = n.Proved(tx)
	require.Equal(t, []*hbs.Proof{nil, ct.Must(n.Prove(far.ID())), nil}, []*hbs.Proof{tx.Proof(0), tx.Proof(1), tx.Proof(2)})
	require.Same(t, tx.Proof(1), n.Proved(tx).Proof(1))
	n.MineRound(tx)
}
