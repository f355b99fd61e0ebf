package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/hbslib/go-hbs/examples/node/internal/keyfile"
	"github.com/hbslib/go-hbs/examples/node/internal/store"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/address"
	"github.com/hbslib/go-hbs/hbs/keys"
	"github.com/hbslib/go-hbs/shard"
)

// addressCommand asks a node only if it must, since an address is needed before there is any.
func addressCommand(flags *flag.FlagSet) action {
	var request address.Request
	flags.Func("amount", "print a request for this `amount` of coins, with a new address", func(text string) (err error) {
		request.Amount, err = testnet.ParseAmount(text)
		return err
	})
	flags.StringVar(&request.Message, "message", "", "print a request with this `text`, which says what it is for")
	path := flags.String("params", "", "the network's `file`, to print the wallet's first address there without a node")
	key := keyFlags(flags)
	online := nodeFlags(flags, func(ctx context.Context, s session, _ []string) error {
		text, err := s.newAddress(ctx, request)
		if err == nil {
			fmt.Fprintln(s.out, text)
		}
		return err
	})
	return func(ctx context.Context, _ []string, stdout io.Writer) error {
		name := given(flags, "node", "amount", "message")
		if name != "" && *path != "" {
			return usageError{fmt.Errorf("-params does without a node, and -%s needs one", name)}
		}
		file, err := key(ctx)
		if err != nil {
			return err
		}
		if _, err := os.Stat(file.Path); errors.Is(err, fs.ErrNotExist) {
			// A mistyped path must not have customers pay a wallet that nobody knows of.
			if request != (address.Request{}) {
				return fmt.Errorf("there is no key %s; address without -amount and -message makes one", file.Path)
			}
			fmt.Fprintln(os.Stderr, "node: making a new wallet in", file.Path)
		}
		if name != "" {
			return online(ctx, file, nil, stdout)
		}
		text, err := offlineAddress(file, *path)
		if err == nil {
			fmt.Fprintln(stdout, text)
		}
		return err
	}
}

// newAddress returns a URI unless the request is empty.
func (s session) newAddress(ctx context.Context, request address.Request) (string, error) {
	if s.seed == nil && request != (address.Request{}) {
		return "", errHomeShardOnly("a request")
	}
	if s.seed == nil {
		return testnet.Address(s.wallet.Script()), nil
	}
	w, err := s.watched(ctx)
	if err != nil {
		return "", err
	}
	if request == (address.Request{}) {
		a, err := w.NewAddress(ctx)
		return a.String(), err
	}
	invoice, err := w.NewInvoice(ctx, request)
	return invoice.URI, err
}

// offlineAddress takes the network from its file, or from the node's folder in which the key lies.
func offlineAddress(key keyfile.Wallet, params string) (string, error) {
	folder, err := store.Read(filepath.Dir(key.Path))
	if !folder.Network.Launched() {
		err = nil // it need not be a node's folder
	}
	if params != "" {
		folder.Network, err = testnet.ReadFile(params)
	}
	if err != nil {
		return "", err
	}
	if folder.Network.Spend == testnet.HomeShard {
		rules, err := folder.Network.Rules()
		if err != nil {
			return "", err
		}
		return storedAddress(rules, key, true)
	}
	w, err := openWallet(key)
	if (errors.Is(err, keyfile.ErrWords) || key.Passphrase != "") && params == "" {
		fmt.Fprintln(os.Stderr, "node: this plain address is for test networks, and its coins live on the root; -params or -node gives one with a branch")
		return storedAddress(anyTestNetwork(), key, false)
	}
	if err != nil {
		return "", err
	}
	return testnet.Address(w.Script()), nil
}

func storedAddress(rules *hbs.Rules, key keyfile.Wallet, withBranch bool) (string, error) {
	seed, err := key.SeedOrCreate(rules)
	if err != nil {
		return "", err
	}
	return firstAddress(rules, seed, withBranch)
}

func firstAddress(rules *hbs.Rules, seed *keys.Seed, withBranch bool) (string, error) {
	first, branch := seed.Descriptors()[0], shard.Position{}
	if withBranch {
		branch = first.Branch(rules.Tree())
	}
	script, scriptErr := first.Script(keys.Path{})
	a, err := address.New(rules, script, branch)
	return a.String(), cmp.Or(scriptErr, err)
}

// anyTestNetwork serves where only the coin type matters, or nothing does.
func anyTestNetwork() *hbs.Rules {
	spec := testnet.Default()
	spec.Structure, spec.Spend = hbs.Merged, testnet.HomeShard
	rules, _ := spec.Rules() // they are sound
	return rules
}

func restoreCommand(flags *flag.FlagSet) action {
	key := keyFlags(flags)
	online := nodeFlags(flags, func(ctx context.Context, s session, _ []string) error { return s.balance(ctx) })
	return func(ctx context.Context, _ []string, stdout io.Writer) error {
		file, err := key(ctx)
		if err != nil {
			return err
		}
		words, err := readWords(ctx)
		if err != nil {
			return err
		}
		seed, err := file.Restore(anyTestNetwork(), words)
		if err != nil {
			return err
		}
		fmt.Fprintf(stdout, "The wallet is in %s. Its fingerprint is %s.\n", file.Path, seed.Fingerprint())
		if given(flags, "node") != "" {
			return online(ctx, file, nil, stdout)
		}
		fmt.Fprintln(stdout, "Any node that holds its branch finds its coins.")
		return nil
	}
}
