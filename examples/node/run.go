package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"

	"github.com/hbslib/go-hbs/examples/node/internal/api"
	"github.com/hbslib/go-hbs/examples/node/internal/auxrpc"
	"github.com/hbslib/go-hbs/examples/node/internal/ledger"
	"github.com/hbslib/go-hbs/examples/node/internal/localnet"
	"github.com/hbslib/go-hbs/examples/node/internal/miner"
	"github.com/hbslib/go-hbs/examples/node/internal/node"
	"github.com/hbslib/go-hbs/examples/node/internal/p2p"
	"github.com/hbslib/go-hbs/examples/node/internal/report"
	"github.com/hbslib/go-hbs/examples/node/internal/stratum"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/examples/node/internal/work"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/address"
	"github.com/hbslib/go-hbs/shard"
)

const (
	defaultDir  = "hbs-data"
	defaultHTTP = "127.0.0.1:8480"
	walletFile  = node.WalletFile

	defaultHashRate = 50_000
)

// A daemon is a node with the services around it.
type daemon struct {
	node                  node.Config
	listen, http, stratum string
	auxpow                string
	mine, logJSON, leash  bool
	holdOf                address.Address // if -hold is one
	hashRate              uint64
	logLevel              slog.Level
}

func runCommand(flags *flag.FlagSet) action {
	d, network := new(daemon), networkFlags(flags)
	flags.Func("hold", "keep only the branches through this `shard`, such as 2/3, or an address's branch (default 0/0, the whole tree)", func(text string) (err error) {
		if d.node.Hold, err = testnet.ParseShard(text); err != nil && d.holdOf.UnmarshalText([]byte(text)) == nil && text != "" {
			d.node.Hold, err = d.holdOf.Branch(), nil
		}
		return err
	})
	flags.Func("without", "leave out these `shards` below -hold, such as 2/1,2/3, and all below them", func(text string) error {
		shards := slices.Collect(d.node.Without.All())
		for name := range strings.SplitSeq(text, ",") {
			p, err := testnet.ParseShard(name)
			if err != nil {
				return err
			}
			shards = append(shards, p)
		}
		d.node.Without = shard.NewSet(shards...)
		return nil
	})
	flags.Func("peer", "`address` of a node to join; may be repeated", func(text string) error {
		info, err := p2p.ParsePeer(text)
		d.node.Peers = append(d.node.Peers, info)
		return err
	})
	flags.IntVar(&d.node.PruneDepth, "prune", 0, "keep only so many root `blocks` whole, at least twice the network's dispute depth (48 on one from init, 12 on the test network); 0 keeps all; needs -structure merged")
	flags.BoolVar(&d.node.Snapshot, "snapshot", false, "start from the peers' snapshot if the folder is new, has another -hold or is too far behind, and drop its blocks; needs -structure merged")
	flags.StringVar(&d.node.Dir, "data", defaultDir, "`folder` for the chain and the keys")
	flags.StringVar(&d.listen, "listen", "127.0.0.1:8481", "`address` for peers")
	flags.Func("public", "`address` at which peers reach -listen, if a router or proxy forwards it", func(text string) (err error) {
		d.node.Public, err = p2p.ParseListen(text)
		return err
	})
	flags.StringVar(&d.http, "http", defaultHTTP, "loopback `address` for the API, the metrics and the page")
	flags.StringVar(&d.stratum, "stratum", "", "`address` for Stratum miners, such as 127.0.0.1:3333")
	flags.StringVar(&d.auxpow, "auxpow", "", "loopback `address` for merge-mining pools, such as 127.0.0.1:8336; needs -structure merged")
	flags.BoolVar(&d.mine, "mine", false, "mine on the CPU")
	flags.Uint64Var(&d.hashRate, "hashrate", defaultHashRate, "`hashes` per second for -mine; 0 uses all cores to the full")
	flags.TextVar(&d.node.Vote, "vote", node.Auto, "whether its miners vote to open the next level: `yes`, no or auto; auto goes by -small-budget and the holders that the node knows")
	flags.TextVar(&d.node.Budget, "budget", node.Size(0), "`download` a day, such as 500MB; the node narrows -hold around its wallet's branch to stay within it; 0 is no limit")
	flags.TextVar(&d.node.SmallBudget, "small-budget", node.Size(500e6), "`download` a day that one branch may cost before -vote auto wants another level")
	flags.TextVar(&d.logLevel, "log", slog.LevelInfo, "least `level` to log: debug, info, warn or error")
	flags.BoolVar(&d.logJSON, "log-json", false, "log lines of JSON")
	flags.BoolVar(&d.leash, "leash", false, "stop when standard input closes, so as not to outlive a parent process")
	passphrase := passphraseFlag(flags)
	return func(ctx context.Context, _ []string, stdout io.Writer) (err error) {
		if d.node.Network, err = network(d.node.Dir); err != nil {
			return usageError{err}
		}
		if err := d.complete(); err != nil {
			return usageError{err}
		}
		if d.node.Passphrase, err = passphrase(ctx, filepath.Join(d.node.Dir, walletFile)); err != nil {
			return err
		}
		defer runtime.KeepAlive(ballast())
		return d.run(ctx, stdout)
	}
}

// ballast returns memory that is never touched, but counts as live. The collector runs whenever
// the heap has doubled, which for a small one is every few hundred payments. A higher GOGC would
// multiply a large heap too, and this lets any heap grow by only its own size more.
func ballast() []byte {
	if os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" { // the operator has chosen
		return nil
	}
	return make([]byte, 32<<20)
}

func (d *daemon) complete() (err error) {
	options := &slog.HandlerOptions{Level: d.logLevel}
	if d.node.Log = slog.New(slog.NewTextHandler(os.Stderr, options)); d.logJSON {
		d.node.Log = slog.New(slog.NewJSONHandler(os.Stderr, options))
	}
	if err := checkHTTP(d.http); err != nil {
		return err
	}
	if d.auxpow != "" && !api.IsLoopback(d.auxpow) {
		return fmt.Errorf("-auxpow %q is not a loopback address, and its calls have no password", d.auxpow)
	}
	if d.auxpow != "" && d.node.Network.Structure != hbs.Merged {
		return fmt.Errorf("-auxpow needs -structure merged, not %v", d.node.Network.Structure)
	}
	if d.node.Dir == "" {
		return errors.New("-data is empty, want a folder")
	}
	if d.node.Listen, err = p2p.ParseListen(d.listen); err != nil {
		return err
	}
	rules, err := d.node.Network.Rules()
	if err != nil {
		return err
	}
	if d.holdOf != (address.Address{}) {
		if err := d.holdOf.Check(rules); err != nil {
			return fmt.Errorf("-hold: %w", err)
		}
	}
	if d.node.Vote == node.Yes && rules.Params().Spend != hbs.HomeShard {
		return errors.New("-vote yes needs -spend home-shard or -params: no other tree grows")
	}
	if d.node.Budget > 0 && (rules.Params().Spend != hbs.HomeShard || d.node.Without.Len() > 0) {
		return errors.New("-budget needs -spend home-shard or -params, and no -without")
	}
	if d.node.SmallBudget == 0 {
		return errors.New("-small-budget is 0, want a size such as 500MB")
	}
	for _, seed := range d.node.Network.Seeds() {
		info, err := p2p.ParsePeer(seed)
		if err != nil {
			return fmt.Errorf("the network's seed %.100q: %w", seed, err)
		}
		d.node.Peers = append(d.node.Peers, info)
	}
	return checkPruning(d.node, rules.Params())
}

func checkPruning(c node.Config, p hbs.Params) error {
	switch least := 2 * p.DisputeDepth; {
	case (c.PruneDepth != 0 || c.Snapshot) && p.Structure != hbs.Merged:
		return fmt.Errorf("-prune and -snapshot need -structure merged, not %v", p.Structure)
	case c.PruneDepth != 0 && c.PruneDepth < least:
		return fmt.Errorf("-prune %d, want 0 or at least %d", c.PruneDepth, least)
	case c.Snapshot && len(c.Peers) == 0:
		return errors.New("-snapshot needs a -peer")
	}
	return nil
}

func checkHTTP(address string) error {
	if !api.IsLoopback(address) {
		return fmt.Errorf("-http %q is not a loopback address, and the API has no password", address)
	}
	return nil
}

func (d *daemon) run(ctx context.Context, stdout io.Writer) (err error) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	if d.leash {
		go func() {
			_, _ = io.Copy(io.Discard, os.Stdin) // an error ends it as well
			stop()
		}()
	}
	n, err := node.Open(ctx, d.node)
	if errors.Is(err, context.Canceled) { // the next start goes on with the join
		return nil
	}
	if err != nil {
		return err
	}
	var services sync.WaitGroup
	defer func() {
		stop()
		services.Wait()
		err = errors.Join(err, n.Close())
	}()
	services.Go(func() {
		select {
		case <-n.Failed():
			stop()
		case <-ctx.Done():
		}
	})

	ready := localnet.Ready{ID: n.Network.ID(), Peer: n.Network.Address(), Wallet: n.Wallet}
	web, err := net.Listen("tcp", d.http)
	if err != nil {
		return fmt.Errorf("-http: %w", err)
	}
	defer web.Close() //nolint:errcheck // it may be closed already
	ready.HTTP = api.Client("http://" + web.Addr().String())
	jobs := &work.Source{Ledger: n.Ledger, Mined: n.Mined, Synced: n.Ledger.Synced, Vote: n.Votes}
	if d.stratum != "" {
		miners, err := net.Listen("tcp", d.stratum)
		if err != nil {
			return fmt.Errorf("-stratum: %w", err)
		}
		defer miners.Close() //nolint:errcheck // it may be closed already
		ready.Stratum = miners.Addr().String()
		services.Go(func() {
			stratum.Server{Work: jobs, PayTo: n.PayTo, Log: d.node.Log}.Serve(ctx, miners)
		})
	}
	if d.auxpow != "" {
		pools, err := net.Listen("tcp", d.auxpow)
		if err != nil {
			return fmt.Errorf("-auxpow: %w", err)
		}
		ready.AuxPoW = pools.Addr().String()
		calls := &auxrpc.Server{Work: jobs, PayTo: n.PayTo, Peers: func() int { return len(n.Network.Peers()) }, Log: d.node.Log}
		services.Go(func() {
			if err := api.Serve(ctx, pools, api.Guard(calls)); err != nil {
				d.node.Log.Error("cannot serve pools", "reason", err.Error())
			}
		})
	}
	if d.mine {
		services.Go(func() {
			miner.Miner{Work: jobs, PayTo: n.PayTo, Rate: d.hashRate, Hashes: n.Metrics.Hashes, Log: d.node.Log}.Run(ctx)
		})
	}
	d.node.Log.Info("started", "network", d.node.Network.String(), "hold", n.Ledger.Scope().Hold.String(), "height", report.Summarise(n.Ledger).Height, "verifier", ledger.VerifierName, "page", ready.HTTP)
	if err := json.NewEncoder(stdout).Encode(ready); err != nil {
		return err
	}
	return api.Serve(ctx, web, api.Handler(n))
}
