package main

import (
	"context"
	"errors"
	"flag"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/hbslib/go-hbs/examples/node/internal/p2p"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs/netfile"
	"github.com/hbslib/go-hbs/pow"
)

// initCommand gives the same file for the same flags all day, so that founders can check each other's.
func initCommand(flags *flag.FlagSet) action {
	f := netfile.New("", 2, 16, time.Now().UTC().Truncate(24*time.Hour), 10*time.Minute)
	f.MaxWeight = testnet.MaxWeight
	flags.StringVar(&f.Name, "name", "", "the network's `name`; required")
	flags.IntVar(&f.Levels, "levels", f.Levels, "the `levels` that are open at the start")
	flags.IntVar(&f.MaxLevels, "max-levels", f.MaxLevels, "the `levels` up to which miners can vote to open more, at most 24")
	flags.Func("interval", "the `time` between root blocks, in seconds or like 10m (default 600)", func(text string) (err error) {
		f.Interval, err = parseInterval(text)
		return err
	})
	flags.IntVar(&f.Window, "window", f.Window, "root `blocks` between changes of work, and in a vote")
	flags.TextVar(&f.Work, "work", pow.Work{}, "the first and least work per round, in `hashes` (default what one node's -mine does in an interval)")
	flags.Lookup("work").DefValue = ""
	flags.Func("fund", "give an address coins at genesis, as `ADDRESS=AMOUNT`; may be repeated", func(text string) error {
		fund, err := parseFund(text)
		f.Funds = append(f.Funds, fund)
		return err
	})
	flags.Func("subsidy", "the `coins` that a round mints at first (default 50)", func(text string) (err error) {
		if f.Emission.Initial = 0; text != "0" {
			f.Emission.Initial, err = testnet.ParseAmount(text)
		}
		return err
	})
	flags.Int64Var(&f.Emission.Halving, "halving", f.Emission.Halving, "root `blocks` after which the subsidy halves")
	flags.Int64Var(&f.Maturity, "maturity", f.Maturity, "root `blocks` before a reward can be paid out")
	flags.Int64Var(&f.PayoutInterval, "payout", f.PayoutInterval, "root `blocks` whose rewards are paid out together")
	flags.TextVar(&f.Start, "start", f.Start, "the `time` of genesis")
	prefix := flags.String("prefix", "", "the `letters` that start its addresses (default from the name)")
	flags.BoolVar(&f.Mainnet, "mainnet", false, "its coins are meant to have value, so wallets derive other keys than on test networks")
	flags.Func("seed", "`address` of a node that all others join; may be repeated", func(text string) error {
		f.Seeds = append(f.Seeds, text)
		_, err := p2p.ParsePeer(text)
		return err
	})
	return func(_ context.Context, _ []string, stdout io.Writer) error {
		if f.Name == "" {
			return usageError{errors.New("a network needs a -name")}
		}
		if given(flags, "max-levels") == "" {
			f.MaxLevels = max(f.MaxLevels, f.Levels)
		} else if given(flags, "levels") == "" {
			f.Levels = min(f.Levels, f.MaxLevels)
		}
		if given(flags, "work") == "" {
			f.Work = pow.NewWork(defaultHashRate * uint64(f.Interval/time.Second))
		}
		fitting := netfile.New(f.Name, f.Levels, f.MaxLevels, f.Start, f.Interval)
		f.Pace, f.LastPace, f.MaxFuture = fitting.Pace, fitting.LastPace, fitting.MaxFuture
		if f.AddressPrefix = *prefix; *prefix == "" {
			f.AddressPrefix = fitting.AddressPrefix
		}
		text, err := f.Encode()
		if err != nil {
			return usageError{err}
		}
		_, err = stdout.Write(text)
		return err
	}
}

func parseInterval(text string) (time.Duration, error) {
	if _, err := strconv.Atoi(text); err == nil {
		text += "s"
	}
	interval, err := time.ParseDuration(text)
	if err != nil || interval < time.Second {
		return 0, errors.New("want at least a second, such as 30, 30s or 10m")
	}
	return interval, nil
}

func parseFund(text string) (fund netfile.Fund, err error) {
	to, value, ok := strings.Cut(text, "=")
	if !ok || to == "" {
		return fund, errors.New("want ADDRESS=AMOUNT")
	}
	if err := fund.Address.UnmarshalText([]byte(to)); err != nil {
		return fund, err
	}
	fund.Amount, err = testnet.ParseAmount(value)
	return fund, err
}
