package wallet

import (
	"fmt"
	"slices"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/reward"
	"github.com/hbslib/go-hbs/segment"
)

// Sent is a transaction with the coins that it spends, by input.
type Sent struct {
	Tx   *hbs.Tx
	From []hbs.Coin
}

// Raise quotes a replacement for a transaction of this wallet that is stuck. It
// spends the same coins, so only one of the two can be mined, and takes the added
// fee from the change: the last coin, if that is the wallet's. Its rate is the
// one given, or what a mempool with [mempool.Config.ReplaceByFee] asks if that is more.
//
// A replacement cancels whatever spends the old outputs. To hurry a row of
// payments, raise the last: it pays for those before it.
//
// The original may still win, so a payment that leaves [Tracker.Waiting] is not always mined.
func (w *Wallet) Raise(terms Terms, stuck Sent, rate reward.Rate) (Quote, error) {
	return w.quote(terms, Payment{From: stuck.From, Rate: rate}, func(pl planner, p Payment) ([]draft, error) {
		return pl.raise(p, stuck.Tx)
	})
}

func (pl planner) raise(p Payment, tx *hbs.Tx) ([]draft, error) {
	spends := func(in *wire.TxIn, coin hbs.Coin) bool { return in.PreviousOutPoint == coin.OutPoint }
	if tx == nil || len(p.From) == 0 || !slices.EqualFunc(tx.Msg().TxIn, p.From, spends) || valueOf(p.From) < tx.Sample().Value {
		return nil, fmt.Errorf("%w: want a transaction and the coins that it spends", ErrPayment)
	}
	level, outputs := hbs.PlainLevel, tx.Msg().TxOut
	if marked, ok := tx.Level(); ok {
		level, outputs = marked, outputs[:len(outputs)-1]
	}
	for i, out := range outputs {
		coin, ok := tx.Coin(uint32(i))
		switch {
		case ok && i == len(outputs)-1 && pl.wallet.Owns(coin):
			p.ChangeHome, p.KeepShard = At(coin.Home), pl.staysPut(tx, coin)
		case ok:
			p.To = append(p.To, Output{coin.Script, coin.Value, At(coin.Home)})
		default:
			p.To = append(p.To, Output{Script: out.PkScript, Value: segment.Satoshi(out.Value)})
		}
	}
	paid, size, floor := valueOf(p.From)-tx.Sample().Value, tx.Sample().Size, pl.floor(level)
	was := reward.Rate((1000*int64(paid) + int64(size) - 1) / int64(size))
	p.Level, p.Rate = At(level), max(p.Rate, was+max(1, floor))
	drafts, err := pl.whole(p)
	if err != nil {
		return nil, err
	}
	if want := paid + mempool.LeastRaise(floor, signedSize(drafts[0].msg)); drafts[0].fee < want {
		return nil, fmt.Errorf("%w: the change of %v does not cover a fee of %d", ErrFunds, tx.ID(), want)
	}
	return drafts, nil
}
