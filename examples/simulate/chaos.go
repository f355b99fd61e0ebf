package main

import (
	"errors"
	"flag"
	"fmt"
	"slices"

	"github.com/hbslib/go-hbs/examples/internal/chaos"
	"github.com/hbslib/go-hbs/examples/internal/progress"
	"github.com/hbslib/go-hbs/hbs"
)

func (c *command) checkChaos() (err error) {
	if c.seeds < 0 || c.seeds > chaos.MaxSeeds {
		err = fmt.Errorf("-seeds is %d, want 1 to %d", c.seeds, chaos.MaxSeeds)
	}
	if c.spend != nil && *c.spend == hbs.AnyLevel {
		err = errors.New("-chaos runs a merged tree, so -spend is home-level or home-shard")
	}
	c.flags.Visit(func(f *flag.Flag) {
		if !slices.Contains([]string{"chaos", "seed", "seeds", "spend", "json"}, f.Name) {
			err = fmt.Errorf("-%s is not for -chaos, which draws its whole scenario from the seed", f.Name)
		}
	})
	return err
}

// runChaos prints its report, and then fails if a promise was broken.
func (c *command) runChaos() error {
	bar := progress.New(c.Stderr, "seeds")
	r, err := chaos.Run(c.config.Seed, max(1, c.seeds), c.spend, bar.Update)
	if bar.Clear(); err != nil {
		return err
	}
	if c.json {
		err = c.JSON(map[string]any{"chaos": r})
	} else {
		err = r.WriteText(c.Stdout)
	}
	if err == nil && len(r.Violations) > 0 {
		err = fmt.Errorf("%d of %d runs broke a promise, the first with -seed %d", len(r.Violations), r.Runs, r.Violations[0].Seed)
	}
	return err
}
