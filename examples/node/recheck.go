package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"

	"github.com/hbslib/go-hbs/examples/node/internal/ledger"
	"github.com/hbslib/go-hbs/examples/node/internal/store"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs/chain"
)

func recheckCommand(flags *flag.FlagSet) action {
	dir := flags.String("data", defaultDir, "`folder` of a node that is not running")
	return func(ctx context.Context, _ []string, stdout io.Writer) (err error) {
		manifest, err := store.Read(*dir)
		if err != nil {
			return err
		}
		rules, err := manifest.Network.Rules()
		if err != nil {
			return err
		}
		storage, err := store.Open(*dir, manifest.Network, manifest.Scope(), nil)
		if err != nil {
			return err
		}
		defer func() { err = errors.Join(err, storage.Close()) }()
		// A node that was killed as it narrowed holds less than its manifest says.
		scope := manifest.Scope()
		if stored, err := chain.StoredScope(rules, chain.Config{Scope: scope, Storage: storage}); err == nil && rules.Tree().Contains(scope.Hold, stored.Hold) {
			scope = stored
		}
		c, err := chain.Open(rules, chain.Config{Scope: scope, Storage: interruptible{storage, ctx}, Verifier: ledger.Verifier})
		if err != nil {
			return err
		}
		return recheck(c, stdout)
	}
}

func recheck(c *chain.Chain, out io.Writer) error {
	found := 0
	for bad, err := range c.RecheckScripts() {
		if err != nil {
			return err
		}
		fork := "a losing fork"
		if found++; c.IsBest(bad.Block.Hash) {
			fork = "the best chain"
		}
		fmt.Fprintf(out, "transaction %v in block %v, on %s of shard %v: %s\n", bad.Tx, bad.Block.Hash, fork, bad.Block.Position, oneLine(bad.Reason))
	}
	if found > 0 {
		return fmt.Errorf("stored transactions whose scripts fail: %d; see docs/spec/security.md", found)
	}
	fmt.Fprintf(out, "All scripts pass in the shards of -hold %s.\n", testnet.HoldFlags(c.Scope()))
	return nil
}

// interruptible lets Ctrl-C end a check that finds nothing for a long time.
type interruptible struct {
	chain.Storage
	ctx context.Context
}

func (s interruptible) Get(key []byte) ([]byte, error) {
	if err := context.Cause(s.ctx); err != nil {
		return nil, err
	}
	return s.Storage.Get(key)
}
