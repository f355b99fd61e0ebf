package main

import (
	"bytes"
	"encoding/json"
	"flag"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/localnet"
	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
)

// The nodes of these tests are the test binary itself, so they are real
// processes that run under the race detector whenever the tests do.
func TestMain(m *testing.M) {
	if len(os.Args) > 1 && !strings.HasPrefix(os.Args[1], "-") {
		main()
	}
	// The tests spend their time waiting for blocks, so more fit than there are cores.
	if err := flag.Set("test.parallel", "3"); err != nil {
		panic(err)
	}
	m.Run()
}

// start runs a network until the test ends, when each node must stop cleanly.
func start(t *testing.T, spec testnet.Spec, roles ...localnet.Role) *localnet.Network {
	t.Helper()
	net := &localnet.Network{Spec: spec, Dir: t.TempDir()}
	t.Cleanup(func() {
		if err := net.Stop(); err != nil {
			t.Error(err)
		}
		for _, p := range net.Nodes {
			if log := nt.Must(os.ReadFile(p.LogFile())); t.Failed() {
				t.Logf("%s ends with:\n%s", p.LogFile(), log[max(0, len(log)-4000):])
			}
		}
	})
	require.NoError(t, net.Add(nt.Context(t), roles...))
	require.NoError(t, localnet.Meshed(nt.Context(t), net.Nodes...))
	return net
}

// leaves starts a miner on each leaf.
func leaves(t *testing.T, structure hbs.Structure) *localnet.Network {
	t.Helper()
	spec, roles := localnet.Leaves(structure)
	return start(t, spec, roles...)
}

// logged returns one field of each log line with a message.
func logged(p *localnet.Process, message, field string) (values []string) {
	for line := range bytes.Lines(nt.Must(os.ReadFile(p.LogFile()))) {
		var record map[string]any
		if json.Unmarshal(line, &record) == nil && record["msg"] == message {
			values = append(values, record[field].(string))
		}
	}
	return values
}

func execute(t *testing.T, args ...string) (stdout, stderr string, code int) {
	var out, errs strings.Builder
	code = run(nt.Context(t), args, &out, &errs)
	return out.String(), errs.String(), code
}

func succeed(t *testing.T, args ...string) string {
	t.Helper()
	stdout, stderr, code := execute(t, args...)
	require.Zero(t, code, "%s%s", stdout, stderr)
	return stdout
}

func TestMistakesGetOneLine(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "data")
	for _, c := range []struct {
		args string
		code int
		want string
	}{
		{"fly\x1b[2J", exitUsage, `unknown command "fly\x1b[2J"`},
		{"run -\x1b[2J", exitUsage, "not defined: -?[2J"},
		{"run -levels 7", exitUsage, "7 levels, want 1 to 6"},
		{"run -interval 0", exitUsage, "interval of 0 seconds"},
		{"run -work 1", exitUsage, "work of 1 hashes"},
		{"run -structure ring", exitUsage, "want stack, hybrid, tree, concurrent or merged"},
		{"run -hold 2", exitUsage, "want level/index"},
		{"run -hold 2/4", exitFailure, "2/4 is not in the tree"},
		{"run -without 2/1,", exitUsage, "want level/index"},
		{"run -without 1/0 -without 1/1", exitFailure, "no branch through 0/0 is left"},
		{"run -http 192.0.2.1:8480", exitUsage, "not a loopback address"},
		{"run -listen nowhere", exitUsage, "want an IP address and port"},
		{"run -peer 127.0.0.1:1", exitUsage, "want /ip4/"},
		{"run -auxpow 127.0.0.1:0", exitUsage, "needs -structure merged"},
		{"run -structure merged -auxpow :0", exitUsage, "not a loopback address"},
		{"demo -structure stack", exitUsage, "want concurrent or merged"},
		{"demo -cheat", exitUsage, "-cheat needs -structure merged"},
		{"run -prune 12", exitUsage, "need -structure merged"},
		{"run -structure merged -prune 11", exitUsage, "want 0 or at least 12"},
		{"run -structure merged -snapshot", exitUsage, "needs a -peer"},
		{"run -spend home", exitUsage, "want home-shard"},
		{"run -structure tree -spend home-shard", exitUsage, "does not go with -structure tree"},
		{"run -max-levels 4", exitUsage, "needs -spend home-shard"},
		{"run -vote yes", exitUsage, "no other tree grows"},
		{"run -vote maybe", exitUsage, "want yes, no or auto"},
		{"run -params main.go", exitUsage, "line 1 is no JSON"},
		{"run -params main.go -levels 2", exitUsage, "-levels is for the built-in network"},
		{"demo -grow -structure concurrent", exitUsage, "does not go with"},
		{"init", exitUsage, "needs a -name"},
		{"init -name x -max-levels 25", exitUsage, "25"},
		{"init -name x -halving 0", exitUsage, "can stay constant for up to 210000"},
		{"init -name x -fund nobody=1", exitUsage, "no address"},
		{"init -name x -mainnet -fund bcrt1qw508d6qejxtdg4y5r3zarvary0c5xw7kygt080=1", exitUsage, "of another network"},
		{"run now", exitUsage, `["now"]`},
		{"pay 1", exitUsage, "want [ADDRESS AMOUNT]"},
		{"pay -level top a 1", exitUsage, "want a number"},
		{"pay -max-fee lots a 1", exitUsage, "want a decimal number"},
		{"demo -http example.invalid:8480", exitUsage, "not a loopback address"},
		{"balance -key " + filepath.Join(dir, "key"), exitFailure, "there is no key"},
		{"bench -rate 0", exitUsage, "want 1 to 5000"},
	} {
		args := strings.Fields(c.args)
		if args[0] == "run" {
			args = append(args, "-data", dir)
		}
		stdout, stderr, code := execute(t, args...)
		require.Contains(t, stderr, c.want, c.args)
		require.Equal(t, c.code, code, c.args)
		require.Equal(t, 1, strings.Count(stderr, "\n"), c.args)
		require.Empty(t, stdout, c.args)
		require.NoDirExists(t, dir, c.args)
	}
}

func TestTheManualHasEveryCommandAndOnlyRealFlags(t *testing.T) {
	manual := string(nt.Must(os.ReadFile("../../docs/programs/node.md")))
	known := []string{"help"}
	for _, c := range commands {
		require.Contains(t, manual, "`"+c.name+"`")
		help := succeed(t, c.name, "-help")
		require.Contains(t, help, c.summary)
		flags := flag.NewFlagSet(c.name, flag.ContinueOnError)
		c.declare(flags)
		flags.VisitAll(func(f *flag.Flag) {
			require.NotEmpty(t, f.Usage, "%s -%s", c.name, f.Name)
			require.Contains(t, help, "  -"+f.Name)
			known = append(known, f.Name)
		})
	}
	manual = strings.ReplaceAll(manual, "go build -tags", "")
	for _, named := range regexp.MustCompile("[ `=]-([a-z][a-z-]*)").FindAllStringSubmatch(manual, -1) {
		require.Contains(t, known, named[1])
	}
}
