package main

import (
	"fmt"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/api"
	"github.com/hbslib/go-hbs/examples/node/internal/node"
	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/examples/node/internal/p2p"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
)

// idleNode mines nothing by itself, and returns the URL of its API.
func idleNode(t *testing.T, config node.Config) (*node.Node, string) {
	config.Dir, config.Listen, config.Log = t.TempDir(), nt.Must(p2p.ParseListen("127.0.0.1:0")), nt.Quiet
	n := nt.Must(node.Start(config))
	t.Cleanup(func() { assert.NoError(t, n.Close()) })
	server := httptest.NewServer(api.Handler(n))
	t.Cleanup(server.Close)
	return n, server.URL
}

func secretFile(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "secret")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestAFeeIsRaised(t *testing.T) {
	t.Parallel()
	n, url := idleNode(t, node.Config{Network: nt.IdleSpec()})
	key := secretFile(t, fmt.Sprintf("%x", testnet.FaucetKey()))
	args := func(words ...string) []string { return append(words, "-node", url, "-key", key) }
	to, queued := testnet.AddressOn(n.Ledger.Rules(), nt.Wallet(3).Script()), func() (ids []string) {
		for tx := range n.Ledger.Queued(nt.At(2, 0)) {
			ids = append(ids, tx.ID().String())
		}
		return ids
	}
	_, stderr, _ := execute(t, args("pay", to, "2")...)
	require.Regexp(t, `at most 0\.9\d+ BTC can be sent`, stderr)

	waiting := make(chan string)
	go func() { _, stderr, _ := execute(t, args("pay", to, "0.5")...); waiting <- stderr }()
	require.Eventually(t, func() bool { return len(queued()) == 1 }, nt.Patience, 10*time.Millisecond)
	first := queued()[0]
	_, stderr, code := execute(t, args("raise", first, "-fee-rate", "0.01", "-max-fee", "0.0001")...)
	require.Equal(t, exitFailure, code)
	require.Contains(t, stderr, "the cap is 0.0001 BTC")
	require.Equal(t, []string{first}, queued())

	out := succeed(t, args("raise", first, "-fee-rate", "0.01", "-confirmations", "0")...)
	require.Regexp(t, `Sent 0.50000000 to `+to+`.\nThe fee was 0.00[234]`, out)
	require.Equal(t, regexp.MustCompile(`\b[0-9a-f]{64}\b`).FindAllString(out, -1), queued())
	require.Contains(t, <-waiting, "has lost its coins")
	_, stderr, _ = execute(t, args("raise", first)...)
	require.Contains(t, stderr, "none of the account's waiting payments")
}

func TestABalanceThatLacksShardsFails(t *testing.T) {
	t.Parallel()
	_, url := idleNode(t, node.Config{Network: nt.Spec(hbs.Merged), Hold: nt.At(2, 3)})
	stdout, stderr, code := execute(t, "balance", "-node", url, "-key", secretFile(t, fmt.Sprintf("%064x", 2)))
	require.Contains(t, stdout, "No node answers")
	require.Contains(t, stderr, "incomplete")
	require.Equal(t, exitFailure, code)
}

func TestAPassphraseIsNeededAndNeverStored(t *testing.T) {
	t.Parallel()
	key, phrase := filepath.Join(t.TempDir(), "wallet.key"), secretFile(t, "TREZOR\r\n")
	// BIP 39's first vector has this passphrase, and a master key with this fingerprint.
	require.Contains(t, nt.Must(restore(t, testWords, "-key", key, "-passphrase-file", phrase)), "b4e3f5ed")
	text := string(nt.Must(os.ReadFile(key)))
	require.NotContains(t, text, "TREZOR")
	plain := secretFile(t, testWords)
	require.NotEqual(t, succeed(t, "address", "-key", plain), succeed(t, "address", "-key", key, "-passphrase-file", phrase))

	for want, flags := range map[string][]string{
		"needs its passphrase": {"-key", key},
		"not the passphrase":   {"-key", key, "-passphrase-file", secretFile(t, "trezor")},
		"ends with a space":    {"-key", key + "3", "-passphrase-file", secretFile(t, "TREZOR \r\n")},
		"is empty":             {"-key", key, "-passphrase-file", secretFile(t, "\n")},
		"has no passphrase":    {"-key", plain, "-passphrase-file", phrase},
	} {
		stdout, stderr, code := execute(t, append([]string{"address"}, flags...)...)
		require.Equal(t, exitFailure, code)
		require.Contains(t, stderr, want)
		require.Empty(t, stdout)
	}
	out, err := restore(t, text, "-key", key+"2")
	require.Error(t, err)
	require.Contains(t, out, "need the passphrase")
}
