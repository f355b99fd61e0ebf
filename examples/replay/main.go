// Replay mines Bitcoin transactions into a hierarchy of sub-blocks with real
// proof of work, and verifies the result from its bytes.
//
//	go run ./examples/replay [-structure S] [-spend RULE] [-levels N] [-json] [FILE|DIR|-]...
//
// With no file it replays a generated workload. See docs/programs/replay.md.
package main

import (
	"context"
	"flag"
	"io"
	"os"

	"github.com/hbslib/go-hbs/examples/internal/cli"
	"github.com/hbslib/go-hbs/examples/internal/progress"
	"github.com/hbslib/go-hbs/examples/internal/replay"
	"github.com/hbslib/go-hbs/examples/internal/txfile"
)

const usage = `Usage: replay [flags] [FILE|DIR|-]...

Sorts Bitcoin transactions into levels (arXiv:2404.14958), mines them into
sub-blocks and verifies those. It reads raw or hex blocks, a node's block files,
and Bitcoin Core's or Esplora's JSON. With no file it uses a generated workload.

`

func main() { os.Exit(run(os.Args[1:], os.Stdin, os.Stdout, os.Stderr)) }

func run(args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	program := cli.Program{Name: "replay", Usage: usage, Stdout: stdout, Stderr: stderr}
	flags := flag.NewFlagSet(program.Name, flag.ContinueOnError)
	asJSON := flags.Bool("json", false, "print one JSON object instead of a table")
	settings := replay.Defaults()
	settings.Register(flags)

	check := func(paths []string) error {
		settings.Files = paths
		return settings.Check()
	}
	return program.Run(flags, args, check, func() error {
		ctx := context.Background()
		var history txfile.History
		if len(settings.Files) > 0 {
			reading := txfile.Options{Stdin: stdin}
			done := program.Watch(&reading)
			var err error
			history, err = txfile.ReadHistory(ctx, settings.Files, reading)
			if done(); err != nil {
				return err
			}
		}
		bar := progress.New(stderr, "mining and verifying")
		result, err := replay.Run(ctx, history, settings, bar.Update)
		switch bar.Clear(); {
		case err != nil:
			return err
		case *asJSON:
			return program.JSON(result)
		}
		return result.Page().WriteText(stdout)
	})
}
