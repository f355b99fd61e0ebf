package peer_test

import (
	"bufio"
	"bytes"
	"io"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/peer"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

// inWholeReplies keeps each reply to a node back until its end, and then passes it to take.
func (net *network) inWholeReplies(to *node, take func(from string, serial uint64, frames [][]byte)) {
	frames := make(map[uint64][][]byte)
	net.tamper = func(l *letter) bool {
		if l.to != to || l.Kind != peer.Reply {
			return true
		}
		if frames[l.Serial] = append(frames[l.Serial], l.Data); len(l.Data) == 0 {
			take(l.from.name, l.Serial, frames[l.Serial])
		}
		return false
	}
}

func TestAWholeReplyIsOneWriteOfTheSameRecords(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 2)
	first := net.add(peer.Config{})
	net.rounds(3*keepRoots, first)
	single, grouped := net.add(pruning(ct.Root), first), net.add(pruning(ct.Root), first)
	net.inWholeReplies(grouped, func(from string, serial uint64, frames [][]byte) {
		grouped.handle(grouped.ReceiveReply(net.now, from, serial, frames))
	})
	net.run(time.Second)

	net.requireAgreement(first, single, grouped)
	require.NotNil(t, grouped.Chain().Horizon(), "so records were deleted too")
	require.Equal(t, single.store.Values, grouped.store.Values)
	require.Greater(t, single.store.Writes, 100)
	require.Equal(t, 2, grouped.store.Writes, "the identity, and all blocks")
}

func TestAReplyThatCannotBeStoredIsToldToNobody(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 2)
	first := net.add(peer.Config{})
	net.rounds(3, first)
	n := net.add(peer.Config{}, first)
	before := maps.Clone(n.store.Values)
	var failed peer.Output
	n.store.FailWrite = io.ErrShortWrite
	net.inWholeReplies(n, func(from string, serial uint64, frames [][]byte) {
		if out := n.ReceiveReply(net.now, from, serial, frames); out.Err == nil {
			n.handle(out)
		} else {
			failed, n.paused = out, true
		}
	})
	net.run(time.Second)

	require.ErrorIs(t, failed.Err, chain.ErrStorage)
	require.ErrorIs(t, failed.Err, io.ErrShortWrite)
	require.Zero(t, len(failed.Changes)+len(failed.Send)+len(failed.Publish))

	// The chain is ahead of its storage, and so must write nothing on top.
	n.store.FailWrite, net.tamper = nil, nil
	net.rounds(1, first)
	next := slices.Collect(first.Chain().After(n.Chain().Locator()))[0]
	_, err := n.Chain().AddBlock(ct.Must(first.Chain().Block(next.Hash)), net.now)
	require.ErrorIs(t, err, chain.ErrStorage)
	require.Equal(t, before, n.store.Values)
}

func TestAWholeReplyQueuesAPaymentBeforeItsChild(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 1)
	first := net.add(peer.Config{})
	parent := ct.Spend(net.model.CoinAt(ct.Root))
	for _, tx := range []*hbs.Tx{parent, ct.Spend(ct.Output(parent))} {
		first.handle(ct.Must(first.AddTx(net.now, tx)))
	}
	n := net.add(peer.Config{HandOutScripts: true}, first)
	net.inWholeReplies(n, func(from string, serial uint64, frames [][]byte) {
		n.handle(n.ReceiveReply(net.now, from, serial, frames))
	})
	net.run(time.Second)
	require.Equal(t, 2, n.Pool().Len())
}

func TestOnlyAWholeFrameIsWaiting(t *testing.T) {
	var stream bytes.Buffer
	frame := bytes.Repeat([]byte{7}, 200)
	require.NoError(t, peer.WriteFrame(&stream, frame))
	for size := range stream.Len() + 1 {
		r := bufio.NewReader(bytes.NewReader(stream.Bytes()[:size]))
		_, _ = r.Peek(1)
		got, ok := peer.WaitingFrame(r)
		if require.Equal(t, size == stream.Len(), ok); ok {
			require.Equal(t, frame, got)
		}
		require.Equal(t, size, r.Buffered())
	}
}
