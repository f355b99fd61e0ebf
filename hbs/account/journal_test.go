package account_test

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs/account"
	"github.com/hbslib/go-hbs/hbs/address"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/segment"
)

// A disk has what an account has saved. Every user of these tests saves its changes after each sync.
type disk []byte

func (d *disk) write(data []byte, whole bool) error {
	if whole {
		*d = nil
	}
	*d = append(*d, data...)
	return nil
}

// checkDisk wants the changes to add up to the account.
func (u *user) checkDisk() {
	if _, measuring := u.w.t.(*testing.B); !measuring {
		require.NoError(u.w.t, u.SaveChanges(u.disk.write))
		require.Equal(u.w.t, string(ct.Must(u.Save())), string(ct.Must(ct.Must(account.Open(u.w.Rules(), u.config, u.disk)).Save())))
	}
}

func TestSavingCostsWhatHasChanged(t *testing.T) {
	w := newWorld(t, slices.Repeat([]gift{{1, 7, 5000}}, 500)...)
	alice := w.user(1)
	var sizes []int
	var failure error
	save := func() error {
		return alice.SaveChanges(func(data []byte, whole bool) error {
			if sizes = append(sizes, len(data)); failure != nil {
				return failure
			}
			return alice.disk.write(data, whole)
		})
	}
	require.NoError(t, save())
	require.Empty(t, sizes, "nothing has changed")

	alice.invoice(1000)
	failure = errors.New("disk full")
	require.ErrorIs(t, save(), failure)
	failure = nil
	require.NoError(t, save())
	require.Equal(t, sizes[0], sizes[1], "it comes again")
	require.Less(t, 100*sizes[0], len(alice.disk))
	alice.restart()
	require.Len(t, alice.Invoices(), 1)
}

func TestChangesNeverOutgrowTheAccount(t *testing.T) {
	w := newWorld(t, gift{1, 7, 5000})
	alice := w.user(1)
	w.rounds(30)
	require.Less(t, len(alice.disk), 3*len(ct.Must(alice.Save())))
}

func TestDamagedChangesAreRefused(t *testing.T) {
	w := newWorld(t, slices.Repeat([]gift{{1, 7, 5000}}, 20)...)
	alice := w.user(1)
	for range 2 {
		alice.invoice(1234)
		alice.sync()
	}
	lines := bytes.Split(alice.disk, []byte("\n"))
	require.Len(t, lines, 3)
	for name, damaged := range map[string][]byte{
		"a line lost": slices.Concat(lines[0], []byte("\n"), lines[2]),
		"a digit":     bytes.Replace(alice.disk, []byte(`"amount":1234`), []byte(`"amount":1235`), 1),
		"cut short":   alice.disk[:len(alice.disk)-5],
	} {
		_, err := account.Open(w.Rules(), alice.config, damaged)
		require.ErrorIs(t, err, account.ErrSaved, name)
	}
}

func TestDerivingKeysCanBeInterrupted(t *testing.T) {
	w, stop := newWorld(t, gift{1, 3, btc}), errors.New("shutting down")
	alice, bob := w.user(1), w.user(2)
	alice.pay(account.Payee{Address: addressOf(bob, 0, 19), Amount: 500}, account.Payee{Address: addressOf(bob, 0, 39), Amount: 500})
	w.rounds(2)

	config, failure := bob.config, stop
	config.Interrupt = func() error { return failure }
	_, err := account.Open(w.Rules(), config, nil)
	require.Equal(t, stop, err)

	failure = nil
	restored := ct.Must(account.Open(w.Rules(), config, nil))
	failure = stop
	require.Equal(t, stop, restored.Sync(w.Chain))
	failure = nil
	require.NoError(t, restored.Sync(w.Chain))
	require.Equal(t, bob.Coins(), restored.Coins())
}

// The account has a record for each coin, as after 100,000 payments.
func BenchmarkSaveOneChangeWith100000Coins(b *testing.B) {
	w := newWorld(b, slices.Repeat([]gift{{1, 7, 5000}}, 100_000)...)
	shop := w.user(1)
	for name, save := range map[string]func() error{
		"whole":   func() error { return shop.disk.write(ct.Must(shop.Save()), true) },
		"changes": func() error { shop.disk = nil; return shop.SaveChanges(shop.disk.write) },
	} {
		b.Run(name, func(b *testing.B) {
			var watch ct.Stopwatch
			request := ct.Must(shop.NewInvoice(address.Request{}))
			for amount := segment.Satoshi(1); b.Loop(); amount++ {
				shop.Told(account.Invoice{Request: request, Seen: amount})
				watch.Time(func() { require.NoError(b, save()) })
			}
			b.ReportMetric(1000*watch.CPU(), "cpu-ms/op")
			b.ReportMetric(float64(len(shop.disk)), "bytes")
		})
	}
}
