package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/examples/node/internal/api"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/wallet"
	"github.com/hbslib/go-hbs/reward"
	"github.com/hbslib/go-hbs/segment"
)

func payCommand(flags *flag.FlagSet) action {
	level := levelFlag(flags, "level", "`level` at which to have it mined (default by the amount)")
	home := levelFlag(flags, "home", "`level` at which the receiver can spend it (default the same)")
	confirmations, rate := confirmationsFlag(flags), rateFlag(flags)
	bill := bill{limit: segment.MaxValue}
	maxFeeFlag(flags, &bill.limit, "no limit, and under the home-shard rule 1% or 0.0001")
	return walletAction(flags, false, func(ctx context.Context, s session, operands []string) error {
		if s.seed != nil {
			order, err := s.orderOf(operands)
			if name := given(flags, "level", "home"); name != "" {
				err = fmt.Errorf("-%s has no use under the home-shard rule, where the address and the amount decide", name)
			}
			if err != nil {
				return usageError{err}
			}
			if order.Rate = *rate; given(flags, "max-fee") != "" {
				order.MaxFee = bill.limit
			}
			return s.accountPay(ctx, order, *confirmations)
		}
		if len(operands) == 1 || operands[1] == "all" {
			return errHomeShardOnly("paying a request, or all,")
		}
		to, addressErr := testnet.ParseAddress(operands[0])
		value, amountErr := testnet.ParseAmount(operands[1])
		if err := cmp.Or(addressErr, amountErr); err != nil {
			return usageError{err}
		}
		at := level(s.rules.FirstRound().DefaultLevel(value))
		order := wallet.Payment{To: []wallet.Output{{Script: to, Value: value, Home: wallet.At(home(at))}}, Level: wallet.At(at), KeepShard: true, Rate: *rate}
		sent, err := s.sign(ctx, order, at, &bill)
		if err != nil {
			return err
		}
		if err := s.send(ctx, sent, *confirmations, &bill); err != nil {
			return err
		}
		fmt.Fprintf(s.out, "%s %s to %s at level %d.\nThe fee was %s.\n", outcome(*confirmations), testnet.Amount(value), testnet.Address(to), at, testnet.Amount(bill.total))
		return nil
	})
}

func raiseCommand(flags *flag.FlagSet) action {
	var order api.Order
	confirmations, rate := confirmationsFlag(flags), rateFlag(flags)
	maxFeeFlag(flags, &order.MaxFee, "1% or 0.0001")
	return walletAction(flags, false, func(ctx context.Context, s session, operands []string) error {
		if s.seed == nil {
			return errHomeShardOnly("raising a fee")
		}
		id, err := chainhash.NewHashFromStr(operands[0])
		if err != nil || len(operands[0]) != chainhash.MaxHashStringSize || *id == (chainhash.Hash{}) {
			return usageError{fmt.Errorf("ID %.70q, want the 64 hex digits that pay and history print", operands[0])}
		}
		order.Raise, order.Rate = *id, *rate
		return s.accountPay(ctx, order, *confirmations)
	})
}

func confirmationsFlag(flags *flag.FlagSet) *int {
	return flags.Int("confirmations", 1, "root blocks to wait for; 0 returns once its shard has taken it")
}

func maxFeeFlag(flags *flag.FlagSet, limit *segment.Satoshi, fallback string) {
	flags.Func("max-fee", "send nothing if the fees would be over this `amount` of coins (default "+fallback+")", func(text string) (err error) {
		*limit, err = testnet.ParseAmount(text)
		return err
	})
}

func rateFlag(flags *flag.FlagSet) *reward.Rate {
	rate := new(reward.Rate)
	flags.Func("fee-rate", "pay at least this `amount` of coins for 1,000 bytes (default the least that nodes take)", func(text string) error {
		value, err := testnet.ParseAmount(text)
		*rate = reward.Rate(value)
		return err
	})
	return rate
}

func outcome(confirmations int) string {
	if confirmations <= 0 {
		return "Sent"
	}
	return "Paid"
}

// A bill adds up the fees of one payment.
type bill struct{ total, limit segment.Satoshi }

func (b *bill) allow(fee segment.Satoshi) error {
	if b.total+fee > b.limit {
		return fmt.Errorf("not paid: the fee would be %s, and -max-fee is %s", testnet.Amount(b.total+fee), testnet.Amount(b.limit))
	}
	return nil
}

// sign first moves coins to the order's level, if too few are at home there.
func (s session) sign(ctx context.Context, order wallet.Payment, level int, b *bill) ([]wallet.Sent, error) {
	quote, err := s.quote(ctx, &order)
	if errors.Is(err, wallet.ErrFunds) && !s.terms.AnyLevel {
		if err := s.gather(ctx, order, level, b); err != nil {
			return nil, err
		}
		// A rival root block can uncover the moves again for a moment.
		err = api.Poll(ctx, func() error {
			err := s.renewFloors(ctx)
			if err == nil {
				quote, err = s.quote(ctx, &order)
			}
			return err
		})
	}
	if err := cmp.Or(err, b.allow(quote.Fee)); err != nil {
		return nil, err
	}
	b.total += quote.Fee
	return s.signQuote(quote, order.From)
}

func (s session) renewFloors(ctx context.Context) error {
	status, err := s.node.Status(ctx)
	copy(s.terms.Floors, status.FeeRates)
	return err
}

// signQuote returns each transaction with those of the offered coins that it spends.
func (s session) signQuote(quote wallet.Quote, offered []hbs.Coin) ([]wallet.Sent, error) {
	txs, err := s.wallet.Sign(quote)
	coins := make(map[wire.OutPoint]hbs.Coin, len(offered))
	for _, coin := range offered {
		coins[coin.OutPoint] = coin
	}
	sent := make([]wallet.Sent, len(txs))
	for i, tx := range txs {
		sent[i].Tx = tx
		for _, in := range tx.Msg().TxIn {
			sent[i].From = append(sent[i].From, coins[in.PreviousOutPoint])
		}
	}
	return sent, err
}

// quote offers the order the wallet's coins. Those that no root block covers, such
// as the change of the last payment, are used only if the others will not do.
func (s session) quote(ctx context.Context, order *wallet.Payment) (quote wallet.Quote, err error) {
	funds, err := s.funds(ctx)
	if err != nil {
		return quote, err
	}
	for _, eager := range []bool{false, true} {
		order.From = funds.Usable(s.wallet.Script(), eager)
		if quote, err = s.wallet.Quote(s.terms, *order); !errors.Is(err, wallet.ErrFunds) {
			break
		}
	}
	return quote, err
}

// gather moves nothing unless the bill also has room for the payment itself.
func (s session) gather(ctx context.Context, order wallet.Payment, level int, b *bill) error {
	quote, err := s.wallet.Gather(s.terms, order)
	if err != nil {
		return err
	}
	moves, err := s.signQuote(quote, order.From)
	if err != nil {
		return err
	}
	for _, move := range moves {
		order.From = append(order.From, move.Tx.Coins()...) // what they spend is on other levels
	}
	trial, err := s.wallet.Quote(s.terms, order)
	if err := cmp.Or(err, b.allow(quote.Fee+trial.Fee)); err != nil {
		return err
	}
	b.total = quote.Fee
	fmt.Fprintf(s.out, "Too little is at home on level %d, so coins move there first, for a fee of %s.\n", level, testnet.Amount(b.total))
	return s.send(ctx, moves, 1, b)
}
