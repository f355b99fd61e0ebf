package main

import (
	"flag"
	"fmt"
	"slices"

	"github.com/hbslib/go-hbs/examples/internal/progress"
	"github.com/hbslib/go-hbs/examples/internal/report"
	"github.com/hbslib/go-hbs/examples/internal/town"
	"github.com/hbslib/go-hbs/hbs"
)

// A townResult has the rule that -spend names, or else the home-shard rule and the home-level one beside it.
type townResult struct {
	Town   *town.Result `json:"town"`
	Beside *town.Result `json:"town_home_level,omitempty"`
}

func (r townResult) Page() report.Page {
	if r.Beside == nil {
		return town.Page(r.Town)
	}
	return town.Page(r.Town, r.Beside)
}

func (c *command) townConfig() town.Config {
	config := town.Config{Spend: hbs.HomeShard, Levels: 8, Months: 12, Seed: c.config.Seed}
	if c.spend != nil {
		config.Spend = *c.spend
	}
	if c.given("levels") {
		config.Levels = c.config.Levels
	}
	return config
}

func (c *command) checkTown() error {
	if c.config.Structure != hbs.Merged && !c.given("params") {
		return fmt.Errorf("-town is for -structure merged, not %v", c.config.Structure)
	}
	err := c.townConfig().Check()
	c.flags.Visit(func(f *flag.Flag) {
		if !slices.Contains([]string{"town", "structure", "levels", "seed", "spend", "json", "html"}, f.Name) {
			err = fmt.Errorf("-%s is not for -town", f.Name)
		}
	})
	return err
}

func (c *command) runTown() (result, error) {
	run := func(config town.Config) (*town.Result, error) {
		bar := progress.New(c.Stderr, config.Spend.Name())
		defer bar.Clear()
		return town.Run(config, bar.Update)
	}
	var r townResult
	var err error
	config := c.townConfig()
	if r.Town, err = run(config); err == nil && c.spend == nil {
		config.Spend = hbs.HomeLevel
		r.Beside, err = run(config)
	}
	return r, err
}
