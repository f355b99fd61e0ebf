package main

import (
	"flag"
	"fmt"
	"slices"

	"github.com/hbslib/go-hbs/examples/internal/growth"
	"github.com/hbslib/go-hbs/examples/internal/progress"
	"github.com/hbslib/go-hbs/examples/internal/report"
)

type growthResult struct {
	Growth *growth.Result `json:"growth"`
}

func (r growthResult) Page() report.Page { return r.Growth.Page() }

// Err is that of a run that was whole, and has broken a promise.
func (r growthResult) Err() error {
	if failed := r.Growth.Failed(); failed > 0 {
		return fmt.Errorf("%d of %d verdicts do not hold", failed, len(r.Growth.Verdicts))
	}
	return nil
}

func (c *command) growthConfig() growth.Config {
	config := growth.Default(8)
	if c.given("levels") {
		config = growth.Default(c.config.Levels)
	}
	if c.given("nodes") {
		config.Nodes = c.config.Nodes
	}
	if c.given("attacker") {
		config.Attacker = c.config.Attacker
	}
	config.Seed, config.Disputes, config.Vote = c.config.Seed, c.config.Disputes, c.vote
	return config
}

func (c *command) checkGrowth() error {
	err := c.growthConfig().Check()
	c.flags.Visit(func(f *flag.Flag) {
		if !slices.Contains([]string{"grow", "levels", "nodes", "attacker", "disputes", "vote", "seed", "json", "html"}, f.Name) {
			err = fmt.Errorf("-%s is not for -grow, which has a network and a load of its own", f.Name)
		}
	})
	return err
}

func (c *command) runGrowth() (result, error) {
	bar := progress.New(c.Stderr, "growing")
	defer bar.Clear()
	r, err := growth.Run(c.growthConfig(), bar.Update)
	return growthResult{r}, err
}
