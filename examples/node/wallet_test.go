package main

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/api"
	"github.com/hbslib/go-hbs/examples/node/internal/localnet"
	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
)

// In the sharded structures each node holds half of the tree, so half of the
// coins and proofs come from the other.
func TestTheCommandsPayInEachStructure(t *testing.T) {
	t.Parallel()
	for _, structure := range []hbs.Structure{hbs.Stack, hbs.Hybrid, hbs.Tree, hbs.Concurrent, hbs.Merged} {
		t.Run(structure.String(), func(t *testing.T) {
			t.Parallel()
			roles := []localnet.Role{{HashRate: 20_000}, {}}
			if structure >= hbs.Tree {
				roles = []localnet.Role{{Hold: nt.At(1, 0), HashRate: 10_000}, {Hold: nt.At(1, 1), HashRate: 10_000}}
			}
			net := start(t, testnet.Spec{Structure: structure, Levels: 3, Interval: 1, Work: 20_000}, roles...)
			alice := []string{"-key", filepath.Join(t.TempDir(), "alice"), "-node", string(net.Nodes[1].HTTP)}
			bob := []string{"-key", filepath.Join(t.TempDir(), "bob"), "-node", string(net.Nodes[0].HTTP)}
			args := func(who []string, words ...string) []string { return append(words, who...) }
			shows := func(who []string, pattern string) {
				t.Helper()
				require.NoError(t, api.Poll(nt.Context(t), func() error {
					if balance := succeed(t, args(who, "balance")...); !regexp.MustCompile(pattern).MatchString(balance) {
						return fmt.Errorf("want %s in\n%s", pattern, balance)
					}
					return nil
				}))
			}

			address := strings.TrimSpace(succeed(t, args(bob[:2], "address")...))
			require.Contains(t, succeed(t, args(alice, "faucet", "2", "-level", "2")...), "covered by root block")
			shows(alice, `\n +2 +1 +2.00000000 +0.00000000`)

			stdout, stderr, code := execute(t, args(alice, "pay", "-level", "1", "-max-fee", "0.000001", address, "0.75")...)
			require.Equal(t, exitFailure, code)
			require.Contains(t, stderr, "-max-fee is 0.00000100")
			require.Empty(t, stdout, "nothing was queued")

			out := succeed(t, args(alice, "pay", "-level", "1", "-max-fee", "0.001", address, "0.75")...)
			require.Regexp(t, `included in block \d+ of shard 1/`, out)
			require.Equal(t, structure >= hbs.Tree, strings.Contains(out, "coins move there first"), out)
			shows(bob, `\n +1 +1 +0.75000000 +0.00000000\n.*\n +all +1 +0.75000000`)
			fee := nt.Must(testnet.ParseAmount(regexp.MustCompile(`The fee was ([\d.]+)\.`).FindStringSubmatch(out)[1]))
			shows(alice, `all +1 +`+testnet.Amount(125_000_000-fee)+` +0.00000000`)

			for want, words := range map[string][]string{
				"not enough funds":     {"pay", address, "5"},
				"level 3, want 0 to 2": {"pay", "-level", "3", address, "0.1"},
				"correct checksum":     {"pay", address + "q", "0.1"},
				"in plain digits":      {"pay", address, "1e3"},
				"the faucet gives":     {"faucet", "11"},
			} {
				_, stderr, code := execute(t, args(alice, words...)...)
				require.NotZero(t, code)
				require.Contains(t, stderr, want)
			}
			agree(t, 1, net.Nodes...)
			requireNoneDropped(t, net)
		})
	}
}
