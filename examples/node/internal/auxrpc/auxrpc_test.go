package auxrpc_test

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"math/big"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/btcsuite/btcd/blockchain"
	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/auxrpc"
	"github.com/hbslib/go-hbs/examples/node/internal/ledger"
	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/examples/node/internal/p2p"
	"github.com/hbslib/go-hbs/examples/node/internal/report"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/address"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// A pool knows Bitcoin's blocks and Namecoin's calls, and nothing of this library.
type pool struct {
	t      *testing.T
	server *auxrpc.Server
}

type auxBlock struct {
	Hash, PreviousBlockHash, Bits  string
	ChainID, CoinbaseValue, Height int64
	Target                         string `json:"_target"`
}

func newPool(t *testing.T, hold shard.Position) (pool, *ledger.Ledger) {
	spec := nt.Spec(hbs.Merged)
	spec.Interval = 600
	l := nt.Ledger(spec, hold)
	return pool{t, &auxrpc.Server{Work: nt.Source(l), PayTo: nt.Wallet(4).Script(), Peers: func() int { return 3 }, Log: nt.Quiet}}, l
}

func (p pool) post(body string) (int, string) {
	answer := httptest.NewRecorder()
	p.server.ServeHTTP(answer, httptest.NewRequestWithContext(p.t.Context(), http.MethodPost, "/", strings.NewReader(body)))
	return answer.Code, answer.Body.String()
}

func call[T any](p pool, method string, params ...string) T {
	p.t.Helper()
	status, text := p.post(string(nt.Must(json.Marshal(map[string]any{"id": 1, "method": method, "params": params}))))
	require.Equal(p.t, http.StatusOK, status, text)
	var reply struct{ Result T }
	require.NoError(p.t, json.Unmarshal([]byte(text), &reply))
	return reply.Result
}

func (p pool) create(wallet byte) auxBlock {
	return call[auxBlock](p, "createauxblock", testnet.Address(nt.Wallet(wallet).Script()))
}

func (b auxBlock) target() *big.Int {
	target := nt.Must(hex.DecodeString(b.Target))
	slices.Reverse(target)
	return new(big.Int).SetBytes(target)
}

// solve returns an AuxPoW whose hash is below the target divided by one number,
// and above it divided by another. The coinbase is as large as a pool's gets.
func (b auxBlock) solve(least, most int64) string {
	script := slices.Concat([]byte{3, 1, 2, 3, 0xfa, 0xbe, 'm', 'm'}, nt.Must(hex.DecodeString(b.Hash)), []byte{1, 0, 0, 0, 0, 0, 0, 0})
	coinbase := wire.NewMsgTx(2)
	coinbase.AddTxIn(wire.NewTxIn(&wire.OutPoint{Index: wire.MaxPrevOutIndex}, script, nil))
	for range 240 {
		coinbase.AddTxOut(wire.NewTxOut(1, nt.Wallet(9).Script()))
	}
	header := wire.BlockHeader{Version: 0x20000000, MerkleRoot: coinbase.TxHash(), Timestamp: time.Unix(1<<30, 0), Bits: 0x17034219}
	for ; ; header.Nonce++ {
		hash := header.BlockHash()
		if times := new(big.Int).Div(b.target(), blockchain.HashToBig(&hash)).Int64(); times >= least && times < most {
			break
		}
	}
	var data bytes.Buffer
	err := coinbase.Serialize(&data)
	data.Write(make([]byte, 32+1+4+1+4)) // the parent's hash, and two empty branches with their indexes
	return hex.EncodeToString(nt.Must(&data, errors.Join(err, header.Serialize(&data))).Bytes())
}

func (p pool) submit(b auxBlock, work string) bool {
	return call[bool](p, "submitauxblock", b.Hash, work)
}

func heights(l *ledger.Ledger) (byLevel [3]int64) {
	for _, s := range report.Summarise(l).Shards {
		byLevel[s.Shard.Level] += s.Height
	}
	return byLevel
}

func TestAPoolLeavesIdleSlotsEmptyUntilAPaymentComes(t *testing.T) {
	nt.InVirtualTime(t, func(t *testing.T) {
		l := nt.Ledger(nt.IdleSpec(), nt.At(2, 0))
		p := pool{t, &auxrpc.Server{Work: nt.Source(l), Log: nt.Quiet}}
		payTo := nt.Must(address.New(l.Rules(), nt.Wallet(2).Script(), nt.At(23, 5))).String()
		b := call[auxBlock](p, "createauxblock", payTo)
		require.EqualValues(t, 50*segment.BTC, b.CoinbaseValue)
		require.True(t, p.submit(b, b.solve(1, 1<<30)))
		require.Equal(t, [3]int64{1, 0, 0}, heights(l))

		b = call[auxBlock](p, "createauxblock", payTo)
		nt.Must(l.AddTx(nt.Transfer(l.Rules(), nt.At(2, 0))))
		asked := time.Now()
		b = call[auxBlock](p, "waitauxblock", payTo, b.Hash)
		require.Less(t, time.Since(asked), 2*time.Second)
		require.True(t, p.submit(b, b.solve(1, 2)))
		require.Equal(t, [3]int64{1, 0, 1}, heights(l))
	})
}

// Level 1 takes 4 times the work of a leaf, and the root 16 times.
func TestOneSubmissionYieldsEveryBlockThatItEarns(t *testing.T) {
	leaf := nt.At(2, 1)
	p, l := newPool(t, leaf)
	b := p.create(2)
	require.Equal(t, l.Rules().Genesis().String(), b.PreviousBlockHash)
	require.Equal(t, [2]int64{0x4842, 1}, [2]int64{b.ChainID, b.Height})
	require.Equal(t, blockchain.CompactToBig(uint32(nt.Must(strconv.ParseUint(b.Bits, 16, 32)))), b.target())
	another := p.create(3)
	require.NotEqual(t, b.Hash, another.Hash)
	require.False(t, p.submit(b, b.solve(0, 1)), "too little work")
	require.False(t, p.submit(b, another.solve(1, 3)), "work on another hash")
	require.Zero(t, heights(l))

	require.True(t, p.submit(b, b.solve(1, 3)))
	require.Equal(t, [3]int64{0, 0, 1}, heights(l))
	require.EqualValues(t, b.CoinbaseValue, nt.Must(l.Coins(nt.Wallet(2).Script()))[0].Value)

	b = p.create(2)
	require.True(t, p.submit(b, b.solve(17, 1<<20)))
	require.Equal(t, [3]int64{1, 1, 2}, heights(l))
	root := nt.Must(l.BlockAt(nt.At(0, 0), 1))
	require.Less(t, len(nt.Must(peer.BlockMessage(root)).Data), p2p.MaxItemBytes-testnet.MaxWeight, "a frame has room for the heaviest body too")

	next := p.create(2)
	require.Equal(t, root.Hash().String(), next.PreviousBlockHash)
	_, text := p.post(`{"method": "submitauxblock", "params": ["` + b.Hash + `", "00"]}`)
	require.Contains(t, text, "block hash unknown")
}

func TestAJobWhoseLeafHasMovedOnStillEarnsTheRoot(t *testing.T) {
	p, l := newPool(t, nt.At(2, 1))
	b := p.create(2)
	nt.Mine(t, l, nt.At(2, 1))
	require.NotEqual(t, b.Hash, p.create(2).Hash)
	require.True(t, p.submit(b, b.solve(17, 1<<20)))
	require.Equal(t, [3]int64{1, 1, 1}, heights(l))
}

func TestAPoolIsMovedAmongTheHeldBranches(t *testing.T) {
	p, l := newPool(t, nt.At(0, 0))
	for slices.ContainsFunc(report.Summarise(l).Shards[3:], func(s report.Shard) bool { return s.Height == 0 }) {
		require.Less(t, heights(l)[2], int64(100))
		b := p.create(2)
		require.True(t, p.submit(b, b.solve(1, 2)))
	}
}

func TestCallsFailAsInBitcoinCore(t *testing.T) {
	p, _ := newPool(t, nt.At(0, 0))
	hash, address := p.create(2).Hash, testnet.Address(nt.Wallet(2).Script())
	for _, c := range []struct {
		body   string
		status int
		want   string
	}{
		{`{"id"`, 500, `"code":-32700`},
		{`7`, 400, `"code":-32600`},
		{`{"id": "a", "method": "getwork"}`, 404, `{"error":{"code":-32601,"message":"Method not found"},"id":"a","result":null}`},
		{`{"jsonrpc": "2.0", "id": 1, "method": "getwork"}`, 200, `"message":"Method not found"},"id":1,"jsonrpc":"2.0"}`},
		{`{"jsonrpc": "2.0", "method": "getwork"}`, 204, ``},
		{`{"method": "createauxblock"}`, 500, `"code":-1,`},
		{`{"method": "createauxblock", "params": "` + address + `"}`, 400, `array or object`},
		{`{"jsonrpc": 1.0, "id": 1, "method": "createauxblock", "params": ["` + address + `"]}`, 200, `{"error":null,"id":1,"result":{"hash"`},
		{`{"jsonrpc": 2.0, "id": 1, "method": "getauxblock"}`, 200, `"id":1,"result":{"hash"`},
		{`{"method": "getauxblock", "params": ["` + hash + `"]}`, 500, `-1,"message":"usage:\ngetauxblock\ngetauxblock \"hash\" \"auxpow\""`},
		{`{"method": "getauxblock", "params": {"hash": "` + hash + `", "work": "00"}}`, 500, `-3,"message":"want a string as auxpow"`},
		{`{"method": "waitauxblock", "params": ["nobody", "` + hash + `"]}`, 500, `"code":-5,`},
		{`{"method": "waitauxblock", "params": ["` + address + `", "abc"]}`, 500, `"code":-8,`},
		{`{"method": "createauxblock", "params": [5]}`, 500, `"code":-3,`},
		{`{"method": "createauxblock", "params": ["nobody"]}`, 500, `"code":-5,`},
		{`{"method": "createauxblock", "params": {"address": "` + address + `"}}`, 200, `"error":null`},
		{`[{"method": "x"}, {"method": "createauxblock", "params": ["` + address + `"]}]`, 200, `"result":null},{"error":null`},
		{`[` + strings.Repeat("{},", 64) + `{}]`, 400, `at most 64`},
		{`{"method": "submitauxblock", "params": ["abc", ""]}`, 500, `-8,"message":"invalid block hash hex"`},
		{`{"method": "submitauxblock", "params": ["` + strings.Repeat("0", 64) + `", ""]}`, 500, `-8,"message":"block hash unknown"`},
		{`{"method": "submitauxblock", "params": ["` + hash + `", "0100"]}`, 500, `malformed`},
		{strings.Repeat(" ", 1<<20+1), 413, `at most`},
	} {
		status, text := p.post(c.body)
		require.Equal(t, c.status, status, text)
		require.Contains(t, text, c.want)
	}
	p.server.Work.Synced = func() <-chan struct{} { return nil }
	for _, call := range []string{`"createauxblock", "params": ["` + address + `"]`, `"getauxblock"`, `"waitauxblock", "params": ["` + address + `", "` + hash + `"]`} {
		_, text := p.post(`{"method": ` + call + `}`)
		require.Contains(t, text, `"code":-10,`)
	}
}

func TestAPoolKeepsItsJobUntilItsBranchMoves(t *testing.T) {
	p, l := newPool(t, nt.At(2, 1))
	first := p.create(2)
	nt.Must(l.AddTx(nt.Pay(l.Rules(), nt.At(2, 1), 0, nt.Wallet(2), segment.BTC, nt.At(2, 0))))
	p.create(3)
	require.Equal(t, first, p.create(2))
	nt.Mine(t, l, nt.At(1, 0))
	require.NotEqual(t, first.Hash, p.create(2).Hash)
}

func TestABusyPoolDoesNotPushOutTheJobOfAnother(t *testing.T) {
	p, l := newPool(t, nt.At(2, 1))
	quiet, first := p.create(2), p.create(3)
	for wallet := range 250 {
		p.create(byte(5 + wallet))
	}
	for range 8 { // past the 256 jobs that are kept
		nt.Mine(t, l, nt.At(2, 1))
		p.create(3)
	}
	require.True(t, p.submit(quiet, quiet.solve(1, 3)))
	_, text := p.post(`{"method": "submitauxblock", "params": ["` + first.Hash + `", "00"]}`)
	require.Contains(t, text, "block hash unknown")
}

func newWatchingPool(t *testing.T) (_ pool, withhold func(), raised *atomic.Bool) {
	l, withhold, raised := nt.Watching(t, testnet.Spec{Structure: hbs.Merged, Levels: 3, Interval: 600, Work: 1 << 14})
	return pool{t, &auxrpc.Server{Work: nt.Source(l), Log: nt.Quiet}}, withhold, raised
}

func TestAPoolMinesAnAlert(t *testing.T) {
	p, withhold, raised := newWatchingPool(t)
	before := p.create(1)
	withhold()
	job := p.create(1)
	require.Positive(t, job.target().Cmp(before.target()), "a new job at once, with the alert's target")
	require.Zero(t, job.CoinbaseValue)
	require.True(t, p.submit(job, job.solve(1, 2)))
	require.True(t, raised.Load())
	require.Zero(t, heights(p.server.Work.Ledger))
}
