package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"

	"github.com/hbslib/go-hbs/examples/node/internal/api"
	"github.com/hbslib/go-hbs/examples/node/internal/payer"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/wallet"
)

func payCommand(flags *flag.FlagSet) action {
	level := levelFlag(flags, "level", "`level` at which to have it mined (default by the amount)")
	home := levelFlag(flags, "home", "`level` at which the receiver can spend it (default the same)")
	confirmations := flags.Int("confirmations", 1, "root blocks to wait for; 0 returns once its shard has taken it")
	return walletAction(flags, false, func(ctx context.Context, s session, operands []string) error {
		to, addressErr := testnet.ParseAddress(operands[0])
		value, amountErr := testnet.ParseAmount(operands[1])
		if err := cmp.Or(addressErr, amountErr); err != nil {
			return usageError{err}
		}
		order := payer.Order{To: to, Value: value, Level: level(s.Rules.FirstRound().DefaultLevel(value))}
		order.Home = home(order.Level)
		txs, err := s.sign(ctx, order)
		if err != nil {
			return err
		}
		if err := s.send(ctx, txs, *confirmations); err != nil {
			return err
		}
		verb := "Paid"
		if *confirmations <= 0 {
			verb = "Sent"
		}
		fmt.Fprintf(s.out, "%s %s to %s at level %d.\n", verb, testnet.Amount(value), testnet.Address(to), order.Level)
		return nil
	})
}

// sign first moves coins to the order's level, if too few are at home there.
func (s session) sign(ctx context.Context, order payer.Order) ([]*hbs.Tx, error) {
	coins, err := s.coins(ctx)
	if err != nil {
		return nil, err
	}
	txs, err := s.Pay(coins, order)
	if !errors.Is(err, wallet.ErrFunds) {
		return txs, err
	}
	moves, err := s.Gather(coins, order)
	if err != nil {
		return nil, err
	}
	fmt.Fprintf(s.out, "Too little is at home on level %d, so coins move there first.\n", order.Level)
	if err := s.send(ctx, moves, 1); err != nil {
		return nil, err
	}
	// A rival root block can uncover the moves again for a moment.
	err = api.Poll(ctx, func() error {
		if coins, err = s.coins(ctx); err == nil {
			txs, err = s.Pay(coins, order)
		}
		return err
	})
	return txs, err
}

func (s session) send(ctx context.Context, txs []*hbs.Tx, confirmations int) error {
	for i, tx := range txs {
		receipt, err := s.node.Deliver(ctx, tx)
		if err != nil {
			return fmt.Errorf("transaction %d of %d, %v: %w", i+1, len(txs), tx.ID(), err)
		}
		fmt.Fprintf(s.out, "%v is queued in shard %v\n", receipt.ID, receipt.Shard)
	}
	for _, tx := range txs {
		if err := s.follow(ctx, tx.ID(), tx, confirmations); err != nil {
			return fmt.Errorf("sent, and may still settle: %w", err)
		}
	}
	return nil
}
