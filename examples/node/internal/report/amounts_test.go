package report_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/examples/node/internal/report"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/hbs/wallet"
	"github.com/hbslib/go-hbs/segment"
)

func TestAPaymentTellsWhatItPaidAndItsFee(t *testing.T) {
	l, leaf, other := nt.Ledger(nt.Spec(hbs.Concurrent), nt.At(0, 0)), nt.At(2, 0), nt.At(2, 3)
	amounts := func(tx *hbs.Tx, funds segment.Satoshi) peer.Amounts {
		return peer.Amounts{Paid: new(tx.Coins()[0].Value), Fee: new(funds - tx.Coins()[0].Value - tx.Coins()[1].Value)}
	}
	first := nt.Pay(l.Rules(), leaf, 0, nt.Wallet(2), segment.BTC, other)
	nt.Must(l.AddTx(first))
	require.Equal(t, amounts(first, testnet.FaucetValue), nt.Trace(l, first).Amounts)
	blocks := nt.Mine(t, l, leaf, nt.At(1, 0), nt.At(0, 0))
	require.Equal(t, amounts(first, testnet.FaucetValue), nt.Must(new(report.Feed).Latest(l))[0].Amounts)
	require.Zero(t, nt.Trace(l, blocks[0].Txs[0]).Amounts, "a reward")

	// This one pays its own wallet, from a coin that comes with a proof.
	coin := first.Coins()[0]
	second := nt.Must(nt.Wallet(2).Pay(l.Round(), wallet.Payment{From: []hbs.Coin{coin}, To: []wallet.Output{{Script: coin.Script, Value: 70_000}}}))
	nt.Must(l.AddTx(second))
	nt.Mine(t, l, other)
	require.Equal(t, amounts(second, coin.Value), nt.Trace(l, second).Amounts)
}
