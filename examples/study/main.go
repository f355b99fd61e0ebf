// Study runs the analysis of arXiv:2404.14958 on Bitcoin transactions: their
// levels, and the time, reward, fee and energy that each level would get.
//
//	go run ./examples/study [-levels N] [-json] [-html FILE] [FILE|DIR|-]...
//
// With no file it studies a generated workload. See docs/programs/study.md.
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"os"

	"github.com/hbslib/go-hbs/examples/internal/cli"
	"github.com/hbslib/go-hbs/examples/internal/report"
	"github.com/hbslib/go-hbs/examples/internal/study"
	"github.com/hbslib/go-hbs/examples/internal/txfile"
)

const usage = `Usage: study [flags] [FILE|DIR|-]...

Runs the analysis of arXiv:2404.14958 on blocks, a node's blocks folder, JSON,
CSV or TSV, plain or compressed. With no file it studies a generated workload.
The market figures default to the paper's, from 2021.

`

type command struct {
	cli.Program
	settings study.Settings
	reading  txfile.Options
	paths    []string
	seed     uint64
	json     bool
	html     string
}

func main() { os.Exit(run(os.Args[1:], os.Stdin, os.Stdout, os.Stderr)) }

func run(args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	c := command{
		Program:  cli.Program{Name: "study", Usage: usage, Stdout: stdout, Stderr: stderr},
		settings: study.Paper(),
		reading:  txfile.Options{Stdin: stdin},
	}
	flags := flag.NewFlagSet(c.Name, flag.ContinueOnError)
	flags.BoolVar(&c.json, "json", false, "print one JSON object instead of tables")
	flags.StringVar(&c.html, "html", "", "also write a page with charts to `file`")
	flags.Uint64Var(&c.seed, "seed", 1, "`seed` of the generated workload")
	c.settings.Register(flags)
	c.reading.Register(flags)
	return c.Run(flags, args, c.check, c.execute)
}

func (c *command) check(paths []string) error {
	c.paths = paths
	if len(c.html) > 0 && c.html[0] == '-' {
		return fmt.Errorf("-html is %q, want the name of a file", c.html)
	}
	if page, err := os.Stat(c.html); err == nil {
		for _, path := range c.paths {
			if input, err := os.Stat(path); err == nil && os.SameFile(page, input) {
				return fmt.Errorf("-html would overwrite the input %s", path)
			}
		}
	}
	return c.settings.Check()
}

func (c *command) execute() error {
	if c.html != "" {
		if err := report.CheckFile(c.html); err != nil {
			return err
		}
	}
	data, err := c.load()
	if err != nil {
		return err
	}
	result, err := study.Analyze(data, c.paths, c.settings)
	if err != nil {
		return err
	}
	if c.html != "" {
		if err := result.Page().WriteFile(c.html); err != nil {
			return err
		}
	}
	if c.json {
		return c.JSON(result)
	}
	return result.Page().WriteText(c.Stdout)
}

func (c *command) load() (txfile.Samples, error) {
	if len(c.paths) == 0 {
		return study.Generate(c.seed), nil
	}
	done := c.Watch(&c.reading)
	defer done()
	return txfile.ReadSamples(context.Background(), c.paths, c.reading)
}
