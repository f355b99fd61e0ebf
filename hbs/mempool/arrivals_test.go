package mempool_test

import (
	"context"
	"slices"
	"testing"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/hbs/mining"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

var source, home = ct.At(1, 0), ct.At(1, 1)

func TestAMinerBringsCoinsHomeByItself(t *testing.T) {
	n := ct.NewHome(t, 2)
	pool := ct.Must(mempool.New(n.Chain, mempool.Config{}))
	tx := n.Send(n.CoinAt(source), home)
	_, _, err := pool.Add(tx)
	require.NoError(t, err)
	miner := mining.Miner{Chain: n.Chain, Pool: pool, PayTo: ct.Anyone()}
	arrival := ct.Must(n.Rules().NewArrival(source, ct.Output(tx))).ID()
	for _, want := range []bool{false, true, true} {
		ct.Must(miner.Round(context.Background(), n.Now))
		require.Equal(t, want, n.Includes(arrival))
		require.Zero(t, pool.Len())
	}
}

func TestTollsMustBeFair(t *testing.T) {
	n := ct.NewHome(t, 2)
	pool := ct.Must(mempool.New(n.Chain, mempool.Config{}))
	const fair = 1 + 11 // 91 bytes and a proof of 1,100, at 10 satoshis for 1,000
	for toll, want := range map[segment.Satoshi]error{fair - 1: mempool.ErrFee, fair: nil} {
		tx := n.Send(n.CoinAt(source), home, func(msg *wire.MsgTx) {
			msg.TxOut[1] = ct.Must(hbs.ShardMarker{Network: n.Rules().Network(), Position: source, Homes: []hbs.Home{{Position: home, Toll: toll}}}.Output())
		})
		_, _, err := pool.Add(tx)
		require.ErrorIs(t, err, want)
		n.MineRound(tx)
		_, _, err = pool.Add(n.ArrivalOf(source, ct.Output(tx)))
		require.ErrorIs(t, err, want)
	}
}

func TestAPaymentThatWaitsPastAnOpeningStrandsNoCoin(t *testing.T) {
	const window, opening, grace, fairBefore = 16, 32, 64, 12
	for waited, mined := range map[int]bool{1: true, grace: false} {
		n := ct.Open(t, ct.Must(hbs.NewRules(ct.HomeParams(t, 2, 3))), chain.Config{})
		pool := ct.Must(mempool.New(n.Chain, mempool.Config{}))
		tx := n.Send(n.CoinAt(source), home, func(msg *wire.MsgTx) {
			msg.TxOut[1] = ct.Must(hbs.ShardMarker{Network: n.Rules().Network(), Position: source, Homes: []hbs.Home{{Position: home, Toll: fairBefore}}}.Output())
		})
		ample := n.Send(n.CoinAt(source), home)
		for _, tx := range []*hbs.Tx{tx, ample} {
			_, _, err := pool.Add(tx)
			require.NoError(t, err)
		}
		n.Votes = true
		var dropped []mempool.Dropped
		for range opening + waited {
			dropped = append(dropped, ct.Must(pool.Update(n.Add(n.Build(ct.Root))))...)
		}
		queued, _ := pool.Tx(tx.ID())
		require.Equal(t, mined, queued != nil)
		if n.MineRound(tx, ample); mined {
			require.Len(t, n.Due(), 2)
			continue
		}
		require.Len(t, n.Due(), 1, "nobody would have offered its coin")
		require.Len(t, dropped, 1)
		require.ErrorIs(t, dropped[0].Err, mempool.ErrFee)
	}
}

func TestAPaymentThatIsCoveredLongAfterAnOpeningStrandsNoCoin(t *testing.T) {
	const window, opening, fairBefore = 16, 32, 12
	n := ct.Open(t, ct.Must(hbs.NewRules(ct.HomeParams(t, 2, 3))), chain.Config{})
	tx := n.Send(n.CoinAt(source), home, func(msg *wire.MsgTx) {
		msg.TxOut[1] = ct.Must(hbs.ShardMarker{Network: n.Rules().Network(), Position: source, Homes: []hbs.Home{{Position: home, Toll: fairBefore}}}.Output())
	})
	n.Votes = true
	for range opening + 2*window {
		n.Mine(ct.Root)
	}
	n.MineRound(tx)
	require.Len(t, n.Due(), 1)
	_, _, err := ct.Must(mempool.New(n.Chain, mempool.Config{})).Add(n.ArrivalOf(source, ct.Output(tx)))
	require.NoError(t, err)
}

func TestAReorganisationReturnsArrivalsAndDropsNoPayout(t *testing.T) {
	n := ct.NewHome(t, 2)
	n.MineRounds(4)
	tx := n.Send(n.CoinAt(source), home)
	n.MineRound(tx)
	rival, pool := n.Fork(), ct.Must(mempool.New(n.Chain, mempool.Config{}))
	arrival := n.ArrivalOf(source, ct.Output(tx))
	payout := n.Mine(home, arrival).Txs[1]
	later := n.Pay([]hbs.Coin{ct.Output(payout), ct.Output(arrival)}, []shard.Position{home})
	n.Mine(home, later)

	for range 3 {
		require.Empty(t, ct.Must(pool.Update(n.Add(rival.Mine(home)))))
	}
	require.Equal(t, []chainhash.Hash{arrival.ID(), later.ID()}, pool.IDs(home))
}

func TestASmallCoinCanAlwaysGoDown(t *testing.T) {
	small := ct.GenesisCoin(1000, 0, 20_000, ct.Anyone())
	n := ct.NewHome(t, 2, ct.Coins(small), func(p *hbs.Params) { p.Tariff.PerBTC = 1_000_000 })
	pool := ct.Must(mempool.New(n.Chain, mempool.Config{}))
	for _, tx := range []*hbs.Tx{
		n.Send(small, ct.Root),
		n.Pay([]hbs.Coin{small}, []shard.Position{home, ct.Root}),
		n.Pay([]hbs.Coin{small}, slices.Repeat([]shard.Position{home}, 18), ct.To(make([]byte, 220))),
	} {
		_, _, err := pool.Add(tx)
		require.ErrorIs(t, err, mempool.ErrFee, "the root asks 463 satoshis a byte")
	}
	down := n.Send(small, home)
	require.InDelta(t, 180, float64(n.Round().LeastFee(down, 0)), 1, "a hundredth of its value")
	_, _, err := pool.Add(down)
	require.NoError(t, err)
}
