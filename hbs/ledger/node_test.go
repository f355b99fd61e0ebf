package ledger_test

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"net/netip"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/ledger"
	"github.com/hbslib/go-hbs/hbs/peer"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

// A running node is stopped, and waited for, when its test ends.
type running struct {
	*ledger.Node
	ctx   context.Context
	tasks *sync.WaitGroup
}

func runNode(t *testing.T, n *ct.Node, config ledger.NodeConfig) running {
	began := time.Now()
	config.Random, config.Now = rand.Reader, func() time.Time { return n.Rules().Params().Genesis.Time.Add(24*time.Hour + time.Since(began)) }
	r := running{ct.Must(ledger.OpenNode(n.Rules(), config)), nil, new(sync.WaitGroup)}
	t.Cleanup(r.tasks.Wait)
	r.ctx = deadline(t)
	r.tasks.Go(func() { _ = r.Run(r.ctx) })
	return r
}

func nodeOf(c chain.Config) ledger.NodeConfig {
	return ledger.NodeConfig{Config: ledger.Config{Chain: c}}
}

// pipe connects two nodes without any buffer in between.
func (r running) pipe(other running) {
	a, b := net.Pipe()
	r.tasks.Go(func() { _ = r.Serve(r.ctx, a) })
	other.tasks.Go(func() { _ = other.Serve(other.ctx, b) })
}

func (r running) awaitTip(t *testing.T, other running) {
	t.Helper()
	require.Eventually(t, func() bool {
		return r.Round().Anchor() == other.Round().Anchor() && r.Status().State == peer.Synced
	}, time.Minute, time.Millisecond)
}

func TestNodesSyncAndPayOverTCP(t *testing.T) {
	n := ct.New(t, hbs.Merged, 2)
	big := ct.Spend(n.CoinAt(ct.Root), ct.To(make([]byte, 900_000)))
	for range 4 { // more than a reply may be ahead of its reader
		n.MineRound(ct.Spend(n.CoinAt(ct.Root), ct.To(big.Coins()[0].Script)))
	}
	first := runNode(t, n, ledger.NodeConfig{First: true})
	add(t, first.Ledger, n.Blocks...)
	listener := ct.Must(net.Listen("tcp", "127.0.0.1:0"))
	first.tasks.Go(func() { _ = first.Listen(first.ctx, listener) })
	branch := runNode(t, n, nodeOf(chain.Config{Scope: chain.Scope{Hold: ct.At(1, 1)}}))
	branch.tasks.Go(func() { _ = branch.Dial(branch.ctx, new(net.Dialer), listener.Addr().String()) })

	tx := ct.Spend(n.CoinAt(ct.At(1, 0)), ct.To(bob))
	require.Equal(t, first.Name(), ct.Must(branch.Submit(branch.ctx, tx)).Holder)
	require.Len(t, ct.Must(branch.Funds(branch.ctx, bob)).Queued, 1)
	add(t, first.Ledger, n.MineRound(tx)...)
	branch.awaitTip(t, first)
	require.Equal(t, peer.FromProof, ct.Must(branch.Payment(branch.ctx, tx.ID())).Source)
	require.Equal(t, tx.ID(), ct.Must(branch.Prove(branch.ctx, tx.ID())).TxID())
	require.Len(t, ct.Must(branch.Funds(branch.ctx, bob)).Usable(bob, false), 1)
}

func TestASnapshotReplacesTheChainUnderARunningNode(t *testing.T) {
	n := ct.New(t, hbs.Merged, 2, func(p *hbs.Params) { p.DisputeDepth = 2 })
	config := nodeOf(chain.Config{PruneDepth: 4})
	late := runNode(t, n, config)
	config.First = true
	first := runNode(t, n, config)
	require.NoError(t, late.KeepRewards(ct.Anyone()))
	add(t, late.Ledger, n.MineRounds(2)...)
	reward := ct.Output(n.Blocks[0].Txs[0])
	n.MineRound(n.Payment(n.Leaf(), ct.To(bob)))
	n.MineRounds(12)
	add(t, first.Ledger, n.Blocks...)

	changes := late.Changes(late.ctx)
	late.pipe(first)
	for change, err := range changes {
		if require.NoError(t, err); change.Replaced {
			break
		}
	}
	late.awaitTip(t, first)
	require.Len(t, ct.Must(late.Coins(bob)), 1)
	ct.Must(late.ProveCoin(reward.OutPoint))

	late.tasks.Go(func() {
		_ = late.Mine(late.ctx, ledger.Mining{PayTo: bob, Random: rand.Reader, Pace: make(chan time.Time)})
	})
	require.Eventually(t, func() bool { return first.Round().Height() > n.Round().Height() }, time.Minute, time.Millisecond)
}

func TestANodeMinesOnlyOnceItIsSynced(t *testing.T) {
	n := ct.New(t, hbs.Merged, 2)
	r := runNode(t, n, ledger.NodeConfig{})
	ctx, cancel := context.WithTimeout(r.ctx, 100*time.Millisecond)
	defer cancel()
	require.ErrorIs(t, r.Mine(ctx, ledger.Mining{PayTo: bob, Random: rand.Reader}), context.DeadlineExceeded)
	require.EqualValues(t, 1, r.Round().Height())
	_, err := r.Funds(ctx, bob)
	require.ErrorIs(t, err, context.DeadlineExceeded)

	r.pipe(runNode(t, n, ledger.NodeConfig{First: true}))
	select {
	case <-r.Synced():
	case <-r.ctx.Done():
		t.Fatal("it never caught up")
	}
}

// A placedConn is one end of a pipe that claims an address.
type placedConn struct {
	net.Conn
	address string
}

func (c placedConn) RemoteAddr() net.Addr {
	return net.TCPAddrFromAddrPort(netip.MustParseAddrPort(c.address))
}

func TestAConnectionThatBreaksTheProtocolIsEnded(t *testing.T) {
	r := runNode(t, ct.New(t, hbs.Merged, 2), ledger.NodeConfig{First: true})
	frame := func(data string) string { return string(binary.AppendUvarint(nil, uint64(len(data)))) + data }
	serve := func(address, data string) error {
		ours, theirs := net.Pipe()
		r.tasks.Go(func() { _, _ = io.Copy(io.Discard, theirs) })
		r.tasks.Go(func() { _, _ = io.WriteString(theirs, data) })
		return r.Serve(r.ctx, placedConn{ours, address})
	}
	hello := frame("hbs/1 stranger")
	for _, c := range []struct{ address, data, reason string }{
		{"192.0.2.1:1", "GET / HTTP/1.1\r\n\r\n", "another protocol"},
		{"192.0.2.1:1", frame("hbs/1 " + r.Name()), "is this node"},
		{"127.0.0.1:1", hello + frame("\x05\x00\x01\x00garbage"), "item of kind"},
		{"127.0.0.1:1", hello + "\xff\xff\x0f\x01", "oversized"},
		{"192.0.2.1:1", hello + frame("\x01\x80"), "invalid message"},
		{"192.0.2.1:2", hello, "is banned"},
	} {
		require.ErrorContains(t, serve(c.address, c.data), c.reason)
	}
	require.Empty(t, r.Status().Peers)
}

// pipeFrom is pipe with the address that r sees. The channel has why r's side has ended.
func (r running) pipeFrom(ctx context.Context, address string, other running) <-chan error {
	ours, theirs := net.Pipe()
	ended := make(chan error, 1)
	r.tasks.Go(func() { ended <- r.Serve(ctx, placedConn{ours, address}) })
	other.tasks.Go(func() { _ = other.Serve(other.ctx, theirs) })
	return ended
}

func (r running) awaitPeers(t *testing.T, count int) {
	t.Helper()
	require.Eventually(t, func() bool { return len(r.Status().Peers) == count }, 10*time.Second, time.Millisecond)
}

func TestAStrangerCannotShutAPeerOutByTakingItsName(t *testing.T) {
	n := ct.New(t, hbs.Merged, 2)
	honest, r := runNode(t, n, ledger.NodeConfig{First: true}), runNode(t, n, ledger.NodeConfig{})
	add(t, honest.Ledger, n.MineRounds(2)...)
	r.pipeFrom(r.ctx, "192.0.2.1:1", runNode(t, n, ledger.NodeConfig{First: true, Name: honest.Name()}))
	r.awaitPeers(t, 1)

	r.pipeFrom(r.ctx, "192.0.2.2:1", honest)
	r.awaitPeers(t, 2)
	r.awaitTip(t, honest)
	require.ErrorContains(t, <-r.pipeFrom(r.ctx, "192.0.2.2:2", runNode(t, n, ledger.NodeConfig{Name: honest.Name()})), "connected already")
}

// That is what becomes of a program that stops at the first error of any task.
func TestAPeerIsNotBannedForTheCauseOfTheCallersContext(t *testing.T) {
	n := ct.New(t, hbs.Merged, 2)
	honest, r := runNode(t, n, ledger.NodeConfig{First: true}), runNode(t, n, ledger.NodeConfig{})
	ctx, stop := context.WithCancelCause(r.ctx)
	ended := r.pipeFrom(ctx, "192.0.2.1:1", honest)
	r.awaitPeers(t, 1)
	stop(peer.ErrPeer)
	<-ended
	honest.awaitPeers(t, 0)
	r.pipeFrom(r.ctx, "192.0.2.1:2", honest)
	r.awaitPeers(t, 1)
}

func TestAFailureOfTheStorageEndsAllThatANodeRuns(t *testing.T) {
	n, store := ct.New(t, hbs.Merged, 2), &ct.Store{Values: map[string][]byte{}}
	config := nodeOf(chain.Config{Storage: store})
	config.First, config.Random, config.Now = true, rand.Reader, func() time.Time { return n.Now }
	node := ct.Must(ledger.OpenNode(n.Rules(), config))
	store.FailWrite = errors.New("disk full")
	_, err := node.AddBlock(n.Build(n.Leaf()))
	require.ErrorIs(t, err, chain.ErrStorage)

	require.ErrorIs(t, node.Run(deadline(t)), chain.ErrStorage)
	conn, _ := net.Pipe()
	require.ErrorIs(t, node.Serve(deadline(t), conn), chain.ErrStorage)
	_, err = node.Funds(deadline(t), bob)
	require.ErrorIs(t, err, chain.ErrStorage)
}
