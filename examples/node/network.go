package main

import (
	"errors"
	"flag"
	"fmt"
	"slices"

	"github.com/hbslib/go-hbs/examples/node/internal/store"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
)

// given returns the first of these flags that is on the command line, or "".
func given(flags *flag.FlagSet, names ...string) (first string) {
	flags.Visit(func(f *flag.Flag) {
		if first == "" && slices.Contains(names, f.Name) {
			first = f.Name
		}
	})
	return first
}

// spendFlag returns a function that completes a spec once its structure is known.
func spendFlag(flags *flag.FlagSet) func(*testnet.Spec) error {
	var rule hbs.SpendRule
	flags.Func("spend", "the network's spend `rule`; home-shard takes the merged structure (default the structure's own)", func(text string) (err error) {
		if rule, err = hbs.ParseSpendRule(text); err != nil {
			return errors.New("want home-shard, home-level or any-level")
		}
		return nil
	})
	return func(spec *testnet.Spec) error {
		if given(flags, "spend") == "" {
			return nil
		}
		if rule == hbs.HomeShard && given(flags, "structure") == "" {
			spec.Structure = hbs.Merged
		}
		if rule == hbs.HomeShard && spec.Structure == hbs.Merged {
			spec.Spend = testnet.HomeShard
		} else if own, _ := hbs.TestParams(spec.Structure, 1); rule != own.Spend {
			return fmt.Errorf("-spend %s does not go with -structure %v, whose rule is %s", rule.Name(), spec.Structure, own.Spend.Name())
		}
		return nil
	}
}

// networkFlags returns a function that gives the network of a node: that of its file, or
// of the file that its folder remembers, or else the built-in one.
func networkFlags(flags *flag.FlagSet) func(dir string) (testnet.Spec, error) {
	spec, spend := testnet.Default(), spendFlag(flags)
	flags.TextVar(&spec.Structure, "structure", spec.Structure, "the network's `structure`: stack, hybrid, tree, concurrent or merged")
	flags.IntVar(&spec.Levels, "levels", spec.Levels, "the network's levels, 1 to 6")
	flags.IntVar(&spec.MaxLevels, "max-levels", 0, "the `levels` up to which miners can vote to open more; needs -spend home-shard (default -levels)")
	flags.IntVar(&spec.Interval, "interval", spec.Interval, "the network's `seconds` between root blocks, 1 to 600")
	flags.Uint64Var(&spec.Work, "work", spec.Work, "the network's first and least work per round, in `hashes`")
	path := flags.String("params", "", "the network's `file`, from node init, in place of the built-in test network; the folder remembers it")
	return func(dir string) (testnet.Spec, error) {
		builtIn := given(flags, "structure", "spend", "levels", "max-levels", "interval", "work")
		switch {
		case given(flags, "params") != "" && builtIn != "":
			return spec, fmt.Errorf("-%s is for the built-in network, and -params names another", builtIn)
		case given(flags, "params") != "":
			return testnet.ReadFile(*path)
		case builtIn == "":
			if found, err := store.Read(dir); found.Network.Launched() {
				return found.Network, err
			}
		}
		if spec.MaxLevels == spec.Levels { // one network has one spec
			spec.MaxLevels = 0
		}
		err := spend(&spec)
		return spec, err
	}
}
