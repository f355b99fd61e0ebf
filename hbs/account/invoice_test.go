package account_test

import (
	"bytes"
	"errors"
	"slices"
	"sort"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/account"
	"github.com/hbslib/go-hbs/hbs/address"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/peer"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/internal/testenv"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// told returns the news of a user's only changed invoice, without its request.
func (u *user) told() account.Invoice {
	u.w.t.Helper()
	news := u.News()
	require.Len(u.w.t, news, 1)
	require.Equal(u.w.t, news, u.News(), "news stays until it is told")
	u.Told(news...)
	news[0].Request = address.Request{}
	return news[0]
}

func TestAnInvoiceGoesForthAndBack(t *testing.T) {
	w := newWorld(t, gift{1, 7, 50_000})
	alice, shop := w.user(1), w.user(2).onBranch()
	fork, part := w.fork(), alice.pay(shop.invoice(20_000)).Parts[0]
	w.mine(part.Shard)
	require.Empty(t, shop.News())

	arrival := ct.Must(w.Rules().NewArrival(part.Shard, ct.Output(part.Tx)))
	sighting := peer.Sighting{Arrival: arrival.ID(), Home: shop.at(5), Script: ct.Output(arrival).Script, Value: 20_000}
	shop.Notice(sighting, sighting)
	require.Equal(t, account.Invoice{Stage: account.Seen, Seen: 20_000}, shop.told())
	require.Equal(t, account.Balance{Seen: 20_000}, shop.Balance())
	w.rounds(1)
	w.mine(shop.at(5))
	require.Equal(t, account.Invoice{Stage: account.Arrived, Paid: 20_000}, shop.told())
	w.rounds(1)
	require.Empty(t, shop.News())
	w.rounds(1)
	shop.restart()
	require.Equal(t, account.Invoice{Stage: account.Settled, Paid: 20_000}, shop.told())
	shop.restart()
	require.Empty(t, shop.News())

	// On a longer root chain the payer has spent the coin otherwise.
	twin := fork.user(1)
	twin.send(twin.QuoteAll(defaults, twin.payee(0).Address))
	fork.rounds(4)
	w.adopt(fork)
	require.Equal(t, account.Invoice{Stage: account.Seen, Seen: 20_000}, shop.told())
	require.Empty(t, shop.Coins())
	w.rounds(13)
	require.Equal(t, account.Invoice{}, shop.told())
	require.Zero(t, shop.Balance())
	alice.audit()
}

func TestAShopIsToldOfTooLittleAndTooMuch(t *testing.T) {
	w := newWorld(t, gift{1, 7, 50_000})
	alice, shop := w.user(1), w.user(2)
	to := shop.invoice(20_000)
	to.Amount = 15_000
	w.mine(alice.pay(to).Parts[0].Shard)
	require.Equal(t, account.Invoice{Seen: 15_000, Short: 5000}, shop.told(), "a node that holds the payer's shard needs no notice")
	w.rounds(3)
	require.Equal(t, account.Invoice{Paid: 15_000, Short: 5000}, shop.told())
	alice.pay(to)
	w.rounds(2)
	require.Equal(t, account.Invoice{Stage: account.Arrived, Paid: 30_000, Excess: 10_000}, shop.told())
	w.rounds(1)
	require.Equal(t, account.Settled, shop.told().Stage)

	donation := shop.invoice(0)
	donation.Amount = 100
	alice.pay(donation)
	w.rounds(3)
	require.Equal(t, account.Invoice{Stage: account.Settled, Paid: 100}, shop.told())
}

func TestAMisplacedCoinPaysNoInvoice(t *testing.T) {
	w := newWorld(t, gift{1, 7, 900_000})
	alice, shop := w.user(1), w.user(2)
	script := shop.invoice(20_000).Address.Script()
	above := ct.Must(address.New(w.Rules(), script, shop.at(4)))
	beside := ct.Must(address.New(w.Rules(), script, ct.At(7, shop.Branch().Index^64)))
	alice.pay(account.Payee{Address: above, Amount: 20_000}, account.Payee{Address: beside, Amount: 20_000})
	w.rounds(3)
	require.Equal(t, account.Invoice{Misplaced: 40_000}, shop.told())
}

func TestAShopIsToldOfADispute(t *testing.T) {
	w := newWorld(t, gift{1, 7, 50_000})
	alice, shop := w.user(1), w.user(2).onBranch()
	alice.pay(shop.invoice(20_000))
	w.rounds(1)
	doubted := chain.Ref{Hash: w.Round().Anchor()}
	w.rounds(2)
	require.Equal(t, account.Settled, shop.told().Stage)

	ct.Must(shop.node.Doubt(doubted, nil))
	shop.sync()
	require.Equal(t, account.Invoice{Stage: account.Seen, Seen: 20_000, Disputed: true}, shop.told())
	w.rounds(5)
	require.Equal(t, account.Invoice{Stage: account.Arrived, Paid: 20_000, Disputed: true}, shop.told(), "the chain follows a long lead all the same")
	ct.Must(shop.node.Dismiss(doubted.Hash))
	shop.sync()
	require.Equal(t, account.Invoice{Stage: account.Settled, Paid: 20_000}, shop.told())
}

func TestAShopSeesAndSweeps400Invoices(t *testing.T) {
	testenv.Slow(t)
	var gifts []gift
	for customer := range byte(8) {
		gifts = append(gifts, gift{10 + customer, 3, 2 * btc})
	}
	w := newWorld(t, gifts...)
	shop := w.user(2, func(c *account.Config) { c.Gap = 400 }).onBranch()
	var takings segment.Satoshi
	for number := range byte(8) {
		customer := w.user(10 + number)
		for i := range 50 {
			takings += customer.pay(shop.invoice(300 << (i % 15))).Amount
		}
	}
	w.rounds(3)
	shop.Told(shop.News()[1:]...)
	require.Len(t, shop.News(), 1)
	shop.Told(shop.News()...)
	require.Len(t, slices.DeleteFunc(shop.Invoices(), func(i account.Invoice) bool { return i.Stage != account.Settled }), 400)
	require.Equal(t, account.Balance{Spendable: takings}, shop.Balance())

	q := shop.send(shop.QuoteSweep(defaults))
	w.rounds(1)
	require.Len(t, q.Parts, 4)
	require.Equal(t, []int{4, 5, 6, 7}, shop.levels())
	require.Less(t, q.Fee, takings/100_000)
	require.Empty(t, shop.News(), "spending a coin does not unpay its invoice")
	shop.audit()
}

func TestBadInvoicesUseUpNoAddress(t *testing.T) {
	shop := newWorld(t).user(2)
	for _, r := range []address.Request{{Amount: -1}, {Amount: segment.MaxValue + 1}, {Message: "\xff"}, {Label: strings.Repeat("x", 3000)}} {
		_, err := shop.NewInvoice(r)
		require.Error(t, err)
	}
	require.Equal(t, addressOf(shop, 0, 0), shop.payee(0).Address)
	_, ok := shop.Invoice(addressOf(shop, 0, 0))
	require.False(t, ok)
}

// shopWithAPast has a settled invoice, a refund that waits, and unpaid rewards.
func shopWithAPast(t *testing.T) (shop *user, refund account.Quote) {
	w := newWorld(t, gift{1, 7, 50_000})
	alice, shop := w.user(1), w.user(2)
	request := ct.Must(shop.NewInvoice(address.Request{Amount: 20_000, Message: "order 17"}))
	alice.pay(account.Payee{Address: request.Address, Amount: request.Amount})
	w.rounds(3)
	w.PayTo = shop.MiningScript()
	w.mine(shop.at(1))
	return shop, shop.send(shop.Quote(account.Options{Label: "refund"}, alice.payee(5000)))
}

func TestTheHistorySurvivesARestart(t *testing.T) {
	shop, refund := shopWithAPast(t)
	history := shop.History()
	require.Len(t, history, 2)
	require.Equal(t, account.Entry{
		ID: history[0].ID, Shard: shop.at(5), Time: history[0].Time, Amount: 20_000, Label: "order 17", State: account.Mined, Confirmations: 2,
	}, history[0])
	require.Equal(t, account.Entry{
		ID: refund.Parts[0].Tx.ID(), Shard: shop.at(5), Kind: account.Sent, Time: history[1].Time,
		Amount: -5000 - refund.Fee, Fee: refund.Fee, To: refund.Parts[0].To, Label: "refund",
	}, history[1])

	loaded := ct.Must(account.Open(shop.w.Rules(), shop.config, ct.Must(shop.Save())))
	require.Equal(t, history, loaded.History())
	require.Equal(t, shop.Balance(), loaded.Balance())
	require.Equal(t, shop.Invoices(), loaded.Invoices())
	require.Equal(t, shop.Waiting()[0].Encode(), loaded.Waiting()[0].Encode())
	require.Equal(t, addressOf(shop, 0, 1), ct.Must(loaded.NewAddress()))
}

func TestWhatTheFirstVersionSavedStillOpens(t *testing.T) {
	shop, _ := shopWithAPast(t)
	golden := ct.Golden(t, "saved-v1.txt", func() map[string][]byte { return map[string][]byte{"shop": ct.Must(shop.Save())} })
	loaded := ct.Must(account.Open(shop.w.Rules(), shop.config, golden["shop"]))
	history := loaded.History()
	require.Equal(t, []string{"order 17", "refund"}, []string{history[0].Label, history[1].Label})
	require.Equal(t, 15_000-history[1].Fee, loaded.Balance().Total()-loaded.Balance().Unpaid)
	require.Positive(t, loaded.Balance().Unpaid)
	require.Equal(t, account.Settled, loaded.Invoices()[0].Stage)
	require.Equal(t, history[1].ID, loaded.Waiting()[0].ID())
}

func TestForeignOrDamagedDataIsRefused(t *testing.T) {
	shop, _ := shopWithAPast(t)
	rules, saved := shop.w.Rules(), ct.Must(shop.Save())
	refused := func(rules *hbs.Rules, config account.Config, saved []byte, reason string) {
		t.Helper()
		_, err := account.Open(rules, config, saved)
		require.ErrorIs(t, err, account.ErrSaved)
		require.ErrorContains(t, err, reason)
	}
	refused(ct.NewHome(t, 2).Rules(), shop.config, saved, "of the network")
	refused(rules, shop.w.users[0].config, saved, "other descriptors")
	refused(rules, shop.config, saved[:len(saved)/2], "unexpected end")
	for reason, edit := range map[string][2]string{
		"version 2":      {`"version":1`, `"version":2`},
		"paid addresses": {`"paid":1`, `"paid":-1`},
		"has coins":      {`"Value":20000`, `"Value":-1`},
		"transaction 1":  {`"records":[`, `"records":[null,`},
		"invoice 1":      {`"invoices":[`, `"invoices":[{},`},
	} {
		refused(rules, shop.config, bytes.Replace(saved, []byte(edit[0]), []byte(edit[1]), 1), reason)
	}
}

func TestOneWrongDigitInSavedDataIsRefused(t *testing.T) {
	shop, _ := shopWithAPast(t)
	saved := bytes.Replace(ct.Must(shop.Save()), []byte(`"amount":20000`), []byte(`"amount":10000`), 1)
	_, err := account.Open(shop.w.Rules(), shop.config, saved)
	require.ErrorIs(t, err, account.ErrSaved)
}

// rescan makes a user read its coins from the logs.
func (u *user) rescan() {
	u.config.Gap++
	u.restart()
}

// arrivedInvoice returns a shop whose invoice is in a block that nothing covers, and a fork without that block.
func arrivedInvoice(t *testing.T) (shop *user, before *world) {
	w := newWorld(t, gift{1, 7, 50_000})
	alice, shop := w.user(1), w.user(2)
	alice.pay(shop.invoice(20_000))
	w.rounds(1)
	before = w.fork()
	w.mine(shop.at(5))
	return shop, before
}

func TestAnInvoiceThatAScanHasFoundLosesItsConfirmations(t *testing.T) {
	shop, _ := arrivedInvoice(t)
	fork := shop.w.fork()
	shop.w.rounds(1)
	shop.rescan()
	fork.mine(ct.Root, ct.Root, ct.Root)
	shop.w.adopt(fork)
	require.Equal(t, account.Arrived, shop.told().Stage, "no root block covers it")
	shop.w.rounds(2)
	require.Equal(t, account.Settled, shop.told().Stage)
}

func TestAnInvoiceThatAScanHasFoundSettlesHoweverLateItIsCovered(t *testing.T) {
	shop, _ := arrivedInvoice(t)
	shop.rescan()
	shop.w.mine(slices.Repeat([]shard.Position{ct.Root}, 14)...)
	shop.w.rounds(2)
	require.Equal(t, account.Settled, shop.told().Stage)
}

func TestAScanTakesAnOldInvoiceBack(t *testing.T) {
	shop, fork := arrivedInvoice(t)
	shop.w.rounds(14)
	shop.rescan()
	require.Equal(t, account.Settled, shop.told().Stage)
	for level := 5; level > 0; level-- {
		fork.take(fork.Build(shop.at(level)))
	}
	fork.mine(slices.Repeat([]shard.Position{ct.Root}, 20)...)
	shop.w.adopt(fork)
	require.Empty(t, shop.Coins())
	require.Equal(t, account.Seen, shop.told().Stage)
}

func TestAPayerMisplacesNoCoinAtTheEdgeOfABand(t *testing.T) {
	round := newWorld(t).Round()
	edge := segment.Satoshi(sort.Search(int(btc), func(value int) bool { return round.DefaultLevel(segment.Satoshi(value)) <= 6 }))
	for spare := range segment.Satoshi(12) {
		alice := newWorld(t, gift{1, 6, edge + 2*spare}).user(1)
		to := account.Payee{Address: ct.Must(address.New(alice.w.Rules(), append([]byte{0, 20}, make([]byte, 20)...), alice.Branch())), Amount: edge - 1}
		if q, err := alice.Quote(defaults, to); !errors.Is(err, account.ErrFunds) {
			require.Equal(t, 7, ct.Output(q.Parts[0].Tx).Home, "with %d to spare", 2*spare)
		}
	}
}
