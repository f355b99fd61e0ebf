package main

import (
	"flag"
	"fmt"
	"io"
	"os"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/netfile"
)

// given reports whether the command line has a flag.
func (c *command) given(name string) (found bool) {
	c.flags.Visit(func(f *flag.Flag) { found = found || f.Name == name })
	return found
}

// readParams returns the network of -params.
func (c *command) readParams() (*hbs.Rules, error) {
	file, err := os.Open(c.params)
	if err != nil {
		return nil, fmt.Errorf("-params: %w", err)
	}
	defer file.Close() //nolint:errcheck // it was only read
	text, err := io.ReadAll(io.LimitReader(file, netfile.MaxBytes+1))
	if err != nil {
		return nil, fmt.Errorf("-params: %w", err)
	}
	rules, _, err := netfile.Decode(text)
	if err != nil {
		return nil, fmt.Errorf("-params %s: %w", c.params, err)
	}
	return rules, nil
}

// takeParams has the run be of the file's network. A flag may repeat what that says, but not contradict it.
func (c *command) takeParams() error {
	rules, err := c.readParams()
	if err != nil {
		return err
	}
	flagged, filed := c.config, c.config.WithFile(rules)
	switch spend := rules.Params().Spend; {
	case c.given("structure") && flagged.Structure != filed.Structure:
		return c.conflict("structure", flagged.Structure, filed.Structure)
	case c.given("levels") && flagged.Levels != filed.Levels:
		return c.conflict("levels", flagged.Levels, fmt.Sprint(filed.Levels, " open"))
	case c.spend != nil && *c.spend != spend:
		return c.conflict("spend", c.spend.Name(), spend.Name())
	}
	if c.config = filed; c.given("partition") {
		c.config.Partition = flagged.Partition
	}
	return nil
}

func (c *command) conflict(name string, flagged, filed any) error {
	return fmt.Errorf("-%s is %v, but %s has %v; leave the flag out, or change the file", name, flagged, c.params, filed)
}
