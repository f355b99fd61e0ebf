package node

import (
	"encoding/json"
	"math"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/ledger"
	"github.com/hbslib/go-hbs/examples/node/internal/message"
	"github.com/hbslib/go-hbs/examples/node/internal/metrics"
	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
	"github.com/hbslib/go-hbs/examples/node/internal/p2p"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mining"
	"github.com/hbslib/go-hbs/hbs/wallet"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// A lister is a holder that only answers requests, and counts how often it lists coins.
type lister struct {
	handler
	byShard bool // it lacks the method for holdings
	lists   atomic.Int64
}

func (*lister) Joined(p2p.Peer) {}
func (*lister) Left(peer.ID)    {}

func (l *lister) Serve(request message.Request, send func([]byte) error) error {
	switch {
	case request.Method == message.Holdings && l.byShard:
		return nil
	case request.Method == message.Holdings, request.Method == message.Coins:
		l.lists.Add(1)
	}
	return l.handler.Serve(request, send)
}

// beside returns a node of the last leaf, whose only peer is the lister of a whole tree.
func (l *lister) beside(t testing.TB, spec testnet.Spec, whole *ledger.Ledger, blocks []*hbs.Block) *Node {
	config := Config{Network: spec, Dir: t.TempDir(), Listen: nt.Must(p2p.ParseListen("127.0.0.1:0")), Log: nt.Quiet}
	tree := whole.Rules().Tree()
	l.Node = &Node{Ledger: whole, Network: nt.Must(p2p.New(nt.Must(config.network(whole.Rules(), metrics.New())))), config: config, tree: tree}
	require.NoError(t, l.Network.Start(l))
	t.Cleanup(func() { require.NoError(t, l.Network.Close()) })
	n := startOn(t, spec, nt.At(spec.Levels-1, tree.Width(spec.Levels-1)-1), blocks, l.Node)
	await(t, func() bool { return len(n.Network.Peers()) == 1 })
	return n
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
		nt.Must(l.Queue(nt.Must(testnet.Faucet().Pay(l.Round(), order))))
	}
	return rounds(t, l, 1)
}

func TestABalanceCostsAHolderOneListing(t *testing.T) {
	t.Parallel()
	whole, script := nt.Ledger(spec, root), nt.Wallet(2).Script()
	blocks := payEverywhere(t, whole, message.MaxHolding+1)
	want := nt.Must(whole.List(script))
	require.Len(t, want, 7*(message.MaxHolding+1))
	for byShard, lists := range map[bool]int64{false: 1, true: 4} {
		holder := &lister{byShard: byShard}
		n := holder.beside(t, spec, whole, blocks)
		funds := nt.Must(n.Funds(nt.Context(t), script))
		require.ElementsMatch(t, want, funds.Coins)
		require.Empty(t, funds.Unreachable)
		require.Equal(t, lists, holder.lists.Swap(0))

		require.Empty(t, nt.Must(n.Funds(nt.Context(t), nt.Wallet(9).Script())).Coins)
		require.Equal(t, lists, holder.lists.Load(), "a shard without coins is answered too")
	}
}

func TestTheLongestHoldingFitsARecord(t *testing.T) {
	far := nt.At(shard.MaxLevels, shard.MaxLeaves)
	coin := message.Coin{
		OutPoint: message.OutPoint{Hash: chainhash.Hash{1}, Index: math.MaxUint32},
		Value:    segment.MaxValue, Home: far.Level, Made: far, AtOnce: true, Queued: true,
	}
	frame := nt.Must(json.Marshal(message.Holding{Shard: far, Coins: slices.Repeat([]message.Coin{coin}, message.MaxHolding)}))
	require.LessOrEqual(t, len(frame), message.MaxRecord)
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
	coins := nt.Must(n.Funds(nt.Context(t), pool)).Usable(pool, false)
	require.Len(t, coins, 1)
	require.Equal(t, b.Txs[0].ID(), coins[0].OutPoint.Hash)
	nt.Must(n.Submit(nt.Context(t), nt.Must(nt.Wallet(7).Move(n.Ledger.Round(), coins[0], 2))))
}

// BenchmarkBranchBalance is a leaf's node that gathers coins from all over a tree of six levels.
func BenchmarkBranchBalance(b *testing.B) {
	deep := spec
	deep.Levels = 6
	whole := nt.Ledger(deep, root)
	blocks := payEverywhere(b, whole, 110)
	count := len(nt.Must(whole.List(nt.Wallet(2).Script())))
	for name, byShard := range map[string]bool{"at once": false, "shard by shard": true} {
		n := (&lister{byShard: byShard}).beside(b, deep, whole, blocks)
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				require.Len(b, nt.Must(n.Funds(b.Context(), nt.Wallet(2).Script())).Coins, count)
			}
			b.ReportMetric(float64(count), "coins")
		})
	}
}
