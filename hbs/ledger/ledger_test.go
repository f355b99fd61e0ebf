package ledger_test

import (
	"context"
	"errors"
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/ledger"
	"github.com/hbslib/go-hbs/hbs/mempool"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/internal/testenv"
	"github.com/hbslib/go-hbs/shard"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// open returns a ledger on the network of n, whose clock no block is ahead of.
func open(t ct.T, n *ct.Node, config ledger.Config) *ledger.Ledger {
	if config.Now == nil {
		config.Now = func() time.Time { return n.Rules().Params().Genesis.Time.Add(24 * time.Hour) }
	}
	l, err := ledger.Open(n.Rules(), config)
	require.NoError(t, err)
	return l
}

func add(t ct.T, l *ledger.Ledger, blocks ...*hbs.Block) {
	for _, b := range blocks {
		if _, err := l.AddBlock(b); l.Follows(b.Position) && !errors.Is(err, chain.ErrKnown) {
			require.NoError(t, err)
		}
	}
}

func deadline(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	t.Cleanup(cancel)
	return ctx
}

func TestBlocksByHeight(t *testing.T) {
	ct.ForEach(t, func(t *testing.T, structure hbs.Structure) {
		n := ct.New(t, structure, 3, func(p *hbs.Params) { p.Genesis.Height = 700 })
		l := open(t, n, ledger.Config{})
		add(t, l, n.Fork().MineRounds(2)...)
		add(t, l, n.MineRounds(3)...)
		heights := make(map[shard.Position]int64)
		for _, b := range n.Blocks {
			heights[b.Position]++
			require.Equal(t, b.Hash(), ct.Must(l.BlockAt(b.Position, 700+heights[b.Position])).Hash())
		}
		for _, p := range n.Positions() {
			for _, height := range []int64{math.MinInt64, 0, 700, 704, math.MaxInt64} {
				_, err := l.BlockAt(p, height)
				require.ErrorIs(t, err, chain.ErrNotFound)
			}
		}
	})
}

func TestABranchHasOnlyHeadersOfItsNeighbours(t *testing.T) {
	n := ct.New(t, hbs.Concurrent, 3)
	l := open(t, n, ledger.Config{Chain: chain.Config{Scope: chain.Scope{Hold: n.Leaf()}}})
	add(t, l, n.MineRound()...)
	require.Len(t, ct.Must(l.BlockAt(n.Leaf(), 1)).Txs, 1)
	require.Empty(t, ct.Must(l.BlockAt(ct.At(2, 1), 1)).Txs)
	_, err := l.BlockAt(ct.At(2, 3), 1)
	require.ErrorIs(t, err, chain.ErrNotHeld)
}

func TestAPaymentMayBeSentAgain(t *testing.T) {
	n := ct.New(t, hbs.Tree, 2)
	l, tx := open(t, n, ledger.Config{}), n.Payment(n.Leaf())
	require.Equal(t, tx.ID(), ct.Must(l.AddTx(tx)).Queued.ID())
	_, err := l.AddTx(tx)
	require.ErrorIs(t, err, mempool.ErrKnown)
	add(t, l, n.MineRound(tx)...)
	_, err = l.AddTx(tx)
	require.ErrorIs(t, err, mempool.ErrKnown)
}

func TestTheMempoolAndTheIndexFollowAnyCall(t *testing.T) {
	n := ct.New(t, hbs.Tree, 2)
	l, tx := open(t, n, ledger.Config{}), n.Payment(n.Leaf(), ct.To(bob))
	ct.Must(l.AddTx(tx))
	changed, failure := l.Changed(), errors.New("halfway")
	change, err := l.Do(func(c *chain.Chain) (chain.Update, error) {
		return ct.Must(c.AddBlock(n.Build(n.Leaf(), tx), n.Now)), failure
	})
	require.Equal(t, failure, err)
	require.Len(t, change.Connected, 1)
	require.Len(t, ct.Must(l.Coins(bob)), 1)
	require.NoError(t, l.View(func(_ *chain.Chain, pool *mempool.Pool) error {
		require.Zero(t, pool.Len())
		return nil
	}))
	select {
	case <-changed:
	default:
		t.Fatal("nobody was woken")
	}
}

func TestASlowReaderIsToldWhatItLost(t *testing.T) {
	n := ct.New(t, hbs.Concurrent, 2)
	l := open(t, n, ledger.Config{Backlog: 3})
	changes := l.Changes(deadline(t))
	for range 10 {
		add(t, l, n.Mine(n.Leaf()))
	}
	var heights []int64
	for change, err := range changes {
		if err != nil {
			require.ErrorIs(t, err, ledger.ErrBehind)
			heights = append(heights, -1)
			add(t, l, n.Blocks[0], n.Mine(n.Leaf())) // the first changes nothing
		} else if heights = append(heights, ct.Must(l.Block(change.Connected[0].Hash)).Height); len(heights) == 5 {
			break
		}
	}
	require.Equal(t, []int64{1, 2, 3, -1, 11}, heights)
}
