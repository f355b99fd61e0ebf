package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"os"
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
	"github.com/hbslib/go-hbs/hbs/keys"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/hbs/wallet"
	"github.com/hbslib/go-hbs/segment"
)

func openWallet(file keyfile.Wallet) (*wallet.Wallet, error) {
	key, err := file.KeyOrCreate()
	if err != nil {
		return nil, err
	}
	return wallet.New(key)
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
	rules *hbs.Rules
	node  api.Client
	out   io.Writer
	// Under the home-shard rule it has a seed, and otherwise a wallet of one key.
	seed   *keys.Seed
	wallet *wallet.Wallet
	terms  wallet.Terms
}

func errHomeShardOnly(what string) error {
	return usageError{fmt.Errorf("%s needs a network under the home-shard rule", what)}
}

// A sessionAction is what a wallet's command does.
type sessionAction func(ctx context.Context, s session, operands []string) error

// walletAction declares the flags that all wallet commands share. A mistyped
// path must not look like an empty wallet, so only some may create the key.
func walletAction(flags *flag.FlagSet, create bool, act sessionAction) action {
	key, atNode := keyFlags(flags), nodeFlags(flags, act)
	return func(ctx context.Context, operands []string, stdout io.Writer) error {
		path := flags.Lookup("key").Value.String()
		if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) && !create {
			return fmt.Errorf("there is no key %s; the commands address, faucet and restore make one", path)
		}
		file, err := key(ctx)
		if err != nil {
			return err
		}
		return atNode(ctx, file, operands, stdout)
	}
}

// nodeFlags declares those that name a node, and returns what acts in a session with it.
func nodeFlags(flags *flag.FlagSet, act sessionAction) func(context.Context, keyfile.Wallet, []string, io.Writer) error {
	address := flags.String("node", "http://"+defaultHTTP, "`URL` of a node's API")
	timeout := flags.Duration("timeout", 5*time.Minute, "how long to wait in all")
	return func(ctx context.Context, key keyfile.Wallet, operands []string, stdout io.Writer) (err error) {
		ctx, cancel := context.WithTimeout(ctx, *timeout)
		defer cancel()
		s := session{node: api.Client("http://" + strings.TrimSuffix(strings.TrimPrefix(*address, "http://"), "/")), out: stdout}
		status, err := s.node.Status(ctx)
		if err != nil {
			return err
		}
		if s.rules, err = s.node.Rules(ctx, status); err != nil {
			return err
		}
		if s.rules.Params().Spend == hbs.HomeShard {
			if s.seed, err = key.SeedOrCreate(s.rules); err != nil {
				return err
			}
			return act(ctx, s, operands)
		}
		if s.wallet, err = openWallet(key); err != nil {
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

func faucetCommand(flags *flag.FlagSet) action {
	level := levelFlag(flags, "level", "the coin's home `level` (default by its value)")
	return walletAction(flags, true, func(ctx context.Context, s session, operands []string) error {
		value, err := testnet.ParseAmount(operands[0])
		if err != nil {
			return usageError{err}
		}
		drip := api.Drip{Value: value, Level: level(s.rules.FirstRound().DefaultLevel(value))}
		if s.seed == nil {
			drip.To = s.address()
		} else if drip.To, err = firstAddress(s.rules, s.seed, true); err != nil { // any node will do for that one
			return err
		}
		receipts, err := s.node.Faucet(ctx, drip)
		if err == nil {
			err = s.followAll(ctx, receipts, 1)
		}
		if err == nil {
			fmt.Fprintf(s.out, "Received %s at %s.\n", testnet.Amount(value), drip.To)
		}
		return err
	})
}

func historyCommand(flags *flag.FlagSet) action {
	return walletAction(flags, false, func(ctx context.Context, s session, _ []string) error {
		if s.seed == nil {
			return errHomeShardOnly("a history")
		}
		return s.history(ctx)
	})
}

func balanceCommand(flags *flag.FlagSet) action {
	return walletAction(flags, false, func(ctx context.Context, s session, _ []string) error { return s.balance(ctx) })
}

func (s session) balance(ctx context.Context) error {
	if s.seed != nil {
		return s.accountBalance(ctx)
	}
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
	if err := table.Flush(); err != nil || len(funds.Unreachable) == 0 {
		return err
	}
	return errors.New("the balance may be incomplete, since not every shard has answered")
}
