package main

import (
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/localnet"
	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/wallet"
	"github.com/hbslib/go-hbs/reward"
)

func TestThePoolsPortAnswersProgramsAndNotPages(t *testing.T) {
	t.Parallel()
	node := start(t, nt.Spec(hbs.Merged), localnet.Role{Flags: []string{"-auxpow", "127.0.0.1:0"}}).Nodes[0]
	create := func(origin string) string {
		body := strings.NewReader(`{"id": 1, "method": "createauxblock", "params": ["` + node.Wallet + `"]}`)
		request := nt.Must(http.NewRequestWithContext(nt.Context(t), http.MethodPost, "http://"+node.AuxPoW, body))
		request.SetBasicAuth("any", "thing")
		request.Header.Set("Origin", origin)
		response, err := http.DefaultClient.Do(request)
		require.NoError(t, err)
		text := nt.Must(io.ReadAll(response.Body))
		require.NoError(t, response.Body.Close())
		return string(text)
	}
	require.Eventually(t, func() bool { return strings.Contains(create(""), `"_target"`) }, nt.Patience, 20*time.Millisecond)
	require.Contains(t, create("https://example.com"), "other sites")
}

func TestOnlyAMergedNetworkReplacesByFee(t *testing.T) {
	for _, structure := range []hbs.Structure{hbs.Concurrent, hbs.Merged} {
		l := nt.Ledger(nt.Spec(structure), nt.At(0, 0))
		pay := func(rate reward.Rate) error {
			_, err := l.AddTx(nt.Must(testnet.Faucet().Pay(l.Round(), wallet.Payment{From: l.Rules().Params().Genesis.Coins[:1], Rate: rate})))
			return err
		}
		require.NoError(t, pay(l.Round().FeeRate(0)))
		require.Equal(t, structure == hbs.Merged, pay(3*l.Round().FeeRate(0)) == nil)
	}
}
