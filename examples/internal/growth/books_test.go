package growth

import (
	"testing"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/segment"
)

func TestTheBooksFindEachKindOfForgery(t *testing.T) {
	w, err := newWorld(Default(3))
	require.NoError(t, err)
	left, right := ct.At(1, 0), ct.At(1, 1)
	coin := w.users.purse[left][0]
	send := func(change func(*hbs.Coin)) *hbs.Tx {
		claimed := coin
		change(&claimed)
		return ct.Must(w.users.payer.Send(w.round, claimed, right))
	}
	payment := send(func(*hbs.Coin) {})
	arrival := ct.Must(w.rules.NewArrival(left, payment.Coins()[0]))
	richer := payment.Coins()[0]
	richer.Value += segment.BTC
	reward := hbs.Coin{OutPoint: wire.OutPoint{Index: 9}, Value: 1, Script: minersScript, Home: 1, Coinbase: true}

	for name, c := range map[string]struct {
		txs   []*hbs.Tx
		sound bool // the last of them
	}{
		"a payment":             {[]*hbs.Tx{payment}, true},
		"its arrival":           {[]*hbs.Tx{payment, arrival}, true},
		"a coin that never was": {[]*hbs.Tx{send(func(c *hbs.Coin) { c.OutPoint.Index++ })}, false},
		"more than a coin has":  {[]*hbs.Tx{send(func(c *hbs.Coin) { c.Value *= 2 })}, false},
		"away from home":        {[]*hbs.Tx{send(func(c *hbs.Coin) { c.Home = 0 })}, false},
		"a second spend":        {[]*hbs.Tx{payment, payment}, false},
		"no departure":          {[]*hbs.Tx{arrival}, false},
		"a second arrival":      {[]*hbs.Tx{payment, arrival, arrival}, false},
		"a richer arrival":      {[]*hbs.Tx{payment, ct.Must(w.rules.NewArrival(left, richer))}, false},
		"an unearned payout":    {[]*hbs.Tx{ct.Must(w.rules.NewPayout(left, 0, []hbs.Coin{reward}))}, false},
	} {
		k, sound := keepBooks(w.rules, &w.history, chainhash.Hash{}), false
		for _, tx := range c.txs {
			at, _ := tx.Shard()
			_, sound = k.enterTx(tx, at)
		}
		assert.Equal(t, c.sound, sound, name)
	}
}
