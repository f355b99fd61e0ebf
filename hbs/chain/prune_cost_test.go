package chain_test

import (
	"testing"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/internal/testenv"
)

type countingStore struct {
	*ct.Store
	reads, bytes int
}

func (s *countingStore) Get(key []byte) ([]byte, error) {
	s.reads, s.bytes = s.reads+1, s.bytes+len(s.Values[string(key)])
	return s.Store.Get(key)
}

func TestAnOldCoinOfAWideTransactionTakesFewReads(t *testing.T) {
	testenv.Slow(t)
	whole, n := prunedNetwork(t)
	wide := ct.Spend(whole.CoinAt(ct.Root), fanOut(4000, 0, 1))
	whole.MineRound(whole.Payment(ct.Root), wide, whole.Payment(ct.Root))
	whole.MineRounds(keepRoots + 2)
	n.Add(whole.Blocks...)
	store := &countingStore{Store: n.Store}
	n.Chain = ct.Must(chain.Open(n.Rules(), chain.Config{Storage: store}))
	require.ErrorIs(t, errorOf(n.Tx(wide.ID())), chain.ErrPruned)

	for _, coin := range wide.Coins() {
		store.reads = 0
		require.Equal(t, coin, ct.Must(n.Coin(coin.OutPoint)))
		require.LessOrEqual(t, store.reads, 10, "output %d", coin.OutPoint.Index)
	}
	store.reads = 0
	require.ErrorIs(t, errorOf(n.Coin(wire.OutPoint{Hash: wide.ID(), Index: 1 << 20})), chain.ErrNotFound)
	require.LessOrEqual(t, store.reads, 10)
}

func TestAnInputReadsLittleOfTheWideBlockThatMadeItsCoin(t *testing.T) {
	whole, n := prunedNetwork(t)
	wide := ct.Spend(whole.CoinAt(ct.Root), fanOut(4000, 0, 1))
	n.Add(whole.MineRound(whole.Payment(ct.Root))...)
	n.Add(whole.MineRound(wide)...)
	store := &countingStore{Store: n.Store}
	n.Chain = ct.Must(chain.Open(n.Rules(), chain.Config{Storage: store, PruneDepth: keepRoots}))

	for i, coin := range wide.Coins() {
		store.bytes = 0
		place, _ := n.Proved(ct.Spend(coin)).Proof(0).Citation()
		require.EqualValues(t, 1+i, place, "after the coin of the first payment")
		require.Less(t, store.bytes, 16<<10, "of 256 kB")
	}
	n.Add(whole.MineRounds(keepRoots + 2)...)
	for key := range n.Store.Values {
		require.False(t, key[0] == 'l' && len(key) > 9, "a page has outlasted its block")
	}
}

func TestAFalseHeightDoesNotKeepADossierForEver(t *testing.T) {
	whole, n := prunedNetwork(t)
	n.Add(whole.MineRound()...)
	invented, b := whole.Build(n.Leaf()), whole.Build(n.Leaf())
	b.Base.PrevBlock, b.Height = invented.Hash(), 1<<30
	_, _, err := n.Condemn(&hbs.Dossier{Path: headers(ct.Remine(b)), Context: headers(invented)})
	require.NoError(t, err)
	n.Add(whole.MineRounds(keepRoots + 2)...)
	require.Len(t, n.Disputes(), 1, "the floor has the same anchor")
	n.Add(whole.MineRounds(2)...)
	require.Empty(t, n.Disputes())
	for key := range n.Store.Values {
		require.NotContains(t, "de", key[:1])
	}
}

func TestAMoveEndsTheDisputesOfShardsThatItLeaves(t *testing.T) {
	whole, _ := prunedNetwork(t)
	whole.MineRounds(keepRoots + 2)
	old := whole.Peer(pruning(chain.Scope{Hold: ct.At(2, 0)}))
	old.Add(whole.Blocks...)
	left, kept := chain.Ref{Hash: chainhash.Hash{1}, Position: ct.At(2, 1)}, chain.Ref{Hash: chainhash.Hash{2}, Position: ct.At(1, 0)}
	ct.Must(old.Doubt(left, []byte("left")))
	ct.Must(old.Doubt(kept, []byte("kept")))
	whole.MineRounds(2)

	n, _ := joined(t, chain.Scope{Hold: ct.At(2, 3)}, old.Store.Values, whole)
	for range 2 {
		require.Equal(t, []chain.Dispute{{Ref: kept}}, n.Disputes())
		require.Equal(t, "kept", string(ct.Must(n.Note(kept.Hash))))
		require.NotContains(t, n.Store.Values, "e"+string(left.Hash[:]))
		require.NoError(t, n.Restart())
	}
}
