package chain_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/shard"
)

func TestOfEqualForksTheFirstSeenStays(t *testing.T) {
	everywhere(t, func(t *testing.T, n *ct.Node, p shard.Position) {
		first, second := n.Build(p), n.Build(p)
		require.Equal(t, chain.Update{Accepted: refs(first), Connected: refs(first)}, n.Add(first))
		require.Equal(t, chain.Update{Accepted: refs(second)}, n.Add(second))
		require.Equal(t, first.Hash(), n.Tip(p).Hash())
		require.True(t, n.Has(second.Hash()) && !n.IsBest(second.Hash()))
	})
}

func TestAReorganisationUndoesAPaymentAtAnyLevel(t *testing.T) {
	everywhere(t, func(t *testing.T, n *ct.Node, p shard.Position) {
		rival, coin := n.Fork(), n.CoinAt(p)
		paid, taken := spendAt(p, coin), spendAt(p, coin, ct.Variant(1))
		lost := n.Mine(p, paid)
		require.True(t, n.Includes(paid.ID()))

		rival.Mine(p, taken)
		rival.MineRounds(2)
		n.Add(rival.Blocks...)
		require.False(t, n.IsBest(lost.Hash()) || n.Includes(paid.ID()))
		require.True(t, n.Includes(taken.ID()))
		require.Equal(t, rival.Tips(), n.Tips())
		require.Equal(t, rival.Unspent(), n.Unspent())
	})
}

func TestAnUpdateListsWhatLeftAndWhatJoined(t *testing.T) {
	ct.ForEach(t, func(t *testing.T, structure hbs.Structure) {
		n := ct.New(t, structure, 2)
		rival := n.Fork()
		ours, theirs := n.MineRound(), rival.MineRounds(2)
		slices.Reverse(ours)

		// The rival's blocks wait for the first of them, and then come at once.
		n.Add(theirs[1:]...)
		update := n.Add(theirs[0])
		require.Equal(t, refs(ours...), update.Disconnected)
		require.ElementsMatch(t, refs(theirs...), update.Connected)
		require.Equal(t, last(theirs).Hash(), last(update.Connected).Hash)
	})
}

func TestMostWorkWinsNotMostBlocks(t *testing.T) {
	slow := ct.New(t, hbs.Stack, 1, func(p *hbs.Params) { p.Policy.Window = 4 })
	fast := slow.Fork()
	for range 4 {
		fast.Now = fast.Round().MedianTime().Add(time.Second)
		fast.MineRound()
	}
	fast.MineRound() // four times as hard
	slow.MineRounds(7)

	slow.Add(fast.Blocks...)
	require.Equal(t, fast.Tips(), slow.Tips())
}

func TestAParentOverrulesALongerChildChain(t *testing.T) {
	n := ct.New(t, hbs.Concurrent, 3)
	leaf, rival := n.Leaf(), n.Fork()
	long := []*hbs.Block{n.Mine(leaf), n.Mine(leaf), n.Mine(leaf)}
	short := rival.Mine(leaf)
	n.Add(short)
	require.Equal(t, last(long).Hash(), n.Tip(leaf).Hash())

	naming := rival.Mine(ct.At(1, 0))
	update := n.Add(naming)
	require.Equal(t, refs(long[2], long[1], long[0]), update.Disconnected)
	require.Equal(t, refs(short, naming), update.Connected)

	// Growing does not help the overruled chain.
	n.Add(n.Assemble(n.Round(), hbs.Lineage{Previous: &last(long).Header}, leaf))
	require.Equal(t, short.Hash(), n.Tip(leaf).Hash())
}

func TestAShardFallsAndRisesWithItsAnchor(t *testing.T) {
	n := ct.New(t, hbs.Concurrent, 3)
	leaf, rival := n.Leaf(), n.Fork()
	early := n.Mine(leaf)
	n.Mine(ct.Root)
	late := n.Mine(leaf)
	ours := n.Fork()

	n.Add(rival.Mine(ct.Root), rival.Mine(ct.Root))
	require.Equal(t, early.Hash(), n.Tip(leaf).Hash())

	later := ours.Mine(leaf)
	n.Add(later)
	require.Equal(t, early.Hash(), n.Tip(leaf).Hash())

	n.Add(ours.Mine(ct.Root), ours.Mine(ct.Root))
	require.True(t, n.IsBest(late.Hash()) && n.IsBest(later.Hash()))
}
