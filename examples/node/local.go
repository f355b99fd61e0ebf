package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/hbslib/go-hbs/examples/node/internal/bench"
	"github.com/hbslib/go-hbs/examples/node/internal/demo"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
)

// inTempDir removes the folder afterwards, whatever happens.
func inTempDir(use func(dir string) error) error {
	dir, err := os.MkdirTemp("", "hbs-net-")
	if err != nil {
		return err
	}
	return errors.Join(use(dir), os.RemoveAll(dir))
}

// pacedFlags take the structures in which every leaf mines at its own pace. The result has
// only a structure and a rule.
func pacedFlags(flags *flag.FlagSet) func() (testnet.Spec, error) {
	spec, spend := testnet.Spec{Structure: hbs.Concurrent}, spendFlag(flags)
	flags.Func("structure", "the network's `structure`: concurrent or merged (default concurrent)", func(text string) error {
		if spec.Structure.UnmarshalText([]byte(text)) != nil || !spec.Structure.Paced() {
			return errors.New("want concurrent or merged")
		}
		return nil
	})
	return func() (testnet.Spec, error) {
		err := spend(&spec)
		return spec, err
	}
}

func demoCommand(flags *flag.FlagSet) action {
	network := pacedFlags(flags)
	grow := flags.Bool("grow", false, "start with two levels, and have the miners vote the third open; takes -spend home-shard")
	check := flags.Bool("check", false, "end after the first payments; exit 0 only if all settled and all nodes agree")
	timeout := flags.Duration("timeout", 55*time.Second, "how long -check may take; with -grow the default is twice that")
	cheat := flags.Bool("cheat", false, "first forge a block, and show the nodes that do not hold its shard throw it out; needs -structure merged")
	page := flags.String("http", defaultHTTP, "loopback `address` for the page and the wallet commands; any port if it is taken")
	return func(ctx context.Context, _ []string, stdout io.Writer) error {
		if *grow && given(flags, "spend") == "" {
			_ = flags.Set("spend", testnet.HomeShard) // it is a rule
		}
		spec, err := network()
		switch err := cmp.Or(err, checkHTTP(*page)); {
		case err != nil:
			return usageError{err}
		case *cheat && spec.Structure != hbs.Merged:
			return usageError{fmt.Errorf("-cheat needs -structure merged: %v chains have no disputes", spec.Structure)}
		case *grow && (*cheat || spec.Spend != testnet.HomeShard):
			return usageError{errors.New("-grow needs -spend home-shard, and does not go with -cheat")}
		case *grow && given(flags, "timeout") == "":
			*timeout *= 2
		}
		if *check {
			var cancel context.CancelFunc
			ctx, cancel = context.WithTimeout(ctx, *timeout)
			defer cancel()
		}
		return inTempDir(func(dir string) error {
			err := demo.Run(ctx, dir, demo.Options{Structure: spec.Structure, Spend: spec.Spend, Grow: *grow, Page: *page, Check: *check, Cheat: *cheat}, stdout)
			if !*check && errors.Is(ctx.Err(), context.Canceled) { // Ctrl-C is how it ends
				fmt.Fprintln(stdout, "\nAll nodes have stopped.")
				return nil
			}
			return err
		})
	}
}

func benchCommand(flags *flag.FlagSet) action {
	var load bench.Load
	network := pacedFlags(flags)
	flags.IntVar(&load.Rate, "rate", 200, "`payments` to offer per second")
	flags.DurationVar(&load.Duration, "time", time.Minute, "how long to measure")
	return func(ctx context.Context, _ []string, stdout io.Writer) error {
		spec, err := network()
		if err := cmp.Or(err, load.Check()); err != nil {
			return usageError{err}
		}
		return inTempDir(func(dir string) error {
			result, err := bench.Run(ctx, spec.Structure, spec.Spend, dir, load, stdout)
			if err == nil {
				result.Print(stdout)
			}
			return err
		})
	}
}
