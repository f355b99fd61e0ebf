package wallet_test

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/wallet"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/reward"
	"github.com/hbslib/go-hbs/segment"
)

// partSize is that of a signed transaction with one input, a payee, change and a marker.
const partSize = 241

// drawWallet returns terms of five levels, and coins that are worth up to a few fees.
func drawWallet(t *rapid.T, most int) (terms wallet.Terms, coins []hbs.Coin, total segment.Satoshi) {
	terms = wallet.Terms{Arity: 2, Levels: 5, Bands: make([]segment.Satoshi, 5)} // every amount suits level 0
	for range terms.Levels {
		terms.Floors = append(terms.Floors, reward.Rate(1000*rapid.IntRange(1, 40).Draw(t, "floor")))
	}
	terms.Floors[terms.Levels-1] = 1 // so that all change but a satoshi is worth keeping
	for i := range rapid.IntRange(1, most).Draw(t, "count") {
		coins = append(coins, coin(i, rapid.IntRange(1, 4).Draw(t, "home"), segment.Satoshi(rapid.IntRange(1, 60).Draw(t, "value")*997)))
		total += coins[i].Value
	}
	return terms, coins, total
}

func TestNoSetOfCoinsIsCheaperThanTheQuote(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		terms, coins, total := drawWallet(t, 15)
		amount := total * segment.Satoshi(rapid.IntRange(1, 100).Draw(t, "percent")) / 100
		least := segment.Satoshi(math.MaxInt64)
		for set := range 1 << len(coins) {
			var value, fee segment.Satoshi
			for i, c := range coins {
				if set>>i&1 == 1 {
					value, fee = value+c.Value, fee+terms.Floors[c.Home].Fee(partSize)
				}
			}
			if value-fee >= amount {
				least = min(least, fee)
			}
		}
		q, err := alice.Quote(terms, wallet.Payment{From: coins, To: toBob(amount)})
		if least == math.MaxInt64 && err != nil {
			require.ErrorIs(t, err, wallet.ErrFunds)
			return
		}
		require.NoError(t, err)
		require.LessOrEqual(t, q.Fee-1, least)
	})
}

// largestFirst returns the fee and the number of transactions of paying with the largest
// coins, and whether they are enough.
func largestFirst(terms wallet.Terms, coins []hbs.Coin, amount segment.Satoshi) (fee segment.Satoshi, count int, enough bool) {
	for _, c := range slices.SortedStableFunc(slices.Values(coins), func(a, b hbs.Coin) int { return cmp.Compare(b.Value, a.Value) }) {
		if each := terms.Floors[c.Home].Fee(partSize); amount > 0 && c.Value > each {
			amount, fee, count = amount-(c.Value-each), fee+each, count+1
		}
	}
	return fee, count, amount <= 0
}

func TestAQuoteKeepsUpWithLargestFirst(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		terms, coins, total := drawWallet(t, 200)
		amount := total * segment.Satoshi(rapid.IntRange(1, 70).Draw(t, "percent")) / 100
		if fee, count, enough := largestFirst(terms, coins, amount); enough {
			q := ct.Must(alice.Quote(terms, wallet.Payment{From: coins, To: toBob(amount)}))
			require.LessOrEqual(t, q.Fee-1, fee)
			require.LessOrEqual(t, len(q.Shards), count+16)
		}
	})
}

// minersPayment is nine tenths of the rewards of so many rounds at ten levels. A level has
// twice the blocks of the one above, each with a quarter of the reward and of the floor.
func minersPayment(rounds int) (terms wallet.Terms, p wallet.Payment) {
	terms = wallet.Terms{Arity: 2, Levels: 10}
	var total segment.Satoshi
	for level := range terms.Levels {
		value := 25 * segment.BTC >> (2 * level)
		terms.Floors, terms.Bands = append(terms.Floors, reward.Rate(max(1000, 1<<24>>(2*level)))), append(terms.Bands, value/2)
		for range rounds << level {
			p.From, total = append(p.From, coin(len(p.From), level, value)), total+value
		}
	}
	p.To = toBob(total / 10 * 9)
	return terms, p
}

func TestAMinerDoesNotPayWithThousandsOfSmallRewards(t *testing.T) {
	terms, p := minersPayment(4)
	fee, count, _ := largestFirst(terms, p.From, p.To[0].Value)
	q := ct.Must(alice.Quote(terms, p))
	require.LessOrEqual(t, q.Fee, fee)
	require.LessOrEqual(t, len(q.Shards), count+16)
}

func TestAShortfallNamesTheMostThatCanBePaid(t *testing.T) {
	most := regexp.MustCompile(`at most (\d+) after fees`)
	rapid.Check(t, func(t *rapid.T) {
		terms, coins, total := drawWallet(t, 8)
		for i := range coins {
			coins[i].Home = rapid.IntRange(0, 2).Draw(t, "level")
		}
		p := wallet.Payment{From: coins, Level: rapid.SampledFrom([]wallet.Level{{}, wallet.At(0), wallet.At(1)}).Draw(t, "at")}
		quote := rapid.SampledFrom([]func(wallet.Terms, wallet.Payment) (wallet.Quote, error){alice.Quote, alice.Gather}).Draw(t, "call")
		pay := func(amount segment.Satoshi) error {
			p.To = toBob(amount)
			_, err := quote(terms, p)
			return err
		}
		err := pay(total)
		require.ErrorIs(t, err, wallet.ErrFunds)
		reach := segment.Satoshi(ct.Must(strconv.Atoi(most.FindStringSubmatch(err.Error())[1])))
		require.ErrorIs(t, pay(reach+1), wallet.ErrFunds)
		if reach > 0 {
			require.NoError(t, pay(reach))
		}
	})
}

// BenchmarkQuote chooses among 102,300 rewards.
func BenchmarkQuote(b *testing.B) {
	terms, p := minersPayment(100)
	var q wallet.Quote
	for b.Loop() {
		q = ct.Must(alice.Quote(terms, p))
	}
	fee, count, _ := largestFirst(terms, p.From, p.To[0].Value)
	b.ReportMetric(float64(len(q.Shards)), "txs")
	b.ReportMetric(float64(count), "txs/largest-first")
	b.ReportMetric(float64(q.Fee)/float64(fee), "fee/largest-first")
}
