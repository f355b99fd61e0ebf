package peer_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/peer"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

// A bulkServer has two blocks of half a MB each, and peers that do nothing but ask.
type bulkServer struct {
	*node
	blocks string // a request for them, 256 times over
}

func newBulkServer(t *testing.T) bulkServer {
	net := newNetwork(t, hbs.Merged, 1)
	var hashes []string
	for range 2 {
		b := net.model.Mine(ct.Root, ct.Spend(net.model.CoinAt(ct.Root), ct.To(make([]byte, 500_000))))
		hashes = append(hashes, fmt.Sprintf("%q", b.Hash()))
	}
	net.now = net.model.Now
	n := net.add(peer.Config{})
	n.give(net.model.Blocks...)
	return bulkServer{n, `{"method":"blocks","hashes":[` + strings.Repeat(strings.Join(hashes, ",")+",", 255) + strings.Join(hashes, ",") + `]}`}
}

// ask returns how many bytes a new peer gets within a time, if it reads them or not.
func (s bulkServer) ask(id, address, request string, within time.Duration, reads bool) (got int) {
	net := s.net
	s.Connect(net.now, id, netip.MustParseAddr(address))
	defer s.Disconnect(net.now, id)
	out := s.Receive(net.now, id, peer.Message{Kind: peer.Request, Serial: 1, Data: []byte(request)})
	for end := net.now.Add(within); ; {
		bytes := 0
		for _, e := range out.Send {
			if e.Kind == peer.Reply {
				bytes += len(e.Data)
			}
		}
		if got += bytes; reads && bytes > 0 {
			out = s.Wrote(net.now, id, bytes)
			continue
		}
		due, _ := s.Deadline()
		if due.After(end) {
			return got
		}
		if due.After(net.now) {
			net.now = due
		}
		out = s.Tick(net.now)
	}
}

func TestAReplyGoesOnlyAsFastAsItIsRead(t *testing.T) {
	s := newBulkServer(t)
	require.InDelta(t, 2.5e6, s.ask("idle", "192.0.2.1", s.blocks, 5*time.Second, false), 0.1e6)
}

// Five seconds at 10 µs a KiB are 512 MB, and each byte counts four times to read and once to send.
func TestAnAddressPaysForItsWorkUnderAnyName(t *testing.T) {
	s := newBulkServer(t)
	require.InDelta(t, 512e6/5, s.ask("first", "2001:db8::1", s.blocks, 0, true), 2e6)
	require.Less(t, s.ask("second", "2001:db8::2", s.blocks, 0, true), 2_000_000)
	require.Positive(t, s.ask("third", "2001:db8::3", `{"method":"hello"}`, 0, true))
	require.InDelta(t, 512e6/5/20, s.ask("fourth", "2001:db8::4", s.blocks, time.Second, true), 1e6, "then a quarter of the time")
	require.Greater(t, s.ask("other", "192.0.2.1", s.blocks, 0, true), 4_000_000)
}

func TestTooManyRequestsAtOnceAreRefused(t *testing.T) {
	s := newBulkServer(t)
	s.Connect(s.net.now, "greedy", netip.Addr{})
	var last peer.Output
	for serial := range uint64(65) {
		last = s.Receive(s.net.now, "greedy", peer.Message{Kind: peer.Request, Serial: serial, Data: []byte(s.blocks)})
	}
	require.Equal(t, []peer.Envelope{{To: "greedy", Message: peer.Message{Kind: peer.Refuse, Serial: 64}}}, last.Send)
}

// The requests are as a node of the release db45637 words them.
func TestTheReleasedRequestsGetTheReleasedReplies(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 2)
	n := net.add(holding(right))
	b := n.mine(right)
	n.Connect(net.now, "old", netip.Addr{})
	replies := func(request string) (frames []string) {
		for _, e := range n.Receive(net.now, "old", peer.Message{Kind: peer.Request, Data: []byte(request)}).Send {
			frames = append(frames, string(e.Data))
		}
		return frames
	}
	const hold = `"hold":{"level":1,"index":0}`
	require.Equal(t, []string{fmt.Sprintf(`{"level":1,"index":1,"genesis":"%v"}`, net.rules.Genesis()), ""}, replies(`{"method":"hello",`+hold+`}`))
	require.Equal(t, []string{fmt.Sprintf(`{"hash":"%v","shard":{"level":1,"index":1}}`, b.Hash()), ""},
		replies(fmt.Sprintf(`{"method":"inventory",%s,"hashes":["%v"]}`, hold, net.rules.Genesis())))
	require.Equal(t, []string{"h" + string(ct.Must(b.Header.Encode())), ""}, replies(fmt.Sprintf(`{"method":"blocks",%s,"hashes":["%v"]}`, hold, b.Hash())))
}

func TestAFailureOfTheStorageStopsTheEngine(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 2)
	n := net.add(peer.Config{})
	sender := net.add(peer.Config{}, n)
	net.run(time.Second)
	n.store.FailWrite = errors.New("disk full")
	out := n.Receive(net.now, sender.name, gossip(sender.build(left)))
	require.ErrorIs(t, out.Err, chain.ErrStorage)
	require.Empty(t, out.Drop)
	_, running := n.Deadline()
	require.False(t, running)
	require.ErrorIs(t, n.Tick(net.now).Err, chain.ErrStorage)
}

func TestOpenRefusesWhatCannotWork(t *testing.T) {
	rules, random := ct.Rules(t, hbs.Concurrent, 2), rand.NewPCG(1, 2)
	for _, config := range []peer.Config{
		{Name: "a"}, {Random: random}, {Name: "a b", Random: random}, {Name: "a", Random: random, Snapshot: true},
		{Name: "a", Random: random, Chain: chain.Config{Scope: chain.Scope{Hold: ct.At(5, 0)}}},
	} {
		_, err := peer.Open(rules, config, time.Time{})
		require.ErrorIs(t, err, hbs.ErrParams)
	}
}
