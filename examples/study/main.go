// Study runs the analysis of arXiv:2404.14958 on Bitcoin transactions: their
// levels, and the time, reward, fee and energy that each level would get.
//
//	go run ./examples/study [-levels N] [-json] [-html FILE] [FILE|DIR|-]...
//
// With no file it studies a generated workload. See docs/study.md.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/hbslib/go-hbs/internal/progress"
	"github.com/hbslib/go-hbs/internal/report"
	"github.com/hbslib/go-hbs/internal/study"
	"github.com/hbslib/go-hbs/internal/txfile"
)

const usage = `Usage: study [flags] [FILE|DIR|-]...

Runs the analysis of arXiv:2404.14958 on blocks, a node's blocks folder, JSON,
CSV or TSV, plain or compressed. With no file it studies a generated workload.
The market figures default to the paper's, from 2021.

`

// Exit codes.
const (
	exitFailure = 1
	exitUsage   = 2
)

type command struct {
	settings study.Settings
	reading  txfile.Options
	paths    []string
	seed     uint64
	json     bool
	html     string
}

func main() { os.Exit(run(os.Args[1:], os.Stdin, os.Stdout, os.Stderr)) }

func run(args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	c := command{settings: study.Paper(), reading: txfile.Options{Stdin: stdin}}
	err := c.parse(args, stdout)
	if errors.Is(err, flag.ErrHelp) {
		return 0
	}
	if err != nil {
		fmt.Fprintf(stderr, "study: %s (see -h)\n", progress.OneLine(err.Error()))
		return exitUsage
	}
	if err := c.execute(stdout, stderr); err != nil {
		fmt.Fprintln(stderr, "study:", progress.OneLine(err.Error()))
		return exitFailure
	}
	return 0
}

// parse takes flags before, between and after the paths, up to a "--".
func (c *command) parse(args []string, help io.Writer) error {
	flags := flag.NewFlagSet("study", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	flags.BoolVar(&c.json, "json", false, "print one JSON object instead of tables")
	flags.StringVar(&c.html, "html", "", "also write a page with charts to `file`")
	flags.Uint64Var(&c.seed, "seed", 1, "`seed` of the generated workload")
	c.settings.Register(flags)
	c.reading.Register(flags)

	var literal []string
	if i := slices.Index(args, "--"); i >= 0 {
		args, literal = args[:i], args[i+1:]
	}
	for len(args) > 0 {
		err := flags.Parse(args)
		if errors.Is(err, flag.ErrHelp) {
			fmt.Fprint(help, usage)
			flags.SetOutput(help)
			flags.PrintDefaults()
		}
		if err != nil {
			return err
		}
		if args = flags.Args(); len(args) > 0 {
			c.paths, args = append(c.paths, args[0]), args[1:]
		}
	}
	c.paths = append(c.paths, literal...)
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

func (c *command) execute(stdout, stderr io.Writer) error {
	if c.html != "" {
		if err := report.CheckFile(c.html); err != nil {
			return err
		}
	}
	data, err := c.load(stderr)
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
		encoder := json.NewEncoder(stdout)
		encoder.SetIndent("", "  ")
		return encoder.Encode(result)
	}
	return result.Page().WriteText(stdout)
}

func (c *command) load(stderr io.Writer) (txfile.Samples, error) {
	if len(c.paths) == 0 {
		return study.Generate(c.seed), nil
	}
	bar := progress.New(stderr, "reading")
	defer bar.Clear()
	c.reading.Progress = bar.Update
	c.reading.Warn = func(line string) {
		bar.Clear()
		fmt.Fprintln(stderr, "study: warning:", line)
	}
	return txfile.ReadSamples(context.Background(), c.paths, c.reading)
}
