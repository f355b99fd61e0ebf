package node

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/ledger"
	"github.com/hbslib/go-hbs/examples/node/internal/message"
	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/examples/node/internal/p2p"
	"github.com/hbslib/go-hbs/examples/node/internal/report"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/wallet"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

var spec, root = nt.Spec(hbs.Concurrent), nt.At(0, 0)

// start runs a node in this process, with these blocks, next to its peers.
func start(t *testing.T, hold shard.Position, blocks []*hbs.Block, peers ...*Node) *Node {
	return startOn(t, spec, hold, blocks, peers...)
}

func startOn(t testing.TB, spec testnet.Spec, hold shard.Position, blocks []*hbs.Block, peers ...*Node) *Node {
	config := Config{Network: spec, Hold: hold, Dir: t.TempDir(), Listen: nt.Must(p2p.ParseListen("127.0.0.1:0")), Log: nt.Quiet}
	alone := nt.Must(Start(config))
	give(t, alone, blocks)
	require.NoError(t, alone.Close())
	for _, p := range peers {
		config.Peers = append(config.Peers, nt.Must(p2p.ParsePeer(p.Network.Address())))
	}
	n := nt.Must(Start(config))
	t.Cleanup(func() {
		assert.Empty(t, n.Network.Banned())
		assert.NoError(t, n.Close())
	})
	return n
}

func give(t testing.TB, n *Node, blocks []*hbs.Block) {
	for _, b := range blocks {
		if n.Ledger.Follows(b.Position) {
			_, err := n.add(b)
			require.True(t, err == nil || isAny(err, chain.ErrKnown), err)
		}
	}
}

// rounds mines one block in every shard, so many times over.
func rounds(t testing.TB, l *ledger.Ledger, count int) (blocks []*hbs.Block) {
	for range count {
		for p := range l.Rules().Tree().LeavesFirst() {
			blocks = append(blocks, nt.Mine(t, l, p)...)
		}
	}
	return blocks
}

func await(t testing.TB, condition func() bool) {
	t.Helper()
	require.Eventually(t, condition, nt.Patience, 20*time.Millisecond)
}

// The rival chain takes several pages, and has less work until the last.
func TestALongForkIsPiecedTogetherFromPeersThatEachHoldHalf(t *testing.T) {
	t.Parallel()
	long := func(count int) (blocks []*hbs.Block, l *ledger.Ledger) {
		l = nt.Ledger(spec, root)
		for range count {
			for range 40 {
				blocks = append(blocks, nt.Mine(t, l, nt.At(2, 0), nt.At(2, 3))...)
			}
			blocks = append(blocks, rounds(t, l, 1)...)
		}
		return blocks, l
	}
	winning, winner := long(14)
	losing := rounds(t, nt.Ledger(spec, root), 13)
	left := start(t, nt.At(1, 0), winning)
	right := start(t, nt.At(1, 1), winning, left)
	n := start(t, root, losing, right)
	await(t, func() bool { return report.Summarise(n.Ledger).Tip == report.Summarise(winner).Tip })
	require.Equal(t, report.Summarise(winner).Shards, report.Summarise(n.Ledger).Shards)
}

func TestALockstepTreeGetsOverATie(t *testing.T) {
	t.Parallel()
	tree := nt.Spec(hbs.Tree)
	a, b := rounds(t, nt.Ledger(tree, root), 1), rounds(t, nt.Ledger(tree, root), 1)
	require.NotEqual(t, a[len(a)-1].Hash(), b[len(b)-1].Hash())
	left := startOn(t, tree, nt.At(1, 0), slices.Concat(a, b))
	right := startOn(t, tree, nt.At(1, 1), slices.Concat(b, a), left)
	await(t, func() bool { return left.Ledger.Round().Anchor() == right.Ledger.Round().Anchor() })
}

func TestANewPeerGetsTheMempool(t *testing.T) {
	t.Parallel()
	first := start(t, root, nil)
	tx := nt.Pay(first.Ledger.Rules(), nt.At(2, 1), 0, nt.Wallet(2), segment.BTC, nt.At(2, 2))
	nt.Must(first.Submit(nt.Context(t), tx))
	second := start(t, nt.At(2, 1), nil, first)
	await(t, func() bool { return len(slices.Collect(second.Ledger.Queued(nt.At(2, 1)))) == 1 })
}

func TestAProofIsRenewedWhenItsRootBlockLoses(t *testing.T) {
	t.Parallel()
	a, b := nt.Ledger(spec, root), nt.Ledger(spec, root)
	made := nt.Pay(a.Rules(), nt.At(2, 0), 0, nt.Wallet(2), segment.BTC, nt.At(2, 3))
	nt.Must(a.Queue(made))
	nt.Must(b.Queue(made))
	first := rounds(t, a, 1)
	maker := start(t, nt.At(2, 0), first)
	spender := start(t, nt.At(2, 3), first, maker)
	await(t, func() bool { return len(spender.Network.Peers()) == 1 })

	funds := nt.Must(spender.Funds(nt.Context(t), nt.Wallet(2).Script()))
	coin := made.Coins()[0]
	require.Equal(t, []message.Coin{{OutPoint: message.OutPoint(coin.OutPoint), Value: coin.Value, Home: 2, Made: nt.At(2, 0), Spendable: true}}, funds.Coins)
	require.Equal(t, []shard.Position{nt.At(2, 1), nt.At(2, 2)}, funds.Unreachable)

	nt.Must(spender.Submit(nt.Context(t), nt.Must(nt.Wallet(2).Pay(a.Round(), wallet.Payment{From: []hbs.Coin{coin}, Rate: 100_000}))))
	require.Equal(t, report.Summarise(a).Tip, slices.Collect(spender.Ledger.Queued(nt.At(2, 3)))[0].Proof(0).Root())
	require.Empty(t, nt.Must(maker.Funds(nt.Context(t), nt.Wallet(2).Script())).Coins, "its maker asks its spender")

	second := rounds(t, b, 8)
	give(t, maker, second)
	give(t, spender, second)
	await(t, func() bool { return len(slices.Collect(spender.Ledger.Queued(nt.At(2, 3)))) == 1 })
	require.Equal(t, second[6].Hash(), slices.Collect(spender.Ledger.Queued(nt.At(2, 3)))[0].Proof(0).Root())
}

func TestOnlyWhatAProofBearsOutIsSpendable(t *testing.T) {
	t.Parallel()
	l := nt.Ledger(spec, root)
	made := nt.Pay(l.Rules(), nt.At(2, 0), 0, nt.Wallet(2), segment.BTC, nt.At(2, 3))
	nt.Must(l.Queue(made))
	blocks := rounds(t, l, 1)
	n := start(t, nt.At(2, 3), blocks, start(t, root, blocks))
	await(t, func() bool { return len(n.Network.Peers()) == 1 })

	truth := nt.Must(l.List(nt.Wallet(2).Script()))[0]
	inflated, anothers, invented := truth, truth, truth
	inflated.Value++
	anothers.Index, anothers.Value = 1, made.Coins()[1].Value
	invented.Hash[0]++
	c := census{Node: n, script: nt.Wallet(2).Script()}
	checked := c.proved(nt.Context(t), nt.At(2, 0), []message.Coin{truth, inflated, anothers, invented})
	invented.Spendable = false
	require.Equal(t, []message.Coin{truth, invented}, checked)
}

// Otherwise anyone could have an honest node dropped by its peers.
func TestAForgeryUnderAKnownNameIsNotPassedOn(t *testing.T) {
	t.Parallel()
	h, leaf := handler{start(t, root, nil)}, nt.At(2, 0)
	relays := func(item message.Item) bool { return nt.Must(h.Gossiped("peer", leaf, item)) }
	tx := nt.Pay(h.Ledger.Rules(), leaf, 0, nt.Wallet(2), segment.BTC, leaf)
	require.True(t, relays(message.Item{Tx: tx}))
	unsigned := tx.Msg().Copy()
	unsigned.TxIn[0].Witness = nil
	require.False(t, relays(message.Item{Tx: nt.Must(hbs.NewTx(unsigned))}))

	b := nt.Mine(t, nt.Ledger(spec, root), leaf)[0]
	require.True(t, relays(message.Item{Block: b}))
	require.False(t, relays(message.Item{Block: &hbs.Block{Header: b.Header, Txs: []*hbs.Tx{tx}}}))
}

func TestBlame(t *testing.T) {
	for err, want := range map[error][2]bool{ // for a block, and for a transaction
		hbs.ErrScript: {true, true}, hbs.ErrOverspend: {true, true}, hbs.ErrProof: {true, true},
		hbs.ErrDoubleSpend: {true, false}, hbs.ErrMissingCoin: {true, false}, hbs.ErrProofRoot: {true, false},
		hbs.ErrImmature: {true, false}, hbs.ErrLockTime: {true, false}, hbs.ErrSequenceLock: {true, false},
		chain.ErrKnown: {}, chain.ErrStorage: {}, chain.ErrNeedBody: {},
	} {
		wrapped := fmt.Errorf("block: %w", err)
		require.Equal(t, want, [2]bool{isAny(blame(new(hbs.Block), wrapped), message.ErrInvalid), isAny(blame(new(hbs.Tx), wrapped), message.ErrInvalid)}, err)
	}
	require.NoError(t, blame(new(hbs.Block), hbs.ErrTimeTooNew))
}
