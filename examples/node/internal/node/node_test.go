package node

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/ledger"
	"github.com/hbslib/go-hbs/examples/node/internal/message"
	. "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/examples/node/internal/p2p"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/wallet"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

var spec, root = Spec(hbs.Concurrent), At(0, 0)

// start runs a node in this process, with these blocks, next to its peers.
func start(t *testing.T, hold shard.Position, blocks []*hbs.Block, peers ...*Node) *Node {
	config := Config{Network: spec, Hold: hold, Dir: t.TempDir(), Listen: Must(p2p.ParseListen("127.0.0.1:0")), Log: Quiet}
	alone := Must(Start(config))
	give(t, alone, blocks)
	require.NoError(t, alone.Close())
	for _, p := range peers {
		config.Peers = append(config.Peers, Must(p2p.ParsePeer(p.Network.Address())))
	}
	n := Must(Start(config))
	t.Cleanup(func() {
		assert.Empty(t, n.Network.Banned())
		assert.NoError(t, n.Close())
	})
	return n
}

func give(t *testing.T, n *Node, blocks []*hbs.Block) {
	for _, b := range blocks {
		if n.Ledger.Follows(b.Position) {
			_, err := n.add(b)
			require.True(t, err == nil || isAny(err, chain.ErrKnown), err)
		}
	}
}

// rounds mines one block in every shard, so many times over.
func rounds(t *testing.T, l *ledger.Ledger, count int) (blocks []*hbs.Block) {
	for range count {
		for p := range l.Rules().Tree().LeavesFirst() {
			blocks = append(blocks, Mine(t, l, p)...)
		}
	}
	return blocks
}

func await(t *testing.T, condition func() bool) {
	t.Helper()
	require.Eventually(t, condition, Patience, 20*time.Millisecond)
}

// The rival chain takes several pages, and has less work until the last.
func TestALongForkIsPiecedTogetherFromPeersThatEachHoldHalf(t *testing.T) {
	t.Parallel()
	long := func(count int) (blocks []*hbs.Block, l *ledger.Ledger) {
		l = Ledger(spec, root)
		for range count {
			for range 40 {
				blocks = append(blocks, Mine(t, l, At(2, 0), At(2, 3))...)
			}
			blocks = append(blocks, rounds(t, l, 1)...)
		}
		return blocks, l
	}
	winning, winner := long(14)
	losing := rounds(t, Ledger(spec, root), 13)
	left := start(t, At(1, 0), winning)
	right := start(t, At(1, 1), winning, left)
	n := start(t, root, losing, right)
	await(t, func() bool { return n.Ledger.Summary().Tip == winner.Summary().Tip })
	require.Equal(t, winner.Summary().Shards, n.Ledger.Summary().Shards)
}

func TestANewPeerGetsTheMempool(t *testing.T) {
	t.Parallel()
	first := start(t, root, nil)
	tx := Pay(first.Ledger.Rules(), At(2, 1), 0, Wallet(2), segment.BTC, At(2, 2))
	Must(first.Submit(Context(t), tx))
	second := start(t, At(2, 1), nil, first)
	await(t, func() bool { return len(second.Ledger.Queued(At(2, 1))) == 1 })
}

func TestAProofIsRenewedWhenItsRootBlockLoses(t *testing.T) {
	t.Parallel()
	a, b := Ledger(spec, root), Ledger(spec, root)
	made := Pay(a.Rules(), At(2, 0), 0, Wallet(2), segment.BTC, At(2, 3))
	Must(a.Queue(made))
	Must(b.Queue(made))
	first := rounds(t, a, 1)
	maker := start(t, At(2, 0), first)
	spender := start(t, At(2, 3), first, maker)
	await(t, func() bool { return len(spender.Network.Peers()) == 1 })

	funds := Must(spender.Funds(Context(t), Wallet(2).Script()))
	coin := made.Coins()[0]
	require.Equal(t, []ledger.Coin{{OutPoint: ledger.OutPoint(coin.OutPoint), Value: coin.Value, Home: 2, Made: At(2, 0), Spendable: true}}, funds.Coins)
	require.Equal(t, []shard.Position{At(2, 1), At(2, 2)}, funds.Unreachable)

	Must(spender.Submit(Context(t), Must(Wallet(2).Pay(a.Round(), wallet.Payment{From: []hbs.Coin{coin}, Rate: 100_000}))))
	require.Equal(t, a.Summary().Tip, spender.Ledger.Queued(At(2, 3))[0].Proof(0).Root())
	require.Empty(t, Must(maker.Funds(Context(t), Wallet(2).Script())).Coins, "its maker asks its spender")

	second := rounds(t, b, 8)
	give(t, maker, second)
	give(t, spender, second)
	await(t, func() bool { return len(spender.Ledger.Queued(At(2, 3))) == 1 })
	require.Equal(t, second[6].Hash(), spender.Ledger.Queued(At(2, 3))[0].Proof(0).Root())
}

func TestOnlyWhatAProofBearsOutIsSpendable(t *testing.T) {
	t.Parallel()
	l := Ledger(spec, root)
	made := Pay(l.Rules(), At(2, 0), 0, Wallet(2), segment.BTC, At(2, 3))
	Must(l.Queue(made))
	blocks := rounds(t, l, 1)
	n := start(t, At(2, 3), blocks, start(t, root, blocks))
	await(t, func() bool { return len(n.Network.Peers()) == 1 })

	truth := Must(l.Coins(Wallet(2).Script(), At(2, 0)))[0]
	inflated, anothers, invented := truth, truth, truth
	inflated.Value++
	anothers.Index, anothers.Value = 1, made.Coins()[1].Value
	invented.Hash[0]++
	c := census{Node: n, script: Wallet(2).Script()}
	checked := c.proved(Context(t), At(2, 0), []ledger.Coin{truth, inflated, anothers, invented})
	invented.Spendable = false
	require.Equal(t, []ledger.Coin{truth, invented}, checked)
}

func TestBlame(t *testing.T) {
	for err, want := range map[error][2]bool{ // for a block, and for a transaction
		hbs.ErrScript: {true, true}, hbs.ErrOverspend: {true, true}, hbs.ErrProof: {true, true},
		hbs.ErrDoubleSpend: {true, false}, hbs.ErrMissingCoin: {true, false}, hbs.ErrProofRoot: {true, false},
		hbs.ErrImmature: {true, false}, hbs.ErrLockTime: {true, false}, hbs.ErrSequenceLock: {true, false},
		chain.ErrKnown: {}, chain.ErrStorage: {}, chain.ErrNeedBody: {},
	} {
		wrapped := fmt.Errorf("block: %w", err)
		require.Equal(t, want, [2]bool{isAny(blameBlock(wrapped), message.ErrInvalid), isAny(blameTx(wrapped), message.ErrInvalid)}, err)
	}
	require.NoError(t, blameBlock(hbs.ErrTimeTooNew))
}
