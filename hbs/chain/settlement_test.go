package chain_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/segment"
)

func TestAPaymentSettlesLevelByLevel(t *testing.T) {
	n := ct.New(t, hbs.Concurrent, 3)
	n.MineRound() // work before the payment does not count
	leaf, tx := n.Leaf(), n.Payment(n.Leaf())
	require.ErrorIs(t, errorOf(n.Settlement(tx.ID())), chain.ErrNotFound)

	holder := n.Mine(leaf, tx)
	settled := func(level, confirmations int, blocks ...*hbs.Block) {
		t.Helper()
		want := chain.Settlement{Position: leaf, Block: holder.Hash(), Value: ct.CoinValue - ct.Fee, CoverLevel: level, Confirmations: confirmations}
		for _, b := range blocks {
			want.Work = want.Work.Add(b.Work())
		}
		require.Equal(t, want, ct.Must(n.Settlement(tx.ID())))
	}
	settled(2, 0, holder)
	settled(2, 0, holder, n.Mine(leaf))
	n.Mine(ct.Root) // names nothing of this branch
	require.ErrorIs(t, errorOf(n.Prove(tx.ID())), chain.ErrNotCovered)
	settled(1, 0, n.Mine(ct.At(1, 0)))
	first := n.Mine(ct.Root)
	settled(0, 1, first)
	settled(0, 2, first, n.Mine(ct.Root))
}

func TestAHybridsPlainBlocksConfirmToo(t *testing.T) {
	n := ct.New(t, hbs.Hybrid, 2)
	small, large := n.Payment(n.Leaf()), n.Payment(ct.Plain)
	blocks := n.MineRound(small, large)
	root, plain := blocks[1], blocks[2]

	s := ct.Must(n.Settlement(small.ID()))
	require.Equal(t, 2, s.Confirmations)
	require.Equal(t, root.Work().Add(plain.Work()), s.Work)
	require.Equal(t, chain.Settlement{
		Position: ct.Plain, Block: plain.Hash(), Value: ct.CoinValue - ct.Fee, Confirmations: 1, Work: plain.Work(),
	}, ct.Must(n.Settlement(large.ID())))
}

func TestSecurityIsWorkPerBitcoin(t *testing.T) {
	s := chain.Settlement{Value: segment.BTC / 4, Work: pow.NewWork(1000)}
	require.Equal(t, 4000.0, s.Security())
	require.True(t, s.Settled(4000))
	require.False(t, s.Settled(4001) || s.Settled(math.NaN()))

	s.Value = 0
	require.True(t, s.Settled(math.MaxFloat64))
	require.False(t, chain.Settlement{}.Settled(0), "nothing is settled without work")
}
