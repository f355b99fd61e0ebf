package ledger_test

import (
	"context"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/ledger"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

func TestAwait(t *testing.T) {
	n := ct.New(t, hbs.Tree, 2)
	l, coin := open(t, n, ledger.Config{}), n.CoinAt(n.Leaf())
	tx, rival := ct.Spend(coin), n.Fork()
	// Each call of enough moves the story on, so that no step depends on timing.
	await := func(enough func(chain.Settlement) bool) (chain.Settlement, error) {
		return l.Await(deadline(t), tx.ID(), enough)
	}
	add(t, l, n.Mine(n.Leaf(), tx))
	s, err := await(func(s chain.Settlement) bool {
		if s.Confirmations < 2 {
			add(t, l, n.MineRound()...)
		}
		return s.Confirmations == 2
	})
	require.NoError(t, err)
	require.Equal(t, ct.Must(n.Settlement(tx.ID())), s)

	_, err = await(func(chain.Settlement) bool {
		add(t, l, append(rival.MineRound(ct.Spend(coin, ct.Variant(1))), rival.MineRounds(2)...)...)
		return false
	})
	require.ErrorIs(t, err, ledger.ErrDropped)
	require.ErrorIs(t, err, hbs.ErrDoubleSpend)

	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	_, err = l.Await(ctx, tx.ID(), func(chain.Settlement) bool { return true })
	require.ErrorIs(t, err, context.Canceled)
}

func inABlock(chain.Settlement) bool { return true }

func TestAwaitDoesNotWaitForAShardThatIsNotHeld(t *testing.T) {
	n := ct.New(t, hbs.Merged, 2)
	own, foreign := n.Payment(ct.At(1, 0)), n.Payment(ct.At(1, 1))
	mined := n.Mine(ct.At(1, 0), own)
	synctest.Test(t, func(t *testing.T) { // which fails if all wait for ever
		light := open(t, n, ledger.Config{Chain: chain.Config{Scope: chain.Scope{Mode: chain.Light}}})
		_, err := light.Await(t.Context(), own.ID(), inABlock)
		require.ErrorIs(t, err, chain.ErrNotHeld)

		l := open(t, n, ledger.Config{Chain: chain.Config{Scope: chain.Scope{Hold: ct.At(1, 0)}}})
		_, err = l.AwaitTx(t.Context(), foreign, inABlock)
		require.ErrorIs(t, err, chain.ErrNotHeld)
		require.ErrorContains(t, err, "belongs in "+ct.At(1, 1).String())
		for _, none := range []*hbs.Tx{nil, {}} {
			_, err = l.AwaitTx(t.Context(), none, inABlock)
			require.ErrorIs(t, err, hbs.ErrTxForm)
		}

		byID, byTx := make(chan error), make(chan error)
		go func() {
			_, err := l.Await(t.Context(), foreign.ID(), inABlock)
			byID <- err
		}()
		go func() {
			s, err := l.AwaitTx(t.Context(), own, inABlock)
			assert.Equal(t, mined.Hash(), s.Block)
			byTx <- err
		}()
		synctest.Wait()
		_, err = l.AddTx(foreign)
		require.ErrorIs(t, err, chain.ErrNotHeld)
		require.ErrorIs(t, <-byID, chain.ErrNotHeld)
		_, err = l.Await(t.Context(), foreign.ID(), inABlock)
		require.ErrorIs(t, err, chain.ErrNotHeld, "the refusal is remembered")

		add(t, l, mined)
		require.NoError(t, <-byTx)
	})
}
