package p2p

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strconv"
	"testing"

	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/message"
)

func TestANodeOnLoopbackStaysThere(t *testing.T) {
	local, remote := ma.StringCast("/ip4/127.0.0.1/tcp/1"), ma.StringCast("/ip4/192.0.2.1/tcp/1")
	g := newGate(Config{Listen: local, Peers: []peer.AddrInfo{{Addrs: []ma.Multiaddr{local}}}})
	require.True(t, g.InterceptAddrDial("", local))
	require.False(t, g.InterceptAddrDial("", remote))
	require.True(t, newGate(Config{Listen: remote}).InterceptAddrDial("", remote))
	require.True(t, newGate(Config{Listen: local, Peers: []peer.AddrInfo{{Addrs: []ma.Multiaddr{remote}}}}).InterceptAddrDial("", remote))
}

func TestBansAreBounded(t *testing.T) {
	g := newGate(Config{})
	for i := range maxBans + 10 {
		require.True(t, g.ban(peer.ID(strconv.Itoa(i))))
	}
	require.Len(t, g.bans, maxBans)
	require.False(t, g.allows(peer.ID(strconv.Itoa(maxBans+9))))
}

func TestTheMeterFindsTheLengthsHoweverTheStreamIsCut(t *testing.T) {
	var stream bytes.Buffer
	for _, size := range []int{0, 1, 127, 128, 20_000, message.MaxFrame} {
		require.NoError(t, message.WriteFrame(&stream, bytes.Repeat([]byte{0xff}, size)))
	}
	for _, piece := range []int{1, 2, 129, 1 << 30} {
		var m meter
		for data := range slices.Chunk(stream.Bytes(), piece) {
			if err := m.pass(data); err != nil {
				t.Fatal(err)
			}
		}
		require.ErrorIs(t, m.pass(binary.AppendUvarint(nil, message.MaxFrame+1)), message.ErrInvalid)
	}
}
