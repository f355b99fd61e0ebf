package account_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/account"
	"github.com/hbslib/go-hbs/hbs/address"
	"github.com/hbslib/go-hbs/hbs/keys"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/internal/testenv"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

var defaults account.Options

func TestAPayeeGetsTheAmountAtItsLevel(t *testing.T) {
	w := newWorld(t, gift{1, 3, btc})
	alice, bob := w.user(1, noPocket), w.user(2).onBranch()
	q := alice.pay(bob.payee(20_000), bob.payee(btc/2), bob.payee(500))
	require.Len(t, q.Parts, 1)
	require.Equal(t, btc/2+20_500, q.Amount)
	require.Equal(t, account.Balance{Spendable: btc - q.Amount - q.Fee}, alice.Balance(), "change stays, and needs no block")

	w.rounds(2)
	require.Equal(t, account.Balance{Spendable: q.Amount}, bob.Balance())
	require.Equal(t, []int{3, 5, 7}, bob.levels())
	alice.audit()
	bob.audit()
}

func TestAWalletKeepsPocketMoney(t *testing.T) {
	w := newWorld(t, gift{1, 3, btc})
	alice, bob := w.user(1), w.user(2)
	first := alice.pay(bob.payee(20_000))
	require.Equal(t, btc/100, alice.Balance().UnderWay)
	require.Equal(t, btc-20_000-first.Fee, alice.Balance().Total())
	require.Equal(t, alice.at(3), alice.pay(bob.payee(20_000)).Parts[0].Shard)
	require.Equal(t, btc/100, alice.Balance().UnderWay, "what is under way counts as pocket money")

	w.rounds(2)
	q := alice.pay(bob.payee(600_000))
	require.Equal(t, alice.Branch(), q.Parts[0].Shard)
	require.Less(t, q.Fee, first.Fee)
	alice.pay(bob.payee(600_000))
	w.rounds(2)
	require.Equal(t, []int{3, 7, 7}, alice.levels())
	require.Equal(t, btc/100, alice.Coins()[1].Value+alice.Coins()[2].Value)
	alice.audit()
}

func TestPaymentsFollowEachOtherWithoutABlock(t *testing.T) {
	w := newWorld(t, gift{1, 7, btc / 100})
	alice, bob := w.user(1), w.user(2)
	to := bob.payee(1000)
	for range 90 {
		alice.pay(to)
	}
	_, err := alice.Quote(defaults, to)
	require.ErrorContains(t, err, "on its way", "a mempool takes no endless row")
	w.mine(alice.Branch())
	alice.pay(to)
	w.rounds(2)
	require.Len(t, bob.Coins(), 91)

	alice.away()
	require.Equal(t, alice.Coins(), w.user(1).Coins(), "change never leaves the gap")
}

func TestAPaymentComesInPartsOnlyIfNoShardHasEnough(t *testing.T) {
	w := newWorld(t, gift{1, 4, 3_000_000}, gift{1, 4, 3_000_000}, gift{1, 5, 400_000}, gift{1, 7, 700_000})
	alice, bob, carol := w.user(1), w.user(2), w.user(3)
	require.Len(t, ct.Must(alice.Quote(defaults, bob.payee(5_900_000))).Parts, 1)
	q := alice.pay(bob.payee(3_000_000), carol.payee(3_500_000))
	require.Len(t, q.Parts, 2)
	w.rounds(2)
	require.Equal(t, []segment.Satoshi{3_000_000, 3_500_000, 600_000 - q.Fee}, []segment.Satoshi{bob.Balance().Total(), carol.Balance().Total(), alice.Balance().Total()})
}

func TestAPaymentInPartsEmptiesACrowdedShard(t *testing.T) {
	w := newWorld(t, append(slices.Repeat([]gift{{1, 6, 1000}}, 64), gift{1, 4, 3_000_000}, gift{1, 5, 400_000})...)
	alice, private, bob := w.user(1), w.user(1, noMerging), w.user(2)
	require.Len(t, ct.Must(alice.Quote(defaults, bob.payee(2_000_000))).Parts, 1)
	require.Len(t, ct.Must(private.Quote(defaults, bob.payee(3_200_000))).Parts, 2)
	require.Len(t, alice.pay(bob.payee(3_200_000)).Parts, 3)
	require.Len(t, alice.Coins(), 1)
}

func TestSmallCoinsAreMergedWhenThatIsCheap(t *testing.T) {
	gifts := append(slices.Repeat([]gift{{1, 7, 700}, {1, 3, 30_000}}, 30), gift{1, 7, 50_000}, gift{1, 3, btc})
	w := newWorld(t, gifts...)
	alice, private, bob := w.user(1), w.user(1, noMerging), w.user(2)
	inputs := func(u *user, o account.Options, amount segment.Satoshi) int {
		return len(ct.Must(u.Quote(o, bob.payee(amount))).Parts[0].Tx.Spends())
	}
	require.Equal(t, 23, inputs(alice, defaults, 20_000), "all but eight")
	require.Equal(t, 1, inputs(private, defaults, 20_000))
	require.Equal(t, 1, inputs(alice, account.Options{Rate: 500}, 20_000), "not in a hurry")
	require.Equal(t, 1, inputs(alice, account.Options{MaxFee: 25}, 20_000), "nor above the cap")
	require.Equal(t, 1, inputs(alice, defaults, btc/2), "nor at a level where they cost much")
	alice.pay(bob.payee(20_000))
	require.Len(t, alice.Coins(), 31+9)
}

func TestFeesAreCapped(t *testing.T) {
	w := newWorld(t, gift{1, 0, 5000 * btc}, gift{1, 5, 30_000}, gift{1, 7, 30_000})
	alice, bob := w.user(1), w.user(2)
	require.Len(t, ct.Must(alice.Quote(defaults, bob.payee(50_000))).Parts, 2, "the root has enough, but not within the cap")
	_, err := alice.Quote(defaults, bob.payee(70_000))
	require.ErrorIs(t, err, account.ErrFee)
	require.ErrorContains(t, err, "the cap is 0.0001 BTC")
	q := alice.send(alice.Quote(account.Options{MaxFee: btc / 10}, bob.payee(70_000)))
	require.Greater(t, q.Fee, btc/100)

	plain := ct.Must(address.New(w.Rules(), bob.MiningScript(), ct.Root))
	_, err = w.user(1).Quote(account.Options{MaxFee: 100_000}, account.Payee{Address: plain, Amount: 20_000})
	require.ErrorIs(t, err, account.ErrFee, "the root's toll counts")
}

func TestTheBalanceTellsCostlyCoinsApart(t *testing.T) {
	p := paramsWith(8, 8, gift{1, 0, 15}, gift{1, 0, 4000}, gift{1, 7, 2})
	cold := coldStorage(ct.Must(hbs.NewRules(p)))
	p.Genesis.Coins = append(p.Genesis.Coins, ct.GenesisCoin(9, 0, 4000, ct.Must(cold.Script(keys.Path{}))))
	w := worldOf(t, p)
	require.Equal(t, account.Balance{Spendable: 4000}, w.user(9, watching(cold)).Balance(), "a multisig coin too can leave the root by its value")

	alice, bob := w.user(1), w.user(2)
	require.Equal(t, account.Balance{Spendable: 4000, Costly: 17}, alice.Balance())
	require.Less(t, alice.pay(bob.payee(3000)).Fee, segment.Satoshi(50), "what counts as spendable is")
	w.rounds(2)
	require.Equal(t, []int{7}, alice.levels())
	alice.audit()
}

// Whatever its coins, the most that a wallet names can be sent, a mempool takes it, and a satoshi more is too much.
func TestNotEnoughNamesTheMostThatCanBeSent(t *testing.T) {
	testenv.Slow(t)
	rapid.Check(t, func(r *rapid.T) {
		var gifts []gift
		for range rapid.IntRange(1, 5).Draw(r, "coins") {
			value := rapid.OneOf(rapid.Int64Range(1, 1e12), rapid.Int64Range(700, 900), rapid.Int64Range(19_000, 19_200)).Draw(r, "value")
			gifts = append(gifts, gift{1, rapid.IntRange(0, 7).Draw(r, "level"), segment.Satoshi(value)})
		}
		w := newWorld(t, gifts...)
		few := func(c *account.Config) { c.Descriptors, c.Gap = c.Descriptors[:1], 1 }
		alice, to := w.user(1, few), w.user(2, few).payee(segment.MaxValue)
		anyFee := account.Options{MaxFee: segment.MaxValue}
		var short *account.FundsError
		_, err := alice.Quote(anyFee, to)
		require.ErrorAs(r, err, &short)
		if to.Amount = short.Most; to.Amount < 50 {
			return
		}
		require.Equal(r, short.Most, ct.Must(alice.QuoteAll(anyFee, to.Address)).Amount)
		_, err = alice.Quote(anyFee, account.Payee{Address: to.Address, Amount: to.Amount + 1})
		require.ErrorIs(r, err, account.ErrFunds)

		to.Amount = segment.Satoshi(rapid.OneOf(rapid.Just(int64(to.Amount)), rapid.Int64Range(50, int64(to.Amount))).Draw(r, "amount"))
		before := alice.Balance().Total()
		q, err := alice.Quote(anyFee, to)
		require.NoError(r, err)
		for _, tx := range ct.Must(alice.Sign(q, alice.seed)) {
			_, _, err := w.pool.Add(tx)
			require.NoError(r, err)
		}
		require.Equal(r, to.Amount, q.Amount)
		require.Equal(r, before-q.Amount-q.Fee, alice.Balance().Total())
	})
}

func TestSendingAllTakesOneTransactionAShard(t *testing.T) {
	w := newWorld(t, gift{1, 3, btc}, gift{1, 3, btc}, gift{1, 5, 30_000}, gift{1, 7, 500}, gift{1, 7, 100})
	alice, bob := w.user(1), w.user(2)
	q := alice.send(alice.QuoteAll(defaults, bob.payee(0).Address))
	require.Len(t, q.Parts, 3)
	require.Equal(t, 2*btc+30_600, q.Amount+q.Fee)
	w.rounds(2)
	require.Zero(t, alice.Balance())
	require.Equal(t, q.Amount, bob.Balance().Spendable)
	_, err := alice.QuoteAll(defaults, bob.payee(0).Address)
	require.ErrorIs(t, err, account.ErrFunds)
}

func TestManyCoinsTakeSeveralTransactionsThatFit(t *testing.T) {
	p := paramsWith(8, 8, slices.Repeat([]gift{{1, 7, 700}}, 200)...)
	p.MaxWeight = 40_000
	w := worldOf(t, p)
	alice, bob := w.user(1), w.user(2)
	require.Len(t, alice.pay(bob.payee(120_000)).Parts, 4)
	_, err := alice.Quote(defaults, slices.Repeat([]account.Payee{bob.payee(100)}, 160)...)
	require.ErrorContains(t, err, "160 payees, want at most")
}

func TestAFeeCanBeRaised(t *testing.T) {
	for name, quote := range map[string]func(alice *user, to address.Address) (account.Quote, error){
		"from the change": func(alice *user, to address.Address) (account.Quote, error) {
			return alice.Quote(defaults, account.Payee{Address: to, Amount: 20_000})
		},
		"from another coin": func(alice *user, to address.Address) (account.Quote, error) {
			return alice.Quote(defaults, account.Payee{Address: to, Amount: 29_975})
		},
		"from the amount": func(alice *user, to address.Address) (account.Quote, error) { return alice.QuoteAll(defaults, to) },
		"of a sweep":      func(alice *user, _ address.Address) (account.Quote, error) { return alice.QuoteSweep(defaults) },
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, gift{1, 7, 30_000}, gift{1, 7, 9000})
			alice, bob := w.user(1), w.user(2)
			first := alice.send(quote(alice, bob.payee(0).Address))
			least := alice.send(alice.QuoteRaise(defaults, first.Parts[0].Tx.ID()))
			require.InDelta(t, float64(first.Fee+9), float64(least.Fee), 6, "a few satoshis more, and no second toll")
			alice.restart()
			last := alice.send(alice.QuoteRaise(account.Options{Rate: 2000}, least.Parts[0].Tx.ID()))
			require.GreaterOrEqual(t, last.Fee, 2*segment.Satoshi(alice.Waiting()[0].Sample().Size))
			require.Equal(t, first.All, last.Amount < first.Amount)
			require.Equal(t, 1, w.pool.Len())

			w.rounds(2)
			require.Equal(t, last.Amount, bob.Balance().Total())
			require.Equal(t, 39_000-last.Amount-last.Fee, alice.Balance().Total())
			alice.audit()
		})
	}
}

func TestTheOriginalMayBeatItsReplacement(t *testing.T) {
	w := newWorld(t, gift{1, 3, btc})
	alice, bob := w.user(1), w.user(2)
	to := bob.payee(20_000)
	first := alice.pay(to)
	raised := ct.Must(alice.Sign(ct.Must(alice.QuoteRaise(defaults, first.Parts[0].Tx.ID())), alice.seed))[0]
	later := ct.Must(alice.Sign(ct.Must(alice.Quote(defaults, to)), alice.seed))[0]
	_, err := alice.QuoteRaise(defaults, raised.ID())
	require.ErrorContains(t, err, later.ID().String()+" spends its change")

	w.rounds(2)
	require.Equal(t, btc-20_000-first.Fee, alice.Balance().Total())
	alice.audit()
}

func TestAbandoningFreesTheCoins(t *testing.T) {
	w := newWorld(t, gift{1, 3, btc})
	alice, to := w.user(1), w.user(2).payee(20_000)
	sign := func(q account.Quote, err error) *hbs.Tx { return ct.Must(alice.Sign(ct.Must(q, err), alice.seed))[0] }
	first := sign(alice.Quote(defaults, to))
	sent := alice.Balance()
	require.NoError(t, alice.Abandon(sign(alice.QuoteRaise(defaults, first.ID())).ID()))
	require.Equal(t, []*hbs.Tx{first}, alice.Waiting())
	require.Equal(t, sent, alice.Balance())

	sign(alice.Quote(defaults, to))
	require.NoError(t, alice.Abandon(first.ID()))
	require.Equal(t, account.Balance{Spendable: btc}, alice.Balance())
	require.ErrorIs(t, alice.Abandon(first.ID()), account.ErrPayment)
}

func TestAQuoteWarnsOfThinShards(t *testing.T) {
	w := newWorld(t, gift{1, 3, btc})
	alice, bob := w.user(1, noPocket), w.user(2)
	o := account.Options{Thin: func(p shard.Position) bool { return p.Level > 5 }}
	require.Empty(t, ct.Must(alice.Quote(o, bob.payee(20_000))).Thin)
	require.Equal(t, []shard.Position{bob.Branch()}, ct.Must(alice.Quote(o, bob.payee(500), bob.payee(500))).Thin)
}

func TestBadPaymentsAreRefused(t *testing.T) {
	w := newWorld(t, gift{1, 3, btc})
	alice, bob := w.user(1), w.user(2)
	foreign := ct.Must(address.New(ct.NewHome(t, 2).Rules(), bob.MiningScript(), ct.Root))
	for _, to := range [][]account.Payee{
		nil, {{Amount: 1000}}, {bob.payee(0)}, {bob.payee(-5)}, {bob.payee(2)}, {bob.payee(segment.MaxValue), bob.payee(1000)}, {{Address: foreign, Amount: btc / 2}},
	} {
		_, err := alice.Quote(defaults, to...)
		require.ErrorIs(t, err, account.ErrPayment)
		require.Equal(t, len(to) > 0 && to[0].Address == foreign, errors.Is(err, address.ErrNetwork))
	}
	_, err := alice.Quote(account.Options{Rate: -1}, bob.payee(1000))
	require.ErrorIs(t, err, account.ErrPayment)
	_, err = alice.QuoteAll(defaults, foreign)
	require.ErrorIs(t, err, address.ErrNetwork)
	_, err = ct.Must(account.Open(w.Rules(), alice.config, ct.Must(alice.Save()))).Quote(defaults, bob.payee(1000))
	require.ErrorIs(t, err, account.ErrNotSynced)
}

func BenchmarkQuoteWith100000Coins(b *testing.B) {
	gifts := make([]gift, 100_000)
	for i := range gifts {
		gifts[i] = gift{1, 4 + i%4, segment.Satoshi(500 + i*7919%20_000)}
	}
	w := newWorld(b, gifts...)
	alice, bob := w.user(1), w.user(2)
	for name, to := range map[string]account.Payee{"coffee": bob.payee(15_000), "1000 coins": bob.payee(20_000_000)} {
		b.Run(name, func(b *testing.B) {
			var watch ct.Stopwatch
			for b.Loop() {
				watch.Time(func() { ct.Must(alice.Quote(defaults, to)) })
			}
			b.ReportMetric(1000*watch.CPU(), "cpu-ms/op")
		})
	}
}

func TestAnAbsurdRateIsRefused(t *testing.T) {
	w := newWorld(t, gift{1, 3, btc})
	alice, to := w.user(1), w.user(2).payee(1000)
	o := account.Options{Rate: math.MaxInt64}
	_, err := alice.Quote(o, to)
	require.Error(t, err)
	_, err = alice.QuoteAll(o, to.Address)
	require.Error(t, err)
}
