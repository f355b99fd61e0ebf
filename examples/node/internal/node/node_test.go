package node

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/ledger"
	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/examples/node/internal/p2p"
	"github.com/hbslib/go-hbs/examples/node/internal/report"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mining"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/hbs/wallet"
	"github.com/hbslib/go-hbs/pow"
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
			_, err := n.Ledger.AddBlock(b)
			require.True(t, err == nil || errors.Is(err, chain.ErrKnown), err)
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
	nt.Must(a.AddTx(made))
	nt.Must(b.AddTx(made))
	first := rounds(t, a, 1)
	maker := start(t, nt.At(2, 0), first)
	spender := start(t, nt.At(2, 3), first, maker)
	await(t, func() bool { return len(spender.Network.Peers()) == 1 })

	funds := nt.Must(spender.Ledger.Funds(nt.Context(t), nt.Wallet(2).Script()))
	coin := made.Coins()[0]
	require.Equal(t, []peer.Coin{{OutPoint: peer.OutPoint(coin.OutPoint), Value: coin.Value, Home: 2, Made: nt.At(2, 0), Spendable: true}}, funds.Coins)
	require.Equal(t, []shard.Position{nt.At(2, 1), nt.At(2, 2)}, funds.Unreachable)

	nt.Must(spender.Submit(nt.Context(t), nt.Must(nt.Wallet(2).Pay(a.Round(), wallet.Payment{From: []hbs.Coin{coin}, Rate: 100_000}))))
	require.Equal(t, report.Summarise(a).Tip, slices.Collect(spender.Ledger.Queued(nt.At(2, 3)))[0].Proof(0).Root())
	require.Empty(t, nt.Must(maker.Ledger.Funds(nt.Context(t), nt.Wallet(2).Script())).Coins, "its maker asks its spender")

	second := rounds(t, b, 8)
	give(t, maker, second)
	give(t, spender, second)
	await(t, func() bool { return len(slices.Collect(spender.Ledger.Queued(nt.At(2, 3)))) == 1 })
	require.Equal(t, second[6].Hash(), slices.Collect(spender.Ledger.Queued(nt.At(2, 3)))[0].Proof(0).Root())
}

// payEverywhere has each shard with a faucet coin pay wallet 2 so many coins, and returns the blocks.
func payEverywhere(t testing.TB, l *ledger.Ledger, count int) []*hbs.Block {
	coins := l.Rules().Params().Genesis.Coins
	for p := range l.Rules().Tree().LeavesFirst() {
		i := slices.IndexFunc(coins, func(coin hbs.Coin) bool { return nt.Home(l.Rules(), coin) == p })
		if i < 0 {
			continue
		}
		out := wallet.Output{Script: nt.Wallet(2).Script(), Value: 100_000, Home: wallet.At(p.Level)}
		order := wallet.Payment{From: coins[i : i+1], To: slices.Repeat([]wallet.Output{out}, count)}
		nt.Must(l.AddTx(nt.Must(testnet.Faucet().Pay(l.Round(), order))))
	}
	return rounds(t, l, 1)
}

func TestAPoolsRewardsOutlastPruning(t *testing.T) {
	t.Parallel()
	config := Config{Network: nt.Spec(hbs.Merged), Dir: t.TempDir(), Listen: nt.Must(p2p.ParseListen("127.0.0.1:0")), Log: nt.Quiet, PruneDepth: 12}
	n := nt.Must(Start(config))
	defer func() { require.NoError(t, n.Close()) }()
	pool, source := nt.Wallet(7).Script(), nt.Source(n.Ledger)
	mine := func(payTo []byte) mining.Earnings {
		job := nt.Must(source.Job(root, payTo)).Branch
		work, _, err := job.Solve(nt.Context(t), pow.Options{Workers: 1})
		require.NoError(t, err)
		earned := nt.Must(job.Earn(work))
		require.NoError(t, n.Mined(earned))
		return earned
	}
	b := mine(pool).Blocks[0]
	for range config.PruneDepth + 2 {
		mine(n.PayTo)
	}
	_, err := n.Ledger.Block(b.Hash())
	require.ErrorIs(t, err, chain.ErrPruned)
	coins := nt.Must(n.Ledger.Funds(nt.Context(t), pool)).Usable(pool, false)
	require.Len(t, coins, 1)
	require.Equal(t, b.Txs[0].ID(), coins[0].OutPoint.Hash)
	nt.Must(n.Submit(nt.Context(t), nt.Must(nt.Wallet(7).Move(n.Ledger.Round(), coins[0], 2))))
}

// BenchmarkBranchBalance is a leaf's node that gathers coins from all over a tree of six levels.
func BenchmarkBranchBalance(b *testing.B) {
	deep, script := spec, nt.Wallet(2).Script()
	deep.Levels = 6
	blocks := payEverywhere(b, nt.Ledger(deep, root), 110)
	whole := startOn(b, deep, root, blocks)
	n := startOn(b, deep, nt.At(5, 31), blocks, whole)
	count := len(nt.Coins(whole.Ledger, script))
	for b.Loop() {
		require.Len(b, nt.Must(n.Ledger.Funds(b.Context(), script)).Coins, count)
	}
	b.ReportMetric(float64(count), "coins")
}
