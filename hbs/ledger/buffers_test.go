package ledger

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/peer"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

func TestFramesThatNeverEndShareOneLimit(t *testing.T) {
	n := ct.Must(OpenNode(ct.Rules(t, hbs.Merged, 2), NodeConfig{Config: Config{Now: time.Now}, Random: rand.Reader}))
	n.links.buffers.limit = 1 << 20
	ctx, stop := context.WithTimeout(t.Context(), 10*time.Second)
	defer stop()
	const links = 6
	ended := make(chan error, links)
	for i := range links {
		near, far := net.Pipe()
		go func() { ended <- n.Serve(ctx, near) }()
		go io.Copy(io.Discard, far) //nolint:errcheck // it ends with the link
		require.NoError(t, peer.WriteFrame(far, fmt.Append(nil, preface, i)))
		ct.Must(far.Write(append(binary.AppendUvarint(nil, 10<<20), byte(peer.Dispute))))
		ct.Must(far.Write(make([]byte, 200<<10))) // for which 256 KiB are allocated
	}
	for range links - 4 {
		require.ErrorIs(t, <-ended, errHoards)
	}
	stop()
	for range 4 {
		<-ended
	}
	require.Zero(t, n.links.buffers.total)
}

func TestOutboxesCountSharedDataOnceAndTheOldestGoesFirst(t *testing.T) {
	all := newBuffers()
	all.limit = 3500
	var ended []int
	var links []*buffer
	for i := range 8 {
		links = append(links, all.add(func(error) { ended = append(ended, i) }))
	}
	message := func() peer.Message { return peer.Message{Kind: peer.Dispute, Data: make([]byte, 1000)} }
	shared := message()
	for _, b := range links {
		b.post(shared)
	}
	for _, b := range links[1:] {
		b.written(len(b.waiting()))
	}
	links[1].post(message())
	links[2].post(message())
	require.Empty(t, ended)
	links[2].post(message())
	require.Equal(t, []int{0}, ended)

	links[0].post(message())
	links[1].close()
	links[2].written(2)
	require.Zero(t, all.total)
	require.Empty(t, all.copies)
}
