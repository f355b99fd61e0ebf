package stratum_test

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"math/big"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/ledger"
	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/examples/node/internal/report"
	"github.com/hbslib/go-hbs/examples/node/internal/stratum"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/examples/node/internal/work"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/segment"
)

// A client knows Bitcoin's Stratum, and nothing of sub-blocks.
type client struct {
	t          *testing.T
	conn       net.Conn
	replies    *json.Decoder
	extra1     string
	difficulty float64
	job        []any
}

func serve(t *testing.T, source *work.Source, listener net.Listener) {
	done := make(chan struct{})
	ctx, stop := context.WithCancel(t.Context())
	go func() {
		defer close(done)
		stratum.Server{Work: source, PayTo: nt.Wallet(1).Script(), Log: nt.Quiet}.Serve(ctx, listener)
	}()
	t.Cleanup(func() { stop(); <-done })
}

func connect(t *testing.T, l *ledger.Ledger) *client {
	listener := nt.Must(net.Listen("tcp", "127.0.0.1:0"))
	serve(t, nt.Source(l), listener)
	return newClient(t, nt.Must(net.Dial("tcp", listener.Addr().String())))
}

func newClient(t *testing.T, conn net.Conn) *client {
	require.NoError(t, conn.SetDeadline(time.Now().Add(nt.Patience)))
	return &client{t: t, conn: conn, replies: json.NewDecoder(conn)}
}

type line struct {
	Method        string
	Params, Error []any
	Result        any
}

func (c *client) read() (l line) {
	require.NoError(c.t, c.replies.Decode(&l))
	switch l.Method {
	case "mining.set_difficulty":
		c.difficulty = l.Params[0].(float64)
	case "mining.notify":
		c.job = l.Params
	}
	return l
}

func (c *client) call(method string, params ...any) line {
	require.NoError(c.t, json.NewEncoder(c.conn).Encode(map[string]any{"id": 1, "method": method, "params": params}))
	for {
		if l := c.read(); l.Method == "" {
			return l
		}
	}
}

func (c *client) login() {
	subscription := c.call("mining.subscribe").Result.([]any)
	c.extra1 = subscription[1].(string)
	require.EqualValues(c.t, 4, subscription[2])
	require.Equal(c.t, true, c.call("mining.authorize", "worker", "x").Result)
}

func doubleHash(data []byte) []byte {
	first := sha256.Sum256(data)
	second := sha256.Sum256(first[:])
	return second[:]
}

func reversed(data []byte) []byte { data = bytes.Clone(data); slices.Reverse(data); return data }

func (c *client) nextJob() []any {
	for c.job = nil; c.job == nil; {
		c.read()
	}
	return c.job
}

// solve waits for a job, and returns the parameters that submit a hash that
// meets the block's own target, or one that does not.
func (c *client) solve(versionBits uint32, meets bool) []any {
	for c.job == nil {
		c.read()
	}
	job := c.job
	c.job = nil
	field := func(i int) []byte { return nt.Must(hex.DecodeString(job[i].(string))) }
	const extra2 = "0a0b0c0d"
	root := doubleHash(slices.Concat(field(2), nt.Must(hex.DecodeString(c.extra1+extra2)), field(3)))
	for _, step := range job[4].([]any) {
		root = doubleHash(append(root, nt.Must(hex.DecodeString(step.(string)))...))
	}
	header := binary.LittleEndian.AppendUint32(nil, binary.BigEndian.Uint32(field(5))|versionBits)
	for word := range slices.Chunk(field(1), 4) {
		header = append(header, reversed(word)...)
	}
	header = slices.Concat(header, root, reversed(field(7)), reversed(field(6)), make([]byte, 4))
	bits := field(6)
	target := new(big.Int).Lsh(new(big.Int).SetBytes(bits[1:]), 8*uint(bits[0]-3))

	// Whatever meets the stated difficulty must be a block.
	stated, _ := new(big.Float).Quo(new(big.Float).SetInt(new(big.Int).Lsh(big.NewInt(0xffff), 208)), big.NewFloat(c.difficulty)).Int(nil)
	require.LessOrEqual(c.t, stated.Cmp(target), 0)

	for nonce := uint32(0); ; nonce++ {
		binary.LittleEndian.PutUint32(header[76:], nonce)
		if (new(big.Int).SetBytes(reversed(doubleHash(header))).Cmp(target) <= 0) == meets {
			return []any{"worker", job[0], extra2, job[7], fmt.Sprintf("%08x", nonce), fmt.Sprintf("%08x", versionBits)}
		}
	}
}

func TestABitcoinMinerMinesEachStructure(t *testing.T) {
	for structure := hbs.Stack; structure <= hbs.Merged; structure++ {
		t.Run(structure.String(), func(t *testing.T) {
			l := nt.Ledger(nt.Spec(structure), nt.At(0, 0))
			tx := nt.Pay(l.Rules(), nt.At(2, 0), 0, nt.Wallet(2), segment.BTC, nt.At(1, 0))
			nt.Must(l.AddTx(tx))
			c := connect(t, l)
			c.login()
			for turn := uint32(0); nt.Trace(l, tx).Confirmations < 2; turn++ {
				share := c.solve(turn%2<<13, true)
				reply := c.call("mining.submit", share[:5+turn%2]...)
				require.Equal(t, true, reply.Result, reply.Error)
				c.job = nil
			}
		})
	}
}

func TestABitcoinMinerWakesIdleShardsAndBringsACoinHome(t *testing.T) {
	l := nt.Ledger(nt.IdleSpec(), nt.At(1, 0))
	tx := nt.Transfer(l.Rules(), nt.At(2, 0), testnet.Payee{Script: nt.Wallet(2).Script(), Value: 1000, Home: nt.At(2, 1)})
	nt.Must(l.AddTx(tx))
	c := connect(t, l)
	c.login()
	arrival := nt.Must(l.Rules().NewArrival(nt.At(2, 0), tx.Coins()[0]))
	for settled := false; !settled; c.job = nil {
		c.call("mining.submit", c.solve(0, true)[:5]...)
		s, err := l.Settlement(arrival.ID())
		settled = err == nil && s.Confirmations > 0
	}
	require.EqualValues(t, 1000, nt.Must(l.Coins(nt.Wallet(2).Script()))[0].Value)
}

func TestBadSharesGetStratumsCodes(t *testing.T) {
	spec := nt.Spec(hbs.Stack)
	spec.Levels = 1
	l := nt.Ledger(spec, nt.At(0, 0))
	c := connect(t, l)
	refused := func(code int, share ...any) {
		t.Helper()
		require.EqualValues(t, code, c.call("mining.submit", share...).Error[0])
	}
	refused(24)
	c.login()
	refused(21, "worker", "no such job")
	share := c.solve(0, false)
	refused(23, share...)
	refused(20, share[0], share[1], "xyz", 7, nil)

	c.job = nil
	share = c.solve(0, true)
	require.Equal(t, true, c.call("mining.submit", share...).Result)
	refused(22, share...)
	c.job = nil
	share = c.solve(0, true)
	nt.Mine(t, l, nt.At(0, 0))
	refused(21, share...)
	require.EqualValues(t, 2, report.Summarise(l).Height)
}

func TestWhatIsNotStratumEndsTheConnection(t *testing.T) {
	const subscribe = `{"id": 1, "method": "mining.subscribe"}` + "\n"
	for _, text := range []string{"POST / HTTP/1.1\r\n\r\n" + subscribe, strings.Repeat(" ", 5000) + subscribe} {
		c := connect(t, nt.Ledger(nt.Spec(hbs.Stack), nt.At(0, 0)))
		nt.Must(io.WriteString(c.conn, text))
		answer, _ := io.ReadAll(c.conn) // it ends with a reset or without
		require.Empty(t, answer)
	}
}

func TestLooseLinesAreTaken(t *testing.T) {
	c := connect(t, nt.Ledger(nt.Spec(hbs.Stack), nt.At(0, 0)))
	for _, test := range []struct {
		text string
		want line
	}{
		{"\n \t\r\n" + `{"id": 1, "method": "mining.suggest_difficulty", "params": 512}`, line{Result: true}},
		{`{"id": 1, "method": "mining.authorize", "params": {"user": "rig"}}` + "\r\n", line{Result: true}},
		{`{"id": 1, "method": "mining.extranonce.subscribe", "params": null}`, line{Result: true}},
		{`{"id": 1, "method": 7}`, line{Error: []any{20.0, "unknown method", nil}}},
	} {
		nt.Must(io.WriteString(c.conn, test.text+"\n"))
		require.Equal(t, test.want, c.read(), test.text)
	}
	c.call("mining.subscribe")
	c.nextJob()
}

func TestNumbersNeedNoLeadingZeros(t *testing.T) {
	c := connect(t, nt.Ledger(nt.Spec(hbs.Merged), nt.At(0, 0)))
	c.login()
	share := c.solve(0x2000, true)
	spoiled := func(i int, value any) any {
		return c.call("mining.submit", slices.Replace(slices.Clone(share), i, i+1, value)...).Error[1]
	}
	require.Equal(t, "want the extra nonce as 8 hex digits", spoiled(2, "0b0c0d"))
	require.Equal(t, "want the time as up to 8 hex digits", spoiled(3, ""))
	require.Equal(t, "want the nonce as up to 8 hex digits", spoiled(4, "100000000"))
	require.Equal(t, "want the version bits as up to 8 hex digits", spoiled(5, "-1"))

	share[4], share[5] = strings.TrimPrefix(share[4].(string), "000"), "2000"
	require.Len(t, share[4], 5)
	require.Equal(t, line{Result: true}, c.call("mining.submit", share...))
}

func TestAShareRaisesAnAlert(t *testing.T) {
	spec := nt.Spec(hbs.Merged)
	spec.Interval = 600
	l, withhold, raised := nt.Watching(t, spec)
	withhold()
	c := connect(t, l)
	c.login()
	require.Equal(t, true, c.call("mining.submit", c.solve(0, true)...).Result)
	require.True(t, raised.Load())
}
