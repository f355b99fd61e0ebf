// Simulate runs a network of real nodes in virtual time, and sets what it
// measures beside the formulas of arXiv:2404.14958 and a flat Bitcoin chain.
//
//	go run ./examples/simulate [-structure NAME] [-spend RULE] [-levels N] [-json] [-html FILE]
//	go run ./examples/simulate -params FILE [-json] [-html FILE]
//	go run ./examples/simulate -grow [-levels N] [-seed N] [-json] [-html FILE]
//	go run ./examples/simulate -chaos [-seed N] [-seeds K] [-spend RULE] [-json]
//
// See docs/programs/simulator.md and docs/programs/chaos.md.
package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"strings"

	"github.com/hbslib/go-hbs/examples/internal/cli"
	"github.com/hbslib/go-hbs/examples/internal/growth"
	"github.com/hbslib/go-hbs/examples/internal/onebranch"
	"github.com/hbslib/go-hbs/examples/internal/progress"
	"github.com/hbslib/go-hbs/examples/internal/report"
	"github.com/hbslib/go-hbs/examples/internal/sim"
	"github.com/hbslib/go-hbs/hbs"
)

const usage = `Usage: simulate [flags]

Runs real chains, mempools and routers in virtual time, and sets what it measures
beside the formulas of arXiv:2404.14958 and a flat Bitcoin chain. The time to
find a block, the hash rates and the links are modelled.

`

type command struct {
	cli.Program
	config sim.Config
	flags  *flag.FlagSet
	json   bool
	html   string
	params string
	branch bool
	town   bool
	chaos  bool
	grow   bool
	vote   string
	seeds  int
	spend  *hbs.SpendRule // nil unless it is given
}

func main() {
	// Nearly all that a run allocates for good is the nodes' chains. Left alone, the
	// collector would let the heap grow to twice their size.
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(sim.MaxMemory)
	}
	os.Exit(run(os.Args[1:], os.Stdout, os.Stderr))
}

func run(args []string, stdout, stderr io.Writer) int {
	c := command{
		Program: cli.Program{Name: "simulate", Usage: usage, Stdout: stdout, Stderr: stderr},
		config:  sim.Default(),
		flags:   flag.NewFlagSet("simulate", flag.ContinueOnError),
	}
	c.config.Register(c.flags)
	c.flags.BoolVar(&c.json, "json", false, "print one JSON object instead of tables")
	c.flags.StringVar(&c.html, "html", "", "also write a page with charts to `file`")
	c.flags.StringVar(&c.params, "params", "", "run the network of a `file`, as node init writes it, in place of -structure, -spend and -levels")
	c.flags.BoolVar(&c.branch, "one-branch", false, fmt.Sprintf("measure one pruned node of a merged tree of any depth, for up to %d rounds", onebranch.MaxRounds))
	c.flags.BoolVar(&c.town, "town", false, "run a shop and its four workers for a year, on real chains and wallets of a merged tree")
	c.flags.BoolVar(&c.chaos, "chaos", false, "run peer engines through the faults and attacks that each seed draws, and check their promises")
	c.flags.BoolVar(&c.grow, "grow", false, "grow one network from 3 nodes and 2 levels under rising load and attack, and audit it (default -levels 8 -nodes 256 -attacker 0.1)")
	c.flags.StringVar(&c.vote, "vote", growth.VoteAuto, "how the honest miners of -grow `vote` on the next level: auto, yes or no")
	c.flags.IntVar(&c.seeds, "seeds", 0, fmt.Sprintf("make so many runs, from -seed on: of -chaos, or up to %d whose disputes are pooled", sim.MaxSeeds))
	c.flags.Func("spend", "spend `rule` of a merged tree: home-level or home-shard (default: the first; -chaos draws one for each seed, and -town runs both)", func(name string) error {
		rule, err := hbs.ParseSpendRule(name)
		c.spend = &rule
		return err
	})
	return c.Run(c.flags, args, c.check, c.execute)
}

func (c *command) check(args []string) (err error) {
	c.flags.Visit(func(f *flag.Flag) {
		// The configuration takes zero for the default, but a user means none.
		if (f.Name == "nodes" || f.Name == "miners" || f.Name == "seeds") && f.Value.String() == "0" {
			err = fmt.Errorf("-%s is 0, want at least 1", f.Name)
		}
	})
	switch {
	case len(args) > 0:
		err = fmt.Errorf("found the argument %q, want flags only", args[0])
	case strings.HasPrefix(c.html, "-"):
		err = fmt.Errorf("-html is %q, want the name of a file", c.html)
	case c.given("vote") && !c.grow:
		err = errors.New("-vote is for -grow")
	case c.html != "" && err == nil:
		err = report.CheckFile(c.html)
	}
	if c.grow {
		return cmp.Or(err, c.checkGrowth())
	}
	if c.chaos {
		return cmp.Or(err, c.checkChaos())
	}
	if c.town {
		return cmp.Or(err, c.checkTown())
	}
	if c.branch {
		return cmp.Or(err, c.checkBranch())
	}
	if c.given("params") {
		err = cmp.Or(err, c.takeParams())
	} else if c.spend != nil {
		c.config.Spend = c.spend.Name()
	}
	if c.seeds != 0 {
		return cmp.Or(err, c.config.CheckSeries(c.seeds))
	}
	return cmp.Or(err, c.config.Check())
}

// execute prints first, so that a page that cannot be written loses no long run.
func (c *command) execute() error {
	if c.chaos {
		return c.runChaos()
	}
	r, err := c.simulate()
	if err != nil {
		return err
	}
	if c.json {
		err = c.JSON(r)
	} else {
		err = r.Page().WriteText(c.Stdout)
	}
	if c.html != "" {
		err = cmp.Or(err, r.Page().WriteFile(c.html))
	}
	if grown, ok := r.(growthResult); ok {
		err = cmp.Or(err, grown.Err())
	}
	return err
}

// A result is what was measured or, for a tree too large to run, calculated.
type result interface{ Page() report.Page }

func (c *command) simulate() (result, error) {
	if c.grow {
		return c.runGrowth()
	}
	if c.town {
		return c.runTown()
	}
	if c.branch {
		return c.runBranch()
	}
	if !c.config.Runnable() {
		return sim.Extrapolate(c.config), nil
	}
	var bar *progress.Bar
	var shown string
	defer func() { bar.Clear() }()
	show := func(stage string, done, total int64) {
		if stage != shown {
			bar.Clear()
			bar, shown = progress.New(c.Stderr, stage), stage
		}
		bar.Update(done, total)
	}
	if c.seeds != 0 {
		return sim.RunSeries(c.config, c.seeds, show)
	}
	return sim.Run(c.config, show)
}
