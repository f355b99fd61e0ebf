// Node shows how to wire the packages of go-hbs into a running network: libp2p
// between peers, Pebble on disk, Stratum for miners and HTTP for people.
//
//	go run . demo
//
// See docs/programs/node.md. It uses only the library's public API. Read run.go first,
// and then the packages under internal, in this order:
//
//	ledger                  the library's ledger.Node, with logs and metrics
//	p2p                     libp2p as its transport, and finding peers
//	node                    the two joined to a folder, and the status
//	store, keyfile          the folder, and secret keys
//	work                    jobs for every kind of miner, and the blocks that they earn
//	miner, stratum, auxrpc  mining on the CPU, by other programs, and by pools
//	wallets, signer         watched wallets, and the check before a command signs a plan
//	report, api, metrics    what the API tells, its routes and page, and counters
//	testnet                 the built-in network and those of files
//	localnet, demo, bench   nodes as child processes, and two uses of them
//	cheat                   a dishonest miner, for the demo and the tests
//
// The tests run real processes on loopback. Those of the page drive chromium, and skip if
// it is not on the PATH. With SCREENSHOTS=FOLDER they save pictures.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"strconv"
	"strings"
	"syscall"
)

// A command declares its flags, and returns what to do once they are parsed.
type command struct {
	name, operands, summary string
	declare                 func(*flag.FlagSet) action
}

type action func(ctx context.Context, operands []string, stdout io.Writer) error

var commands = []command{
	{"init", "", "print the file of a new network", initCommand},
	{"run", "", "run a node", runCommand},
	{"address", "", "print the wallet's address or a request for payment, and make its key if need be", addressCommand},
	{"faucet", "AMOUNT", "get test coins", faucetCommand},
	{"balance", "", "show the wallet's coins", balanceCommand},
	{"history", "", "list what the wallet has received and sent", historyCommand},
	{"pay", "ADDRESS AMOUNT", "pay an address an amount or all, or pay a request's URI, and follow the payment", payCommand},
	{"raise", "ID", "raise the fee of a payment that waits for a block, and follow it", raiseCommand},
	{"restore", "", "make a wallet's key from its words, which come on standard input", restoreCommand},
	{"recheck", "", "run the scripts of all stored blocks again", recheckCommand},
	{"demo", "", "start a local network and pay across its shards", demoCommand},
	{"bench", "", "measure a local network under load", benchCommand},
}

// Exit codes.
const (
	exitFailure = 1
	exitUsage   = 2
)

// A usageError is a mistake on the command line.
type usageError struct{ error }

func main() {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as under nohup
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(context.Background(), signals...)
	code := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	os.Exit(code)
}

func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	if len(args) == 0 {
		printUsage(stderr)
		return exitUsage
	}
	if slices.Contains([]string{"help", "-h", "-help", "--help"}, args[0]) {
		printUsage(stdout)
		return 0
	}
	i := slices.IndexFunc(commands, func(c command) bool { return c.name == args[0] })
	if i < 0 {
		fmt.Fprintf(stderr, "node: unknown command %.40q (see node -h)\n", args[0])
		return exitUsage
	}
	err := commands[i].run(ctx, args[1:], stdout)
	if _, mistake := errors.AsType[usageError](err); mistake {
		fmt.Fprintf(stderr, "node: %s (see node %s -h)\n", oneLine(err), args[0])
		return exitUsage
	}
	if err != nil {
		fmt.Fprintln(stderr, "node:", oneLine(err))
		return exitFailure
	}
	return 0
}

func printUsage(w io.Writer) {
	fmt.Fprint(w, "Usage: node COMMAND [flags]\n\n")
	for _, c := range commands {
		fmt.Fprintf(w, "  %-8s %s\n", c.name, c.summary)
	}
	fmt.Fprint(w, "\nEach command lists its flags with -h.\n")
}

// run takes flags before, between and after the operands.
func (c command) run(ctx context.Context, args []string, stdout io.Writer) error {
	flags := flag.NewFlagSet(c.name, flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	act := c.declare(flags)
	var operands []string
	for {
		if err := flags.Parse(args); errors.Is(err, flag.ErrHelp) {
			fmt.Fprintf(stdout, "Usage: %s\n\nTo %s.\n\n", strings.TrimSpace("node "+c.name+" [flags] "+c.operands), c.summary)
			flags.SetOutput(stdout)
			flags.PrintDefaults()
			return nil
		} else if err != nil {
			return usageError{err}
		}
		if flags.NArg() == 0 {
			break
		}
		operands, args = append(operands, flags.Arg(0)), flags.Args()[1:]
	}
	// A request's URI stands for an address and an amount.
	isRequest := c.name == "pay" && len(operands) == 1 && strings.Contains(operands[0], ":")
	if want := strings.Fields(c.operands); len(operands) != len(want) && !isRequest {
		return usageError{fmt.Errorf("%s got the operands %.80q, want %v", c.name, operands, want)}
	}
	return act(ctx, operands, stdout)
}

// oneLine keeps an error, which may quote a peer, from steering the terminal.
func oneLine(err error) string {
	return strings.Map(func(r rune) rune {
		if !strconv.IsPrint(r) {
			return '?'
		}
		return r
	}, strings.ReplaceAll(fmt.Sprintf("%.1000s", err), "\n", "; "))
}
