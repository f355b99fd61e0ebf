package chain_test

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/internal/chaintest"
)

func TestBreakingATieFreesAStalledTree(t *testing.T) {
	whole := chaintest.New(t, hbs.Tree, 3)
	whole.MineRound()
	rival := whole.Fork()
	rival.MineRound(rival.Payment(rival.Leaf()))
	whole.MineRound()
	winner, loser := whole, rival
	if a, b := whole.Round().Anchor(), rival.Round().Anchor(); bytes.Compare(a[:], b[:]) > 0 {
		winner, loser = rival, whole
	}

	// Each half of the tree saw another root block first, and mines its shards for that one.
	half := func(index int, first, second *chaintest.Node) (*chaintest.Node, []*hbs.Block) {
		n := whole.Peer(chain.Config{Scope: chain.Scope{Hold: chaintest.At(1, index)}})
		n.Add(first.Blocks...)
		n.Add(second.Blocks...)
		return n, []*hbs.Block{n.Mine(chaintest.At(2, 2*index)), n.Mine(chaintest.At(2, 2*index+1)), n.Mine(chaintest.At(1, index))}
	}
	left, leftBlocks := half(0, winner, loser)
	right, rightBlocks := half(1, loser, winner)
	left.Add(rightBlocks...)
	right.Add(leftBlocks...)
	require.False(t, left.Ready(chaintest.Root) || right.Ready(chaintest.Root))

	assert.Zero(t, left.BreakTie())
	update := right.BreakTie()
	assert.Contains(t, update.Disconnected, chain.Ref{Hash: loser.Round().Anchor()})
	assert.Contains(t, update.Connected, chain.Ref{Hash: winner.Round().Anchor()})

	left.Add(right.Mine(chaintest.At(2, 2)), right.Mine(chaintest.At(2, 3)), right.Mine(chaintest.At(1, 1)))
	root := left.Mine(chaintest.Root)
	right.Add(root)
	assert.Equal(t, root.Hash(), right.Round().Anchor())
	assert.Zero(t, right.BreakTie(), "less work never wins")
}

func TestABrokenTieOutlastsARestart(t *testing.T) {
	a := chaintest.New(t, hbs.Tree, 2)
	b := a.Fork()
	first, second := a.MineRound(), b.MineRound()
	if x, y := last(first).Hash(), last(second).Hash(); bytes.Compare(x[:], y[:]) < 0 {
		first, second = second, first
	}
	n := a.Peer(chain.Config{})
	n.Add(first...)
	n.Add(second...)

	n.Store.FailWrite = errDisk
	update, err := n.TryBreakTie()
	requireStorageError(t, err)
	assert.Zero(t, update)
	n.Store.FailWrite = nil
	require.NotEmpty(t, n.BreakTie().Connected)
	n.Mine(n.Leaf())
	tips := n.Tips()
	require.NoError(t, n.Restart())
	assert.Equal(t, tips, n.Tips())

	loser := a.Peer(chain.Config{})
	loser.Add(first...)
	n.Add(loser.MineRound()...)
	require.NoError(t, n.Restart())
	assert.Equal(t, loser.Round().Anchor(), n.Round().Anchor(), "more work still wins")
}
