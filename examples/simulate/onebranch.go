package main

import (
	"flag"
	"fmt"
	"slices"

	"github.com/hbslib/go-hbs/examples/internal/onebranch"
	"github.com/hbslib/go-hbs/examples/internal/progress"
	"github.com/hbslib/go-hbs/examples/internal/report"
	"github.com/hbslib/go-hbs/examples/internal/sim"
	"github.com/hbslib/go-hbs/hbs"
)

// A branchResult sets one node's costs beside the paper's formulas.
type branchResult struct {
	*sim.Forecast
	OneBranch *onebranch.Result `json:"one_branch"`
}

func (r branchResult) Page() report.Page { return r.OneBranch.Page() }

func (c *command) branchConfig() onebranch.Config {
	config := onebranch.Config{Levels: c.config.Levels, TPS: c.config.TPS, Rounds: c.config.Rounds, Seed: c.config.Seed, Miners: c.config.Miners}
	if c.spend != nil {
		config.Spend = *c.spend
	}
	return config
}

func (c *command) checkBranch() error {
	if c.config.Structure != hbs.Merged && !c.given("params") {
		return fmt.Errorf("-one-branch is for -structure merged, not %v", c.config.Structure)
	}
	err := c.branchConfig().Check()
	c.flags.Visit(func(f *flag.Flag) {
		if !slices.Contains([]string{"one-branch", "structure", "levels", "tps", "rounds", "seed", "spend", "miners", "json", "html"}, f.Name) {
			err = fmt.Errorf("-%s is for a whole network, not for -one-branch", f.Name)
		}
	})
	return err
}

func (c *command) runBranch() (result, error) {
	bar := progress.New(c.Stderr, "one branch")
	defer bar.Clear()
	measured, err := onebranch.Run(c.branchConfig(), bar.Update)
	return branchResult{sim.Extrapolate(c.config), measured}, err
}
