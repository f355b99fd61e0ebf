package api_test

import (
	"encoding/hex"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/api"
	"github.com/hbslib/go-hbs/examples/node/internal/node"
	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/examples/node/internal/p2p"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/hbs/wallet"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// serve starts a node that has no peers, and mines only when told to.
func serve(t *testing.T, structure hbs.Structure, hold shard.Position) (*node.Node, api.Client) {
	return serveThrough(t, node.Config{Network: nt.Spec(structure), Hold: hold}, func(h http.Handler) http.Handler { return h })
}

func serveThrough(t *testing.T, config node.Config, wrap func(http.Handler) http.Handler) (*node.Node, api.Client) {
	config.Dir, config.Listen, config.Log = t.TempDir(), nt.Must(p2p.ParseListen("127.0.0.1:0")), nt.Quiet
	n := nt.Must(node.Start(config))
	listener, done := nt.Must(net.Listen("tcp", "127.0.0.1:0")), make(chan error)
	go func() { done <- api.Serve(t.Context(), listener, wrap(api.Handler(n))) }()
	t.Cleanup(func() {
		assert.NoError(t, <-done)
		assert.NoError(t, n.Close())
	})
	return n, api.Client("http://" + listener.Addr().String())
}

func send(t *testing.T, c api.Client, route, body string, headers ...string) (int, string) {
	t.Helper()
	method, path, _ := strings.Cut(route, " ")
	request := nt.Must(http.NewRequestWithContext(nt.Context(t), method, string(c)+path, strings.NewReader(body)))
	request.Header.Set("Content-Type", "application/json")
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		if request.Header.Set(name, value); name == "Host" {
			request.Host = value
		}
	}
	response, err := http.DefaultClient.Do(request)
	require.NoError(t, err)
	text := nt.Must(io.ReadAll(response.Body))
	require.NoError(t, response.Body.Close())
	return response.StatusCode, string(text)
}

func TestAPaymentsWayToTheRoot(t *testing.T) {
	ctx := nt.Context(t)
	n, c := serve(t, hbs.Concurrent, nt.At(0, 0))
	rules := n.Ledger.Rules()
	tx := nt.Pay(rules, nt.At(2, 1), 0, nt.Wallet(2), segment.BTC, nt.At(2, 2))
	require.Equal(t, nt.At(2, 1), nt.Must(c.Submit(ctx, tx)).Shard)
	require.Equal(t, tx.ID(), nt.Must(c.Submit(ctx, tx)).ID, "twice does no harm")
	require.Equal(t, peer.Queued, nt.Must(c.Payment(ctx, tx.ID())).State)

	blocks := nt.Mine(t, n.Ledger, nt.At(1, 0), nt.At(2, 1), nt.At(1, 0))
	_, err := c.Proof(ctx, tx.ID())
	require.True(t, api.HasStatus(err, http.StatusConflict), err)
	_, err = c.Submit(ctx, nt.Must(nt.Wallet(2).Pay(rules.FirstRound(), wallet.Payment{From: tx.Coins()[:1]})))
	require.True(t, api.HasStatus(err, http.StatusConflict), "its coin is not covered yet: %v", err)
	require.False(t, nt.Must(c.Funds(ctx, testnet.Address(nt.Wallet(2).Script()))).Coins[0].Spendable)

	blocks = append(blocks, nt.Mine(t, n.Ledger, nt.At(0, 0), nt.At(0, 0))...)
	payment := nt.Must(c.Payment(ctx, tx.ID()))
	require.Equal(t, 2, payment.Confirmations)
	require.Equal(t, []peer.Step{
		{Shard: nt.At(2, 1), Height: 1, Block: blocks[1].Hash()},
		{Shard: nt.At(1, 0), Height: 2, Block: blocks[2].Hash()},
		{Shard: nt.At(0, 0), Height: 1, Block: blocks[3].Hash()},
	}, payment.Path)

	proof := nt.Must(hbs.DecodeProof(nt.Must(hex.DecodeString(nt.Must(c.Proof(ctx, tx.ID())).Hex))))
	root := nt.Must(hbs.DecodeBlock(nt.Must(hex.DecodeString(nt.Must(c.Block(ctx, proof.Root())).Hex))))
	light := nt.Must(chain.Open(rules, chain.Config{Scope: chain.Scope{Mode: chain.Light}}))
	nt.Must(light.AddHeader(&root.Header, root.Base.Timestamp))
	require.Equal(t, nt.At(2, 1), nt.Must(light.VerifyProof(proof)).Position)

	_, metrics := send(t, c, "GET /metrics", "")
	require.Contains(t, metrics, "\n"+`hbs_height{shard="1/0"} 2`+"\n")
	require.Contains(t, metrics, "\nhbs_transactions_refused_total 1\n")
}

func TestAShardOutOfReachIsNamed(t *testing.T) {
	n, c := serve(t, hbs.Concurrent, nt.At(1, 0))
	_, err := c.Submit(nt.Context(t), nt.Pay(n.Ledger.Rules(), nt.At(2, 3), 0, nt.Wallet(2), segment.BTC, nt.At(2, 2)))
	require.True(t, api.HasStatus(err, http.StatusServiceUnavailable), err)
	require.ErrorContains(t, err, "2/3")
	funds := nt.Must(c.Funds(nt.Context(t), testnet.Address(testnet.Faucet().Script())))
	require.Equal(t, []shard.Position{nt.At(1, 1), nt.At(2, 2), nt.At(2, 3)}, funds.Unreachable)
}

func TestOtherSitesCannotMakeTheNodeAct(t *testing.T) {
	n, c := serve(t, hbs.Concurrent, nt.At(0, 0))
	const drip = `{"value": 1000, "level": 2}`
	for _, header := range []string{
		"Origin: https://example.com", "Origin: null", "Origin: http://127.0.0.1:1",
		"Sec-Fetch-Site: cross-site", "Sec-Fetch-Site: same-site",
		"Host: example.com", "Host: 127.0.0.1.example.com:8480", "Host: localhost.example.com", "Host: 0.0.0.0",
	} {
		for _, route := range []string{"POST /v1/faucet", "GET /v1/status", "GET /metrics", "OPTIONS /v1/faucet"} {
			status, _ := send(t, c, route, drip, header)
			require.Equal(t, http.StatusForbidden, status, "%s with %s", route, header)
		}
	}
	status, _ := send(t, c, "POST /v1/faucet", drip, "Content-Type: text/plain")
	require.Equal(t, http.StatusUnsupportedMediaType, status)
	require.Zero(t, n.Status().Queued)

	status, _ = send(t, c, "GET /", "", "Sec-Fetch-Site: cross-site")
	require.Equal(t, http.StatusOK, status, "a link to the page works")
	status, _ = send(t, c, "POST /v1/faucet", drip, "Origin: "+string(c), "Sec-Fetch-Site: same-origin")
	require.Equal(t, http.StatusOK, status)
	require.Equal(t, 1, n.Status().Queued)
}

func TestBadRequestsGetAReason(t *testing.T) {
	_, c := serve(t, hbs.Concurrent, nt.At(2, 0))
	zero := strings.Repeat("0", 64)
	for _, bad := range []struct {
		route, body string
		status      int
		want        string
	}{
		{"GET /v1/nothing", "", 404, "no route"},
		{"GET /v1/blocks/abc", "", 400, "want 64 hex digits"},
		{"GET /v1/blocks/" + zero, "", 404, "not found"},
		{"GET /v1/blocks?shard=2/3", "", 404, "does not follow"},
		{"GET /v1/blocks?shard=99999/-1", "", 404, "does not follow"},
		{"GET /v1/blocks?shard=x", "", 400, "want level/index"},
		{"GET /v1/blocks?count=101", "", 400, "want 1 to 100"},
		{"GET /v1/blocks?from=-1", "", 400, "want 1 to"},
		{"GET /v1/blocks?from=7", "", 200, "[]"},
		{"GET /v1/transactions/" + zero, "", 404, "not found"},
		{"GET /v1/transactions/" + zero + "/proof", "", 404, "not found"},
		{"GET /v1/transactions/" + zero + "/details", "", 404, "not found"},
		{"GET /v1/transactions/abc/details", "", 400, "want 64 hex digits"},
		{"GET /v1/blocks/" + zero + "/details", "", 404, "not found"},
		{"GET /v1/search", "", 400, "want an ID"},
		{"GET /v1/search?q=abcde", "", 400, "first 6 digits"},
		{"GET /v1/search?q=" + zero + "f", "", 400, "want an ID"},
		{"GET /v1/search?q=bcrt1qxyz", "", 400, "not a whole address"},
		{"GET /v1/search?q=3/0", "", 400, "no such shard"},
		{"GET /v1/search?q=" + strings.Repeat("a", 1001), "", 400, "more than 1000 bytes"},
		{"GET /v1/coins/bcrt1q", "", 400, "checksum"},
		{"PUT /v1/bans/nobody", "", 400, "want an identity"},
		{"POST /v1/transactions", `{"hex": "0"}`, 400, "odd length"},
		{"POST /v1/transactions", `{"hex": "0100"}`, 400, "malformed"},
		{"POST /v1/transactions", `{"raw": ""}`, 400, "unknown field"},
		{"POST /v1/transactions", `{} {}`, 400, "nothing after it"},
		{"POST /v1/transactions", `{"hex": "` + strings.Repeat("00", 1_115_000), 413, "the body is over"},
		{"POST /v1/faucet", `{"value": -1}`, 400, "the faucet gives"},
		{"POST /v1/faucet", `{"value": 1, "level": 3}`, 400, "level 3, want 0 to 2"},
	} {
		status, text := send(t, c, bad.route, bad.body)
		assert.Equal(t, bad.status, status, bad.route)
		assert.Contains(t, text, bad.want, bad.route)
	}
}
