// Simulate runs a network of real nodes in virtual time, and sets what it
// measures beside the formulas of arXiv:2404.14958 and a flat Bitcoin chain.
//
//	go run ./examples/simulate [-structure NAME] [-levels N] [-json] [-html FILE]
//
// See docs/simulator.md.
package main

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/hbslib/go-hbs/internal/progress"
	"github.com/hbslib/go-hbs/internal/report"
	"github.com/hbslib/go-hbs/internal/sim"
)

const usage = `Usage: simulate [flags]

Runs real chains, mempools and routers in virtual time, and sets what it measures
beside the formulas of arXiv:2404.14958 and a flat Bitcoin chain. The time to
find a block, the hash rates and the links are modelled.

`

func main() {
	status, err := run(os.Args[1:], os.Stdout, os.Stderr)
	if err != nil {
		fmt.Fprintln(os.Stderr, "simulate:", progress.OneLine(err.Error()))
	}
	os.Exit(status)
}

// options are the flags.
type options struct {
	sim.Config
	json bool
	html string
}

// run returns the exit status: 2 for bad flags, and 1 for any other failure.
func run(args []string, stdout, stderr io.Writer) (int, error) {
	o, err := parse(args, stdout)
	switch {
	case errors.Is(err, flag.ErrHelp):
		return 0, nil
	case err != nil:
		return 2, fmt.Errorf("%w (see -h)", err)
	}
	result, err := o.simulate(stderr)
	if err == nil {
		err = o.write(result, stdout)
	}
	if err != nil {
		return 1, err
	}
	return 0, nil
}

func parse(args []string, help io.Writer) (options, error) {
	o := options{Config: sim.Default()}
	flags := flag.NewFlagSet("simulate", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	o.Register(flags)
	flags.BoolVar(&o.json, "json", false, "print one JSON object instead of tables")
	flags.StringVar(&o.html, "html", "", "also write a page with charts to `file`")
	err := flags.Parse(args)
	flags.Visit(func(f *flag.Flag) {
		// The configuration takes zero for "the default", but a user means none.
		if (f.Name == "nodes" || f.Name == "miners") && f.Value.String() == "0" && err == nil {
			err = fmt.Errorf("-%s is 0, want at least 1", f.Name)
		}
	})
	switch {
	case errors.Is(err, flag.ErrHelp):
		fmt.Fprint(help, usage)
		flags.SetOutput(help)
		flags.PrintDefaults()
	case err != nil:
	case flags.NArg() > 0:
		err = fmt.Errorf("found the argument %q, want flags only", flags.Arg(0))
	case strings.HasPrefix(o.html, "-"):
		err = fmt.Errorf("-html is %q, want the name of a file", o.html)
	case o.html != "":
		err = report.CheckFile(o.html)
	}
	if err == nil {
		err = o.Check()
	}
	return o, err
}

// A result is what was measured, or for a tree too large to run, calculated.
type result interface{ Page() report.Page }

func (o options) simulate(terminal io.Writer) (result, error) {
	if !o.Runnable() {
		return sim.Extrapolate(o.Config), nil
	}
	var bar *progress.Bar
	var shown string
	defer func() { bar.Clear() }()
	return sim.Run(o.Config, func(stage string, done, total int64) {
		if stage != shown {
			bar.Clear()
			bar, shown = progress.New(terminal, stage), stage
		}
		bar.Update(done, total)
	})
}

// write prints first, so that a page that cannot be written loses no long run.
func (o options) write(r result, stdout io.Writer) (err error) {
	if o.json {
		encoder := json.NewEncoder(stdout)
		encoder.SetIndent("", "  ")
		err = encoder.Encode(r)
	} else {
		err = r.Page().WriteText(stdout)
	}
	if o.html != "" {
		err = errors.Join(err, r.Page().WriteFile(o.html))
	}
	return err
}
