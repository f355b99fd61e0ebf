package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"sync/atomic"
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
	"github.com/hbslib/go-hbs/segment"
)

// The wallet's node holds neither the shard that made its coin nor the one that spends it.
func TestTenPaymentsFromOneCoinNeedNoRootBlock(t *testing.T) {
	t.Parallel()
	for _, structure := range []hbs.Structure{hbs.Concurrent, hbs.Merged} {
		t.Run(structure.String(), func(t *testing.T) {
			t.Parallel()
			config := node.Config{Network: nt.Spec(structure), Dir: t.TempDir(), Listen: nt.Must(p2p.ParseListen("127.0.0.1:0")), Log: nt.Quiet}
			whole, leaf := nt.Must(node.Start(config)), nt.At(2, 1)
			t.Cleanup(func() { assert.NoError(t, whole.Close()) })
			nt.Must(whole.Ledger.AddTx(nt.Pay(whole.Ledger.Rules(), nt.At(2, 0), 0, nt.Wallet(2), segment.BTC, leaf)))
			root := nt.Mine(t, whole.Ledger, nt.At(2, 0), nt.At(1, 0), nt.At(0, 0))[2].Hash()

			config.Hold, config.Dir = nt.At(2, 3), t.TempDir()
			config.Peers = append(config.Peers, nt.Must(p2p.ParsePeer(whole.Network.Address())))
			branch, listener, done := nt.Must(node.Start(config)), nt.Must(net.Listen("tcp", "127.0.0.1:0")), make(chan error)
			go func() { done <- api.Serve(t.Context(), listener, api.Handler(branch)) }()
			t.Cleanup(func() { assert.NoError(t, errors.Join(<-done, branch.Close())) })
			require.Eventually(t, func() bool { return branch.Status().Tip == root }, nt.Patience, 20*time.Millisecond)

			key := filepath.Join(t.TempDir(), "key")
			require.NoError(t, os.WriteFile(key, fmt.Appendf(nil, "%064x\n", 2), 0o600))
			mined := 0
			for i := range 10 {
				out := succeed(t, "pay", "-key", key, "-node", listener.Addr().String(), "-level", "2", "-confirmations", "0", testnet.Address(nt.Wallet(3).Script()), "0.01")
				require.Contains(t, out, "queued in shard 2/1")
				if i%3 == 0 { // so change is spent from the mempool and from blocks
					mined += len(nt.Mine(t, whole.Ledger, leaf)[0].Txs) - 1
				}
			}
			require.Equal(t, 10, mined)
			require.Equal(t, root, whole.Status().Tip)
			require.Empty(t, slices.Concat(whole.Network.Banned(), branch.Network.Banned()))
		})
	}
}

func TestPayRaisesAFeeWhoseFloorHasRisenSinceItWasSigned(t *testing.T) {
	t.Parallel()
	n := nt.Must(node.Start(node.Config{Network: nt.Spec(hbs.Merged), Dir: t.TempDir(), Listen: nt.Must(p2p.ParseListen("127.0.0.1:0")), Log: nt.Quiet}))
	t.Cleanup(func() { assert.NoError(t, n.Close()) })
	leaf, key := nt.At(2, 1), filepath.Join(t.TempDir(), "key")
	nt.Must(n.Ledger.AddTx(nt.Pay(n.Ledger.Rules(), nt.At(2, 0), 0, nt.Wallet(2), segment.BTC, leaf)))
	nt.Mine(t, n.Ledger, nt.At(2, 0), nt.At(1, 0), nt.At(0, 0))
	require.NoError(t, os.WriteFile(key, fmt.Appendf(nil, "%064x\n", 2), 0o600))

	var outdated atomic.Bool // the next status has the floors of an earlier window
	handler := api.Handler(n)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/v1/status" || !outdated.Swap(false) {
			handler.ServeHTTP(w, r)
			return
		}
		status := n.Status()
		status.FeeRates[leaf.Level] /= 2
		assert.NoError(t, json.NewEncoder(w).Encode(status))
	}))
	t.Cleanup(server.Close)
	pay := func(flags ...string) []string {
		outdated.Store(true)
		return append([]string{"pay", "-key", key, "-node", server.URL, "-level", "2", "-confirmations", "0", testnet.Address(nt.Wallet(3).Script()), "0.01"}, flags...)
	}

	const bytes = 250 // about those of the payment
	_, stderr, code := execute(t, pay("-max-fee", testnet.Amount(n.Status().FeeRates[leaf.Level].Fee(bytes*3/4)))...)
	require.Equal(t, exitFailure, code)
	require.Regexp(t, "transaction 1 of 1.*-max-fee", stderr)

	fees := regexp.MustCompile(`(?s)raised to ([\d.]+)\..*The fee was ([\d.]+)\.`).FindStringSubmatch(succeed(t, pay()...))
	require.Len(t, fees, 3)
	require.Equal(t, fees[1], fees[2])
	require.Len(t, nt.Mine(t, n.Ledger, leaf)[0].Txs, 2)
}
