package mempool_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/mempool"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

func TestAnApplicantIsJudgedByWhatHoldsWhenItIsAdmitted(t *testing.T) {
	admitAfter := func(f fixture, tx *hbs.Tx, meanwhile func()) error {
		before := f.state()
		a := ct.Must(f.pool.Screen(tx))
		require.True(t, a.HasScripts())
		a.RunScripts()
		require.Equal(t, before, f.state())
		meanwhile()
		_, _, err := f.pool.Admit(a)
		return err
	}
	f := setUp(t, hbs.Merged, mempool.Config{ReplaceByFee: true})
	mine := func(txs ...*hbs.Tx) { ct.Must(f.pool.Update(f.Add(f.Build(ct.Root, txs...)))) }

	coin := f.CoinAt(ct.Root)
	require.ErrorIs(t, admitAfter(f, ct.Spend(coin, ct.Witness([]byte{1})), func() {}), hbs.ErrScript)
	require.ErrorIs(t, admitAfter(f, ct.Spend(coin), func() { mine(ct.Spend(coin, ct.Variant(1))) }), hbs.ErrDoubleSpend)

	coin = f.CoinAt(ct.Root)
	parent, dearer := ct.Spend(coin), ct.Spend(coin, ct.Paying(coin.Value/2))
	require.ErrorIs(t, admitAfter(f, parent, func() { f.queue(parent) }), mempool.ErrKnown)
	require.ErrorIs(t, admitAfter(f, ct.Spend(ct.Output(parent)), func() { f.queue(dearer) }), hbs.ErrMissingCoin)

	child := ct.Spend(ct.Output(dearer))
	require.NoError(t, admitAfter(f, child, func() { mine(dearer) }))
	queued, _ := f.pool.Tx(child.ID())
	require.NotNil(t, queued.Proof(0), "it cites the coin that is in a block by now")
}

func TestAnApplicantsScriptsRunIfNobodyHasRunThem(t *testing.T) {
	f := setUp(t, hbs.Merged, mempool.Config{})
	_, _, err := f.pool.Admit(ct.Must(f.pool.Screen(ct.Spend(f.CoinAt(ct.Root), ct.Witness([]byte{1})))))
	require.ErrorIs(t, err, hbs.ErrScript)
}

func TestAFullPoolScreensOutALowFee(t *testing.T) {
	f := setUp(t, hbs.Merged, mempool.Config{MaxWeight: 500})
	f.queue(ct.Spend(f.CoinAt(ct.Root), ct.Paying(ct.CoinValue/2)))
	before := f.state()
	_, err := f.pool.Screen(ct.Spend(f.CoinAt(ct.Root)))
	require.ErrorIs(t, err, mempool.ErrFull)
	a := ct.Must(f.pool.Screen(ct.Spend(f.CoinAt(ct.Root), ct.Paying(1))))
	require.Equal(t, before, f.state())
	_, evicted, err := f.pool.Admit(a)
	require.NoError(t, err)
	require.Len(t, evicted, 1)
}
