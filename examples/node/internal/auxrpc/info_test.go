package auxrpc_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
)

type object = map[string]any

func TestAPoolFindsWhatItChecksAtItsStart(t *testing.T) {
	p, l := newPool(t, nt.At(2, 1))
	require.Contains(t, string(call[json.RawMessage](p, "getnetworkinfo")), `"connections":3,`, "btcpool wants an integer")
	help := strings.Split(call[string](p, "help"), "\n")
	require.Subset(t, help, []string{`createauxblock "address"`, `submitauxblock "hash" "auxpow"`, "getauxblock"})
	require.Equal(t, `validateaddress "address"`, call[string](p, "help", "validateaddress"))
	require.Equal(t, "help: unknown command: getwork", call[string](p, "help", "getwork"))

	root := nt.Mine(t, l, nt.At(0, 0))[0]
	info := call[object](p, "getblockchaininfo")
	require.InEpsilon(t, 4096.0/(1<<32), info["difficulty"], 0.001)
	require.Subset(t, info, object{"chain": "regtest", "blocks": 1.0, "headers": 1.0, "bestblockhash": root.Hash().String(), "initialblockdownload": false})
	p.server.Work.Synced = func() <-chan struct{} { return nil }
	require.Equal(t, true, call[object](p, "getblockchaininfo")["initialblockdownload"])
}

func TestAddressesAreValidatedAsForAPayout(t *testing.T) {
	p, _ := newPool(t, nt.At(2, 1))
	// The program is that of BIP 173's first example.
	const address, script = "bcrt1qw508d6qejxtdg4y5r3zarvary0c5xw7kygt080", "0014751e76e8199196d454941c45d1b3a323f1433bd6"
	require.Equal(t, object{"isvalid": true, "address": address, "scriptPubKey": script, "ismine": false}, call[object](p, "validateaddress", strings.ToUpper(address)))
	require.Equal(t, true, call[object](p, "validateaddress", testnet.Address(p.server.PayTo))["ismine"])
	for _, bad := range []string{"", address[:len(address)-1] + "q", "bc1qw508d6qejxtdg4y5r3zarvary0c5xw7kv8f3t4"} {
		result := call[object](p, "validateaddress", bad)
		require.Equal(t, false, result["isvalid"], bad)
		require.NotEmpty(t, result["error"])
	}
}

func TestGetauxblockMinesForTheNodesWallet(t *testing.T) {
	p, l := newPool(t, nt.At(2, 1))
	b := call[auxBlock](p, "getauxblock")
	require.False(t, call[bool](p, "getauxblock", b.Hash, b.solve(0, 1)))
	require.True(t, call[bool](p, "getauxblock", b.Hash, b.solve(1, 3)))
	require.EqualValues(t, b.CoinbaseValue, nt.Must(l.Coins(p.server.PayTo))[0].Value)
}
