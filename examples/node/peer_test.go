package main

import (
	"bufio"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"slices"
	"testing"

	"github.com/libp2p/go-libp2p"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/proto"

	"github.com/hbslib/go-hbs/examples/node/internal/api"
	"github.com/hbslib/go-hbs/examples/node/internal/localnet"
	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/examples/node/internal/p2p"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/hbs/wallet"
	"github.com/hbslib/go-hbs/routing"
	"github.com/hbslib/go-hbs/segment"
)

// A fakePeer says hello like a node of the whole tree, and otherwise sends
// whatever a test tells it to.
type fakePeer struct {
	host.Host
	t      *testing.T
	node   *localnet.Process
	prefix string
}

func newFake(t *testing.T, rules *hbs.Rules, replies map[string][]byte) fakePeer {
	h := nt.Must(libp2p.New(libp2p.NoListenAddrs, libp2p.Transport(tcp.NewTCPTransport), libp2p.DisableRelay(), libp2p.DisableMetrics()))
	t.Cleanup(func() { require.NoError(t, h.Close()) })
	f := fakePeer{h, t, nil, p2p.Prefix(rules)}
	h.SetStreamHandler(protocol.ID(f.prefix+"/request"), func(s network.Stream) {
		data, _ := p2p.ReadFrame(bufio.NewReader(s), peer.Request.MaxData())
		var request struct{ Method string }
		_ = json.Unmarshal(data, &request) // a node sends nothing else
		reply, scripted := replies[request.Method]
		if !scripted && request.Method == "hello" {
			reply = frame([]byte(`{"level":0,"index":0}`))
		}
		_, _ = s.Write(append(slices.Clone(reply), 0))
		_ = s.Close()
	})
	return f
}

func dialFake(t *testing.T, node *localnet.Process, rules *hbs.Rules, replies map[string][]byte) fakePeer {
	f := newFake(t, rules, replies)
	f.node = node
	require.NoError(t, f.Connect(nt.Context(t), nt.Must(p2p.ParsePeer(node.Peer))))
	return f
}

// listen returns its address for the flag -peer.
func (f fakePeer) listen() string {
	require.NoError(f.t, f.Network().Listen(nt.Must(p2p.ParseListen("127.0.0.1:0"))))
	return fmt.Sprintf("%v/p2p/%v", f.Network().ListenAddresses()[0], f.ID())
}

func frame(data []byte) []byte { return append(binary.AppendUvarint(nil, uint64(len(data))), data...) }

func (f fakePeer) write(name string, data []byte) {
	s := nt.Must(f.NewStream(nt.Context(f.t), f.node.ID, protocol.ID(name)))
	_, _ = s.Write(data) // the node may hang up before the end
}

const gossipProtocol = "/meshsub/1.1.0"

func (f fakePeer) gossip(topic string, items ...[]byte) {
	var rpc pb.RPC
	for _, item := range items {
		rpc.Publish = append(rpc.Publish, &pb.Message{Topic: proto.String(f.prefix + "/shard/" + topic), Data: item})
	}
	f.write(gossipProtocol, frame(nt.Must(proto.Marshal(&rpc))))
}

func TestAPeerThatSendsInvalidOrOversizedMessagesIsDropped(t *testing.T) {
	t.Parallel()
	ctx := nt.Context(t)
	spec := testnet.Spec{Structure: hbs.Concurrent, Levels: 3, Interval: 1, Work: 20_000}
	net := start(t, spec, localnet.Role{HashRate: 20_000}, localnet.Role{Hold: nt.At(2, 0)})
	node, rules, leaf := net.Nodes[0], nt.Must(spec.Rules()), nt.At(2, 0)

	// Each of these is a first block of the leaf, with one thing wrong.
	other := nt.Ledger(spec, nt.At(0, 0))
	block := func(change func(*hbs.Block)) *hbs.Block {
		b := nt.Template(other, leaf)
		change(b)
		require.NoError(t, b.Commit())
		return nt.Solve(b)
	}
	encode := func(b *hbs.Block) []byte { return nt.Must(peer.BlockMessage(b)).Data }
	encodeTx := func(tx *hbs.Tx) []byte { return peer.TxMessage(leaf, tx).Data }
	noWork := block(func(*hbs.Block) {})
	for noWork.CheckWork() == nil {
		noWork.Base.Nonce++
	}
	greedy := block(func(b *hbs.Block) { b.Minted++ })
	parent := nt.Mine(t, nt.Ledger(spec, nt.At(0, 0)), leaf)[0]
	badChild := block(func(b *hbs.Block) { b.Base.PrevBlock = parent.Hash() })
	payment := nt.Pay(rules, leaf, 0, nt.Wallet(2), segment.BTC, leaf)
	forged := payment.Msg().Copy()
	forged.TxOut[0].Value++
	tooLong := binary.AppendUvarint(nil, uint64(p2p.MaxItemBytes)+1)

	cases := []struct {
		name, reason string
		send         func(fakePeer)
		replies      map[string][]byte
	}{
		{"garbage in gossip", "item of kind", func(f fakePeer) { f.gossip("2/0", []byte("garbage")) }, nil},
		{"no work", "does not meet its target", func(f fakePeer) { f.gossip("2/0", encode(noWork)) }, nil},
		{"too much reward", "wrong reward", func(f fakePeer) { f.gossip("2/0", encode(greedy)) }, nil},
		{"an invalid orphan", "wrong height", func(f fakePeer) { f.gossip("2/0", encode(badChild), encode(parent)) }, nil},
		{"the wrong topic", "does not belong", func(f fakePeer) { f.gossip("2/1", encode(parent)) }, nil},
		{"a bad signature", "script failed", func(f fakePeer) { f.gossip("2/0", encodeTx(nt.Must(hbs.NewTx(forged)))) }, nil},
		{"oversized gossip", "oversized", func(f fakePeer) { f.gossip("2/0", make([]byte, p2p.MaxItemBytes)) }, nil},
		{"an oversized request", "oversized", func(f fakePeer) { f.write(f.prefix+"/request", frame(make([]byte, peer.Request.MaxData()+1))) }, nil},
		{"garbage in a request", "invalid character", func(f fakePeer) { f.write(f.prefix+"/request", frame([]byte("garbage"))) }, nil},
		{"an oversized route", "oversized", func(f fakePeer) { f.write(f.prefix+"/route", tooLong) }, nil},
		{"a misrouted payment", "belongs in shard 2/0", func(f fakePeer) {
			m := routing.Message[string]{Kind: routing.Data, Origin: f.ID().String(), Shard: nt.At(2, 1), Payload: payment.Encode()}
			f.write(f.prefix+"/route", frame(nt.Must(json.Marshal(m))))
		}, nil},
		{"a made-up origin", "no peer ID", func(f fakePeer) { f.write(f.prefix+"/route", frame([]byte(`{"kind":1,"origin":"<"}`))) }, nil},
		{"an impossible hold", "not in the tree", nil, map[string][]byte{"hello": frame([]byte(`{"level":9}`))}},
		{"an oversized reply", "oversized", nil, map[string][]byte{"inventory": tooLong}},
		{"an invalid block in a reply", "wrong reward", nil, map[string][]byte{
			"inventory": frame(fmt.Appendf(nil, `{"hash":"%v","shard":{"level":2,"index":0}}`, greedy.Hash())),
			"blocks":    frame(encode(greedy)),
		}},
	}
	for _, c := range cases {
		f := dialFake(t, node, rules, c.replies)
		if c.send != nil {
			c.send(f)
		}
		require.NoError(t, api.Poll(ctx, func() error {
			if !slices.Contains(logged(node, "dropped peer", "peer"), f.ID().String()) || len(f.Network().ConnsToPeer(node.ID)) > 0 {
				return fmt.Errorf("%s: the peer is still there", c.name)
			}
			return nil
		}))
		reasons := logged(node, "dropped peer", "reason")
		require.Contains(t, reasons[len(reasons)-1], c.reason, c.name)
		_, err := f.NewStream(ctx, node.ID, protocol.ID(f.prefix+"/request"), gossipProtocol)
		require.Error(t, err, "%s: it must not get back in", c.name)
	}

	// What an honest peer with another clock or tip might send costs it nothing.
	// Gossip is checked in order, so the payment's arrival shows that the rest has been.
	unknownCoin := nt.Must(nt.Wallet(2).Pay(rules.FirstRound(), wallet.Payment{From: nt.Pay(rules, leaf, 1, nt.Wallet(2), segment.BTC, leaf).Coins()[:1]}))
	future := block(func(b *hbs.Block) { b.Base.Timestamp = b.Base.Timestamp.AddDate(0, 0, 1) })
	honest := dialFake(t, node, rules, nil)
	honest.gossip("2/0", encode(future), encodeTx(unknownCoin), encodeTx(payment))
	require.Equal(t, peer.Covered, nt.Must(net.Nodes[1].HTTP.Follow(ctx, payment.ID(), nil, 1, nil)).State)

	status := nt.Must(node.HTTP.Status(ctx))
	require.Len(t, status.Banned, len(cases))
	require.Len(t, status.Peers, 2)
	agree(t, status.Height+1, net.Nodes...)
	require.Empty(t, nt.Must(net.Nodes[1].HTTP.Status(ctx)).Banned, "nothing invalid was passed on")
}
