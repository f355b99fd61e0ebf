package peer_test

import (
	"encoding/json"
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/peer"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

// A script answers a request in a node's place. It calls reply with each frame, and with
// nil to end, and says how long after the request that is.
type script func(reply func(after time.Duration, frame []byte))

// play has a node answer some methods by scripts.
func (n *node) play(scripts map[string]script) {
	net := n.net
	net.tamper = func(l *letter) bool {
		for method, answer := range scripts {
			if l.to == n && isRequest(l.Message, method) {
				answer(func(after time.Duration, frame []byte) {
					net.post(letter{net.now.Add(after), n, l.from, peer.Message{Kind: peer.Reply, Serial: l.Serial, Data: frame}})
				})
				return false
			}
		}
		return true
	}
}

// drip never falls silent, and never ends.
func drip(frame string) script {
	return func(reply func(time.Duration, []byte)) {
		for second := range 60 {
			reply(time.Duration(second)*time.Second, []byte(frame))
		}
	}
}

func TestOnePeerCannotKeepANodeFromSettling(t *testing.T) {
	for _, orphan := range []bool{true, false} {
		net := newNetwork(t, hbs.Merged, 2)
		miner, hostile := net.add(peer.Config{}), net.add(peer.Config{})
		n := net.add(peer.Config{}, miner, hostile)
		if orphan {
			net.model.Mine(left)
			n.tell(hostile, gossip(net.model.Mine(left)))
		} else {
			hostile.play(map[string]script{"inventory": drip("{}")})
		}
		net.rounds(12, miner)
		require.Equal(t, peer.Synced, n.State())
	}
}

func TestAPeerThatListsBlocksAndKeepsThemHoldsUpNoSync(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 1)
	blocks := net.model.MineRounds(3)
	net.now = net.model.Now
	source, hostile := net.add(peer.Config{}), net.add(peer.Config{})
	source.give(blocks...)
	hostile.play(map[string]script{
		"inventory": func(reply func(time.Duration, []byte)) {
			for i := range 20 * 512 {
				reply(0, fmt.Appendf(nil, `{"hash":"%v"}`, blocks[i%len(blocks)].Hash()))
			}
			reply(0, nil)
		},
		"blocks": func(reply func(time.Duration, []byte)) { reply(1900*time.Millisecond, nil) },
	})
	n := net.add(peer.Config{}, hostile)
	net.run(time.Second)
	n.connect(source)
	net.run(5 * time.Second)
	require.EqualValues(t, 3, n.height())
}

func TestAPeerThatDripsPiecesHoldsUpASnapshotOnlyOnce(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 3)
	source := net.add(peer.Config{})
	hostile := net.add(peer.Config{}, source)
	net.rounds(12, source)
	hostile.play(map[string]script{"piece": drip("x")})
	n := net.add(withSnapshot(peer.Config{}), hostile, source)
	net.run(15 * time.Second)
	net.requireAgreement(n, source)
}

func TestAFloodOfRequestsCostsOnlyItsOwnAddress(t *testing.T) {
	s := newBulkServer(t)
	s.ask("greedy", "192.0.2.1", s.blocks, 0, true)
	s.Connect(s.net.now, "flooder", netip.MustParseAddr("192.0.2.1"))
	for range 60_000 {
		s.Receive(s.net.now, "flooder", peer.Message{Kind: peer.Request, Data: []byte(`{"method":"hello"}`)})
	}
	require.Zero(t, s.ask("neighbour", "192.0.2.1", s.blocks, time.Second/2, true))
	require.Positive(t, s.ask("other", "192.0.2.2", s.blocks, time.Second/2, true))
}

// Only a node that follows a header's children can tell that it names them wrongly.
func TestAFollowerIsNotBlamedForWhatItCannotCheck(t *testing.T) {
	ct.ForEach(t, func(t *testing.T, structure hbs.Structure) {
		net := newNetwork(t, structure, 3)
		follower := net.add(holding(right))
		config := holding(right)
		config.Chain.Mode = chain.AllHeaders
		n, hostile := net.add(config, follower), net.add(peer.Config{}, follower)
		net.run(time.Second)
		b := net.model.Build(left)
		b.Tally[1].Blocks++
		follower.tell(hostile, gossip(&hbs.Block{Header: ct.Remine(b).Header}))
		require.True(t, follower.Chain().Has(b.Hash()))
		net.run(5 * time.Second)
		require.False(t, n.Chain().Has(b.Hash()))
		require.Empty(t, n.drops)
	}, hbs.Concurrent, hbs.Merged)
}

func TestARelabelledHeaderIsBlamedOnItsOwnSender(t *testing.T) {
	net := newNetwork(t, hbs.Hybrid, 1)
	trunk := net.model.MineRounds(2) // root, plain, root, plain
	net.now = net.model.Now
	honest, hostile := net.add(peer.Config{}), net.add(peer.Config{})
	n := net.add(peer.Config{Chain: chain.Config{Scope: chain.Scope{Mode: chain.Light}}}, honest, hostile)
	header := func(b *hbs.Block) peer.Message { return gossip(&hbs.Block{Header: b.Header}) }
	n.tell(honest, header(trunk[0]))
	n.tell(honest, header(trunk[2]))
	n.tell(hostile, header(&hbs.Block{Header: hbs.Header{Base: trunk[2].Base, Position: ct.Plain}}))
	n.tell(hostile, header(trunk[2])) // which puts it behind the forgery
	n.tell(honest, header(trunk[1]))
	require.Len(t, n.drops, 1)
	require.Equal(t, hostile.name, n.drops[0].ID)
}

func TestAPruningNodeCatchesUpByBlocksWhileAPeerHasThem(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 1)
	net.model.MineRounds(600)
	net.now = net.model.Now
	archive := net.add(peer.Config{})
	archive.give(net.model.Blocks...)
	n := net.add(pruning(ct.Root), archive)
	net.run(time.Second)
	net.requireAgreement(n, archive)
	require.NotContains(t, n.events, peer.SnapshotBegun)
}

func TestAPeerCannotHideThatAPaymentIsCovered(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 2)
	holder, hostile := net.add(peer.Config{}), net.add(holding(right))
	n := net.add(holding(left), hostile, holder)
	payment := holder.pay(right, bob)
	net.rounds(3, holder)
	for _, claim := range []string{`"state":"queued"`, `"state":"covered","path":[{},{}]`} {
		hostile.play(map[string]script{
			"payments": func(reply func(time.Duration, []byte)) {
				reply(0, fmt.Appendf(nil, `{"id":"%v","shard":{"level":1,"index":1},%s}`, payment.ID(), claim))
				reply(0, nil)
			},
			"proofs": func(reply func(time.Duration, []byte)) { reply(0, nil) },
		})
		r, _ := n.await(n.Payment(net.now, payment.ID()))
		require.Equal(t, peer.FromProof, r.Payment.Source, claim)
	}
}

func TestAGreetingIsNotGatheredWithoutEnd(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 2)
	n := net.add(peer.Config{})
	hello := n.Connect(net.now, "hostile", netip.Addr{}).Send[0]
	out := n.Receive(net.now, "hostile", peer.Message{Kind: peer.Reply, Serial: hello.Serial, Data: make([]byte, 1<<20)})
	require.Len(t, out.Drop, 1)
}

func TestWhatIsMadeOfOneReplyLeavesBeforeMoreIsMade(t *testing.T) {
	s := newBulkServer(t)
	ask := func(m peer.Message) peer.Output { return s.Receive(s.net.now, "slow", m) }
	s.Connect(s.net.now, "slow", netip.Addr{})
	unwritten := 0
	for out := ask(peer.Message{Kind: peer.Request, Data: []byte(s.blocks)}); len(out.Send) > 0; out = s.Tick(s.net.now) {
		for _, e := range out.Send {
			unwritten += len(e.Data)
		}
	}
	ask(peer.Message{Kind: peer.Cancel})
	for serial := range uint64(2) {
		ask(peer.Message{Kind: peer.Request, Serial: 1 + serial, Data: []byte(`{"method":"roots"}`)})
	}
	var order []uint64
	for read := unwritten - 2<<20 + 1; len(order) < 4; {
		e := s.Wrote(s.net.now, "slow", read).Send[0]
		order, read = append(order, e.Serial), len(e.Data)
	}
	require.Equal(t, []uint64{1, 1, 2, 2}, order)
}

// A pagedIndex has three empty pages for every script, and notes whose are read.
type pagedIndex struct{ read []byte }

func (*pagedIndex) Open(*chain.Chain, chain.Storage) error  { return nil }
func (*pagedIndex) Follow(chain.Update) error               { return nil }
func (*pagedIndex) Proof(wire.OutPoint) (*hbs.Proof, error) { return nil, nil }

func (x *pagedIndex) Page(script []byte, number int) ([]wire.OutPoint, bool, error) {
	x.read = append(x.read, script...)
	return nil, number < 2, nil
}

func TestAPeerHasOneListOfCoinsInMemoryAtATime(t *testing.T) {
	net, index := newNetwork(t, hbs.Merged, 2), new(pagedIndex)
	n := net.add(peer.Config{Index: index}, net.add(peer.Config{}))
	for serial, script := range []string{"YQ==", "Yg=="} { // both wait until the node is synced
		n.tell(n.links[0], peer.Message{Kind: peer.Request, Serial: uint64(100 + serial), Data: fmt.Appendf(nil, `{"method":"holdings","script":%q}`, script)})
	}
	net.run(time.Second)
	require.Equal(t, "aaabbb", string(index.read))
}

// A dispute can add many blocks in one call, and the chain prunes between them.
func TestABlockThatIsPrunedBeforeItIsPassedOnIsPassedOver(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 2)
	blocks := net.model.MineRounds(keepRoots + 4)
	net.now = net.model.Now
	n := net.add(pruning(ct.Root))
	n.handle(ct.Must(n.Do(net.now, func(c *chain.Chain) (all chain.Update, _ error) {
		for _, b := range blocks {
			all.Accepted = append(all.Accepted, ct.Must(c.AddBlock(b, net.now)).Accepted...)
		}
		return all, nil
	})))
	require.False(t, n.Chain().Has(blocks[0].Hash()))
}

func TestANodeThatHasCaughtUpAlongALosingForkTakesASnapshotOfTheBest(t *testing.T) {
	net := newNetwork(t, hbs.Merged, 1)
	net.model.MineRounds(4)
	fork := net.model.Fork()
	fork.MineRounds(keepRoots + 4)
	net.model.MineRounds(300)
	net.now = net.model.Now
	best, n := net.add(peer.Config{}), net.add(pruning(ct.Root))
	best.give(net.model.Blocks...)
	net.tamper = func(l *letter) bool { return !isRequest(l.Message, "blocks") }
	n.connect(best)
	net.run(time.Second)
	n.give(fork.Blocks...)
	net.tamper = nil
	net.run(15 * time.Second)
	net.requireAgreement(n, best)
}

// The chain keeps the last block that it has read, so no read shows the work.
func TestAProofIsChargedForTheBlockThatItHashes(t *testing.T) {
	net := newNetwork(t, hbs.Concurrent, 1)
	txs := []*hbs.Tx{ct.Spend(net.model.CoinAt(ct.Root))}
	for len(txs) < 640 {
		coin := ct.Output(txs[len(txs)-1])
		txs = append(txs, ct.Spend(coin, ct.Paying(coin.Value-200)))
	}
	b := net.model.Mine(ct.Root, txs...)
	net.now = net.model.Now
	n := net.add(peer.Config{})
	n.give(b)
	hello := n.Connect(net.now, "greedy", netip.Addr{}).Send[0].Serial
	n.Receive(net.now, "greedy", peer.Message{Kind: peer.Reply, Serial: hello, Data: []byte(`{"mode":2}`)})
	n.Receive(net.now, "greedy", peer.Message{Kind: peer.Reply, Serial: hello})
	ids := ct.Must(json.Marshal(slices.Repeat([]string{txs[0].ID().String()}, 512)))
	out := n.Receive(net.now, "greedy", peer.Message{Kind: peer.Request, Data: fmt.Appendf(nil, `{"method":"proofs","hashes":%s}`, ids)})
	require.NotEmpty(t, out.Send)
	require.Less(t, len(out.Send), 100, "proofs in one call")
}
