package mempool_test

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mempool"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

func TestABlockDrivesOutItsRivalsAndTheirChildren(t *testing.T) {
	ct.ForEach(t, func(t *testing.T, structure hbs.Structure) {
		f := setUp(t, structure, mempool.Config{})
		coin := f.CoinAt(f.Leaf())
		loser := ct.Send(f.Tree, coin, f.Leaf())
		child := ct.Spend(ct.Output(loser))
		f.queue(loser, child)

		dropped := f.receive(f.Build(f.Leaf(), ct.Spend(coin, ct.Paying(5))))
		require.Len(t, dropped, 2)
		assert.Equal(t, ids(loser, child), ids(dropped[0].Tx, dropped[1].Tx))
		assert.ErrorIs(t, dropped[1].Err, mempool.ErrConflict)
		assert.Zero(t, f.pool.Len())
	})
}

func TestAReorganisationReturnsTransactions(t *testing.T) {
	ct.ForEach(t, func(t *testing.T, structure hbs.Structure) {
		f := setUp(t, structure, mempool.Config{})
		returned, kept, contested := ct.Send(f.Tree, f.CoinAt(f.Leaf()), f.Leaf()), f.Payment(f.Leaf()), f.CoinAt(f.Leaf())
		lost, child := ct.Spend(contested), ct.Spend(ct.Output(returned))
		rival := f.Fork()
		f.receive(f.Build(f.Leaf(), returned, kept, lost))
		f.queue(child)

		dropped := f.receive(rival.MineRound(kept, ct.Spend(contested, ct.Variant(1)))...)
		assert.Equal(t, ids(returned, child), ids(f.pool.Queue(f.Leaf())...))
		require.Len(t, dropped, 1)
		assert.Equal(t, lost.ID(), dropped[0].Tx.ID())
		assert.ErrorIs(t, dropped[0].Err, hbs.ErrDoubleSpend)
	})
}

// uncovered returns a node whose pool had a spend of a coin from another shard,
// until a rival root chain that does not cover that coin won.
func uncovered(t *testing.T) (f fixture, spend *hbs.Tx) {
	f = setUp(t, hbs.Concurrent, mempool.Config{})
	parent := ct.Send(f.Tree, f.CoinAt(ct.At(1, 0)), ct.At(1, 1))
	spend = ct.Spend(ct.Output(parent))
	rival := f.Fork()
	f.receive(f.Build(ct.At(1, 0), parent))
	f.refuses(spend, chain.ErrNotCovered)
	f.receive(f.Build(ct.Root))
	f.queue(spend)

	require.Empty(t, f.receive(rival.Mine(ct.Root), rival.Mine(ct.Root)))
	require.Zero(t, f.pool.Len())
	return f, spend
}

func TestASpendGetsANewProofOnceItsCoinIsCoveredAgain(t *testing.T) {
	f, spend := uncovered(t)
	cover := f.Build(ct.Root)
	f.receive(cover)
	queued, _ := f.pool.Tx(spend.ID())
	require.NotNil(t, queued)
	assert.Equal(t, cover.Hash(), queued.Proof(0).Root())
}

func TestASpendIsDroppedIfItsCoinStaysUncovered(t *testing.T) {
	f, spend := uncovered(t)
	blind := f.Peer(chain.Config{})
	for _, b := range f.Blocks {
		if b.Position == ct.Root && f.IsBest(b.Hash()) {
			blind.Add(b)
		}
	}
	var dropped []mempool.Dropped
	for range 4 {
		dropped = append(dropped, f.receive(blind.Mine(ct.Root))...)
	}
	require.Len(t, dropped, 1)
	assert.Equal(t, spend.ID(), dropped[0].Tx.ID())
	assert.ErrorIs(t, dropped[0].Err, chain.ErrNotCovered)
}

func TestAStorageFailureLosesNothing(t *testing.T) {
	f := setUp(t, hbs.Tree, mempool.Config{})
	f.queue(f.Payment(f.Leaf()))
	update := f.Add(f.template(f.Leaf()))
	f.Mine(ct.At(2, 1)) // the chain has its last block in memory

	f.Store.FailGet = errors.New("disk gone")
	_, err := f.pool.Update(update)
	require.ErrorIs(t, err, chain.ErrStorage)
	require.Equal(t, 1, f.pool.Len())

	f.Store.FailGet = nil
	assert.Empty(t, ct.Must(f.pool.Update(update)))
	assert.Zero(t, f.pool.Len())
}

func TestEveryPaymentIsMinedInTheEndWhateverTheForks(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		f := setUp(t, rapid.SampledFrom(ct.Structures).Draw(t, "structure"), mempool.Config{})
		mineRound := func() {
			for _, p := range f.Positions() {
				if f.Ready(p) {
					require.Empty(t, f.receive(f.template(p)))
				}
			}
		}
		var sent []*hbs.Tx
		var rival *ct.Node
		for _, step := range rapid.SliceOfN(rapid.SampledFrom([]string{"pay", "mine", "fork", "overtake"}), 1, 7).Draw(t, "steps") {
			switch {
			case step == "pay":
				p := ct.At(rapid.IntRange(0, 2).Draw(t, "level"), 0)
				parent := ct.Send(f.Tree, f.CoinAt(p), p)
				sent = append(sent, parent, ct.Spend(ct.Output(parent)))
				f.queue(sent[len(sent)-2:]...)
			case step == "mine":
				mineRound()
			case rival == nil:
				rival = f.Fork()
			case step == "overtake":
				for height := f.Round().Height(); rival.Round().Height() <= height; {
					require.Empty(t, f.receive(rival.MineRound()...))
				}
			}
		}
		mineRound()
		for _, tx := range sent {
			require.True(t, f.Includes(tx.ID()))
		}
		require.Zero(t, f.pool.Len())
	})
}
