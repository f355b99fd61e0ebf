package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/examples/node/internal/api"
	"github.com/hbslib/go-hbs/examples/node/internal/keyfile"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/hbs/wallet"
	"github.com/hbslib/go-hbs/segment"
)

func openWallet(path string) (*wallet.Wallet, error) {
	key, err := keyfile.ReadOrCreate(path)
	if err != nil {
		return nil, err
	}
	return wallet.New(key)
}

func keyFlag(flags *flag.FlagSet) *string {
	return flags.String("key", filepath.Join(defaultDir, walletFile), "the wallet's key `file`")
}

// levelFlag returns a function that gives the flag's value, or else a fallback.
func levelFlag(flags *flag.FlagSet, name, usage string) func(fallback int) int {
	var chosen *int
	flags.Func(name, usage, func(text string) error {
		level, err := strconv.Atoi(text)
		if chosen = &level; err != nil {
			return errors.New("want a number")
		}
		return nil
	})
	return func(fallback int) int {
		if chosen == nil {
			return fallback
		}
		return *chosen
	}
}

// A session is a wallet at a node. The key never leaves this process.
type session struct {
	wallet *wallet.Wallet
	rules  *hbs.Rules
	terms  wallet.Terms
	node   api.Client
	out    io.Writer
}

// walletAction declares the flags that all wallet commands share. A mistyped
// path must not look like an empty wallet, so only some may create the key.
func walletAction(flags *flag.FlagSet, create bool, act func(context.Context, session, []string) error) action {
	key := keyFlag(flags)
	address := flags.String("node", "http://"+defaultHTTP, "`URL` of a node's API")
	timeout := flags.Duration("timeout", 5*time.Minute, "how long to wait in all")
	return func(ctx context.Context, operands []string, stdout io.Writer) (err error) {
		ctx, cancel := context.WithTimeout(ctx, *timeout)
		defer cancel()
		s := session{node: api.Client("http://" + strings.TrimSuffix(strings.TrimPrefix(*address, "http://"), "/")), out: stdout}
		if _, err := keyfile.Read(*key); errors.Is(err, fs.ErrNotExist) && !create {
			return fmt.Errorf("there is no key %s; the commands address and faucet make one", *key)
		}
		status, err := s.node.Status(ctx)
		if err != nil {
			return err
		}
		if s.rules, err = status.Network.Rules(); err != nil || s.rules.Genesis() != status.Genesis || len(status.FeeRates) != status.Network.Levels {
			return fmt.Errorf("%s runs no network that this release knows", s.node)
		}
		if s.wallet, err = openWallet(*key); err != nil {
			return err
		}
		s.terms = wallet.TermsOf(s.rules.FirstRound())
		s.terms.Floors = status.FeeRates // nothing else changes on these networks
		return act(ctx, s, operands)
	}
}

func (s session) address() string { return testnet.Address(s.wallet.Script()) }

func (s session) funds(ctx context.Context) (peer.Funds, error) {
	funds, err := s.node.Funds(ctx, s.address())
	if len(funds.Unreachable) > 0 {
		fmt.Fprintf(s.out, "No node answers for the shards %v. Their coins are left out.\n", funds.Unreachable)
	}
	return funds, err
}

func (s session) follow(ctx context.Context, id chainhash.Hash, tx *hbs.Tx, confirmations int) error {
	if confirmations <= 0 {
		return nil
	}
	_, err := s.node.Follow(ctx, id, tx, confirmations, func(p peer.Payment, step peer.Step) {
		fmt.Fprintf(s.out, "%.12s… %s\n", id.String(), api.Describe(p, step))
	})
	return err
}

func addressCommand(flags *flag.FlagSet) action {
	key := keyFlag(flags)
	return func(_ context.Context, _ []string, stdout io.Writer) error {
		w, err := openWallet(*key)
		if err == nil {
			fmt.Fprintln(stdout, testnet.Address(w.Script()))
		}
		return err
	}
}

func faucetCommand(flags *flag.FlagSet) action {
	level := levelFlag(flags, "level", "the coin's home `level` (default by its value)")
	return walletAction(flags, true, func(ctx context.Context, s session, operands []string) error {
		value, err := testnet.ParseAmount(operands[0])
		if err != nil {
			return usageError{err}
		}
		receipts, err := s.node.Faucet(ctx, api.Drip{To: s.address(), Value: value, Level: level(s.rules.FirstRound().DefaultLevel(value))})
		if err != nil {
			return err
		}
		for _, receipt := range receipts {
			fmt.Fprintf(s.out, "%v is queued in shard %v\n", receipt.ID, receipt.Shard)
			if err := s.follow(ctx, receipt.ID, nil, 1); err != nil {
				return err
			}
		}
		fmt.Fprintf(s.out, "Received %s at %s.\n", testnet.Amount(value), s.address())
		return nil
	})
}

func balanceCommand(flags *flag.FlagSet) action {
	return walletAction(flags, false, func(ctx context.Context, s session, _ []string) error {
		funds, err := s.funds(ctx)
		if err != nil {
			return err
		}
		coins := slices.Concat(funds.Coins, funds.Queued)
		fmt.Fprintln(s.out, s.address())
		table := tabwriter.NewWriter(s.out, 0, 0, 2, ' ', tabwriter.AlignRight)
		row := func(name any, counts func(peer.Coin) bool) {
			number, sums := 0, make(map[bool]segment.Satoshi)
			for _, coin := range coins {
				if counts(coin) {
					number++
					sums[coin.Spendable] += coin.Value
				}
			}
			fmt.Fprintf(table, "%v\t%d\t%s\t%s\t\n", name, number, testnet.Amount(sums[true]), testnet.Amount(sums[false]))
		}
		fmt.Fprint(table, "level\tcoins\tspendable\tpending\t\n")
		for level := range s.terms.Floors {
			row(level, func(coin peer.Coin) bool { return coin.Home == level })
		}
		row("all", func(peer.Coin) bool { return true })
		return table.Flush()
	})
}
