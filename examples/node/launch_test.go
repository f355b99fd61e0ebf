package main

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/api"
	"github.com/hbslib/go-hbs/examples/node/internal/localnet"
	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
)

// These are the words of BIP 86's vectors.
const testWords = "abandon abandon abandon abandon abandon abandon abandon abandon abandon abandon abandon about"

func restore(t *testing.T, words string, flags ...string) (string, error) {
	command := exec.CommandContext(nt.Context(t), nt.Must(os.Executable()), append([]string{"restore"}, flags...)...)
	command.Stdin = strings.NewReader(words)
	out, err := command.CombinedOutput()
	return string(out), err
}

func launch(t *testing.T, dir string, flags ...string) *localnet.Process {
	t.Helper()
	p, err := localnet.Start(nt.Context(t), dir, flags...)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, p.Stop()) })
	return p
}

func TestALaunchedNetworkGrowsAndPays(t *testing.T) {
	if testing.Short() {
		t.Skip("derives thousands of keys, which takes minutes under the race detector")
	}
	t.Parallel()
	dir := t.TempDir()
	in := func(name string) string { return filepath.Join(dir, name) }
	line := func(args ...string) string { return strings.TrimSpace(succeed(t, args...)) }
	write := func(flags ...string) {
		text := succeed(t, append(strings.Fields("init -name river -levels 1 -max-levels 24 -interval 1 -window 4 -work 8000 -start 2026-01-01T00:00:00Z"), flags...)...)
		require.NoError(t, os.WriteFile(in("net.json"), []byte(strings.Replace(text, `"dispute_depth": 24`, `"dispute_depth": 3`, 1)), 0o600))
	}
	write()
	alice, released := line("address", "-key", in("alice.key"), "-params", in("net.json")), line("address", "-key", in("old.key"))
	funds := []string{"-fund", alice + "=100", "-fund", released + "=7"}
	write(funds...)

	first := launch(t, in("first"), "-params", in("net.json"), "-mine", "-hashrate", "16000", "-vote", "yes")
	_, err := first.HTTP.Faucet(nt.Context(t), api.Drip{Value: 1})
	require.True(t, api.HasStatus(err, http.StatusNotFound), err)
	eventually(t, "a second level", func() bool { return statusOf(t, first).OpenLevels > 1 })
	require.NoError(t, first.Stop())
	_, stderr, _ := execute(t, "run", "-data", first.Dir, "-levels", "2", "-listen", "127.0.0.1:0", "-http", "127.0.0.1:0")
	require.Contains(t, stderr, `other chain parameters: "river"`)
	first = launch(t, first.Dir, "-mine", "-hashrate", "10000", "-prune", "6") // its folder remembers the network
	require.False(t, statusOf(t, first).Growth.Voting)

	at := func(p *localnet.Process, key string, args ...string) string {
		return line(append(args, "-node", string(p.HTTP), "-key", in(key))...)
	}
	nt.Must(restore(t, testWords, "-key", in("shop.key")))
	_, stderr, _ = execute(t, "address", "-amount", "1", "-node", string(first.HTTP), "-key", in("shpo.key"))
	require.Contains(t, stderr, "there is no key")
	require.NoFileExists(t, in("shpo.key"))
	request := at(first, "shop.key", "address", "-amount", "0.002", "-message", "Tea\x1b[2J")
	require.Regexp(t, `^hbs:river[a-z]{2}1h\w+\?amount=0.002&`, request)
	require.Regexp(t, `(?s)too few holders.*has arrived.*Paid 0.00200000`, at(first, "alice.key", "pay", request))
	shop := at(first, "shop.key", "address")
	require.NotContains(t, request, shop)
	require.Regexp(t, `Paid 6.999\d+ `, at(first, "old.key", "pay", shop, "all"))
	require.Regexp(t, `sent +-0.002\d+ .*"Tea\\x1b\[2J" to river`, at(first, "alice.key", "history"))
	_, stderr, _ = execute(t, "pay", "-node", string(first.HTTP), "-key", in("alice.key"), shop, "100")
	require.Contains(t, stderr, "not enough")

	// The shop loses its disk, and comes back on its branch alone, which it finds through the seed.
	write(append(funds, "-seed", first.Peer)...)
	awaitHorizon(t, first, 1)
	second := launch(t, in("second"), "-params", in("net.json"), "-hold", shop, "-snapshot", "-prune", "6")
	eventually(t, "two holders of the root", func() bool { return statusOf(t, first).Thin[0].Shard.Level > 0 })
	_, err = restore(t, testWords, "-key", in("found.key"), "-node", string(second.HTTP))
	require.NoError(t, err)
	eventually(t, "both coins", func() bool { return strings.Contains(at(second, "found.key", "balance"), "all      2  7.001") })
}

func TestRestoringLosesNoWallet(t *testing.T) {
	t.Parallel()
	key := filepath.Join(t.TempDir(), "wallet.key")
	out, err := restore(t, strings.Replace(testWords, "about", "above", 1), "-key", key)
	require.Error(t, err)
	require.NotContains(t, out, "abandon")
	require.NoFileExists(t, key)

	nt.Must(restore(t, "\ufeff"+strings.ToUpper(strings.ReplaceAll(testWords, " ", "\r\n")), "-key", key))
	nt.Must(restore(t, testWords, "-key", key))
	// Other wallets give tb1p8wpt9v4frpf3tkn0srd97pksgsxc5hs52lafxwru9kgeephvs7rqlqt9zj for m/86'/1'/0'/0/0.
	require.Contains(t, succeed(t, "address", "-key", key), "bcrt1p8wpt9v4frpf3tkn0srd97pksgsxc5hs52lafxwru9kgeephvs7rq")

	out, err = restore(t, strings.Repeat("zoo ", 11)+"wrong", "-key", key)
	require.Error(t, err)
	require.Contains(t, out, "left alone")
	require.Equal(t, testWords+"\n", string(nt.Must(os.ReadFile(key))))
}
