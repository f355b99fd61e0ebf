package p2p

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"io"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"
	"github.com/stretchr/testify/require"

	engine "github.com/hbslib/go-hbs/hbs/peer"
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
	for _, size := range []int{0, 1, 127, 128, 20_000, MaxItemBytes} {
		require.NoError(t, engine.WriteFrame(&stream, bytes.Repeat([]byte{0xff}, size)))
	}
	for _, piece := range []int{1, 2, 129, 1 << 30} {
		m := meter{limit: MaxItemBytes}
		for data := range slices.Chunk(stream.Bytes(), piece) {
			if err := m.pass(data); err != nil {
				t.Fatal(err)
			}
		}
		require.ErrorIs(t, m.pass(binary.AppendUvarint(nil, uint64(MaxItemBytes)+1)), engine.ErrPeer)
	}
}

func TestFrames(t *testing.T) {
	read := func(data string) ([]byte, error) { return ReadFrame(bufio.NewReader(strings.NewReader(data)), 3) }
	frame, err := read("\x03abcd")
	require.NoError(t, err)
	require.Equal(t, "abc", string(frame))
	for data, want := range map[string]error{"\x04": engine.ErrPeer, "\x80\x80\x80\x80": engine.ErrPeer, "\x03ab": io.EOF, "": io.EOF} {
		_, err := read(data)
		require.ErrorIs(t, err, want, "%q", data)
	}
}
