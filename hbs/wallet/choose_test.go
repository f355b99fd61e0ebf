package wallet_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/hbs/wallet"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/segment"
)

func TestChoiceOfCoinsAndLevel(t *testing.T) {
	coins := []hbs.Coin{
		coin(0, 0, 50_000_000), coin(1, 0, 40_000_000),
		coin(2, 1, 900_000), coin(3, 1, 300_000),
		coin(4, 2, 2_000_000), coin(5, 2, 60_000), coin(6, 2, 5100),
	}
	for name, c := range map[string]struct {
		wallet.Payment
		want [][]int // the coins of each transaction
	}{
		"the smallest that covers the fee too": {wallet.Payment{To: toBob(5000)}, [][]int{{5}}},
		"the level of the amount":              {wallet.Payment{To: toBob(200_000)}, [][]int{{3}}},
		"a cheaper level under a cap":          {wallet.Payment{To: toBob(200_000), MaxFee: 1000}, [][]int{{4}}},
		"the level asked for":                  {wallet.Payment{To: toBob(5000), Level: wallet.At(0)}, [][]int{{1}}},
		"in parts at a sharded level":          {wallet.Payment{To: toBob(1_000_000)}, [][]int{{2}, {3}}},
		"whole at the root":                    {wallet.Payment{To: toBob(60_000_000)}, [][]int{{0, 1}}},
		"the cheapest of the other levels":     {wallet.Payment{To: toBob(1_500_000)}, [][]int{{4}}},
		"two cheap levels before a dear one":   {wallet.Payment{To: toBob(2_500_000)}, [][]int{{4}, {2}}},
	} {
		c.From = coins
		var got [][]int
		for _, tx := range ct.Must(alice.Sign(ct.Must(alice.Quote(roundTerms(), c.Payment)))) {
			var used []int
			for _, in := range tx.Msg().TxIn {
				for i := range coins {
					if coins[i].OutPoint == in.PreviousOutPoint {
						used = append(used, i)
					}
				}
			}
			got = append(got, used)
		}
		assert.Equal(t, c.want, got, name)
	}
}

func TestAQuoteIsWhatAMempoolTakesAndThePayerPays(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var coins []hbs.Coin
		values := make(map[any]segment.Satoshi)
		for i, value := range rapid.SliceOfN(rapid.Int64Range(1, 5_000_000), 0, 5).Draw(t, "coins") {
			coins = append(coins, coin(i, rapid.IntRange(0, 2).Draw(t, "home"), segment.Satoshi(value)))
			values[coins[i].OutPoint] = coins[i].Value
		}
		cheap := func(p *hbs.Params) { p.Tariff.PerBTC = 1 }
		n := ct.New(t, rapid.SampledFrom(ct.Structures).Draw(t, "structure"), 3, ct.Coins(coins...), cheap)
		amount := segment.Satoshi(rapid.Int64Range(1, 6_000_000).Draw(t, "amount"))
		q, err := alice.Quote(wallet.TermsOf(n.Round()), wallet.Payment{From: coins, To: toBob(amount), KeepShard: rapid.Bool().Draw(t, "keep")})
		if err != nil {
			require.ErrorIs(t, err, wallet.ErrFunds)
			var least segment.Satoshi // what the coins bring at the dearest level
			for _, c := range coins {
				least += max(0, c.Value-n.Round().FeeRate(0).Fee(241))
			}
			require.Less(t, least, amount)
			return
		}
		var spent segment.Satoshi
		paid := make(map[bool]segment.Satoshi)
		for i, tx := range ct.Must(alice.Sign(q)) {
			require.Equal(t, q.Shards[i], queue(t, n, tx))
			for _, in := range tx.Msg().TxIn {
				spent += values[in.PreviousOutPoint]
			}
			for _, c := range tx.Coins() {
				paid[bob.Owns(c)] += c.Value
			}
		}
		require.Equal(t, []segment.Satoshi{amount, q.Change, q.Fee}, []segment.Satoshi{paid[true], paid[false], spent - paid[true] - paid[false]})
	})
}

func TestGatherMovesEnoughToTheLevel(t *testing.T) {
	coins := []hbs.Coin{coin(0, 1, 30_000), coin(1, 2, 50_000), coin(2, 2, 40_000), coin(3, 2, 20_000)}
	n := ct.New(t, hbs.Concurrent, 3, ct.Coins(coins...))
	terms, p := wallet.TermsOf(n.Round()), wallet.Payment{From: coins, To: toBob(100_000), Level: wallet.At(1)}
	_, err := alice.Quote(terms, p)
	require.ErrorIs(t, err, wallet.ErrFunds)

	moves := ct.Must(alice.Sign(ct.Must(alice.Gather(terms, p))))
	require.Len(t, moves, 2)
	n.MineRound(moves...)
	p.From = []hbs.Coin{coins[0], ct.Output(moves[0]), ct.Output(moves[1]), coins[3]}
	assert.Empty(t, ct.Must(alice.Gather(terms, p)).Shards)
	for _, tx := range ct.Must(alice.Sign(ct.Must(alice.Quote(terms, p)))) {
		assert.Equal(t, 1, queue(t, n, tx).Level)
	}
	p.To = toBob(140_000)
	_, err = alice.Gather(terms, p)
	assert.ErrorIs(t, err, wallet.ErrFunds)
}

func TestBadQuotesAreRefused(t *testing.T) {
	from := []hbs.Coin{coin(0, 2, 50_000)}
	for name, c := range map[string]struct {
		wallet.Payment
		want error
	}{
		"no coins":        {wallet.Payment{To: toBob(1)}, wallet.ErrFunds},
		"no outputs":      {wallet.Payment{From: from}, wallet.ErrPayment},
		"a coin twice":    {wallet.Payment{From: append(from, from...), To: toBob(1)}, wallet.ErrPayment},
		"no such level":   {wallet.Payment{From: from, To: toBob(1), Level: wallet.At(3)}, wallet.ErrPayment},
		"no plain blocks": {wallet.Payment{From: from, To: toBob(1), Level: wallet.At(hbs.PlainLevel)}, wallet.ErrPayment},
		"no such home":    {wallet.Payment{From: from, To: toBob(1), ChangeHome: wallet.At(3)}, hbs.ErrMarker},
		"above the cap":   {wallet.Payment{From: from, To: toBob(1), MaxFee: 240}, wallet.ErrFee},
	} {
		_, err := alice.Quote(roundTerms(), c.Payment)
		assert.ErrorIs(t, err, c.want, name)
	}
	_, err := bob.Sign(ct.Must(alice.Quote(roundTerms(), wallet.Payment{From: from, To: toBob(1)})))
	assert.ErrorIs(t, err, wallet.ErrPayment)
}

func TestARaisedPaymentReplacesTheStuckOne(t *testing.T) {
	ct.ForEach(t, func(t *testing.T, structure hbs.Structure) {
		from := []hbs.Coin{coin(0, 2, 900_000)}
		n := ct.New(t, structure, 3, ct.Coins(from...))
		pool, terms := ct.Must(mempool.New(n.Chain, mempool.Config{ReplaceByFee: true})), wallet.TermsOf(n.Round())
		first := signOne(t, ct.Must(alice.Quote(terms, wallet.Payment{From: from, To: toBob(5000), KeepShard: true, Rate: 500_000})))
		_, _, err := pool.Add(first)
		require.NoError(t, err)

		tx := first
		for range 20 { // by the least step, whatever the lengths of the signatures
			tx = signOne(t, ct.Must(alice.Raise(terms, wallet.Sent{Tx: tx, From: from}, 0)))
			_, replaced, err := pool.Add(tx)
			require.NoError(t, err)
			require.Len(t, replaced, 1)
			require.Equal(t, first.Msg().TxOut[0], tx.Msg().TxOut[0])
			require.Equal(t, ct.Home(n.Tree, first.Coins()[1]), ct.Home(n.Tree, tx.Coins()[1]))
		}
		assert.EqualValues(t, 241_000, ct.Must(alice.Raise(terms, wallet.Sent{Tx: tx, From: from}, 1_000_000)).Fee)
	})
}

func TestRaisingNeverTakesFromThePayee(t *testing.T) {
	from := []hbs.Coin{coin(0, 2, 5300)}
	tx := signOne(t, ct.Must(alice.Quote(roundTerms(), wallet.Payment{From: from, To: toBob(5000)})))
	_, err := alice.Raise(roundTerms(), wallet.Sent{Tx: tx, From: from}, 0)
	assert.ErrorIs(t, err, wallet.ErrFunds)
	_, err = alice.Raise(roundTerms(), wallet.Sent{Tx: tx, From: []hbs.Coin{coin(1, 2, 9000)}}, 0)
	assert.ErrorIs(t, err, wallet.ErrPayment, "it is not the coin that was spent")
}
