package chain_test

import (
	"errors"
	"fmt"
	"maps"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

func TestAJoinLeavesALosingFork(t *testing.T) {
	for _, own := range []int{2, 5, 12} {
		for _, config := range []chain.Config{{}, pruning(chain.Scope{})} {
			t.Run(fmt.Sprint(own, " own root blocks, prune depth ", config.PruneDepth), func(t *testing.T) {
				best := ct.Open(t, ct.Rules(t, hbs.Merged, 2, shallowDisputes), pruning(chain.Scope{}))
				loser := best.Peer(config)
				loser.Add(best.MineRounds(3)...)
				loser.MineRounds(own)
				best.MineRounds(25)

				n, _ := joined(t, chain.Scope{}, loser.Store.Values, best)
				fresh, _ := joined(t, chain.Scope{}, nil, best)
				require.Equal(t, best.Tips(), n.Tips())
				require.Equal(t, lastingRecords(fresh), lastingRecords(n))
				require.Len(t, n.Store.Values, len(fresh.Store.Values))
			})
		}
	}
}

// halves returns the only holders of the two lower shards, which have a payment each.
func halves(t *testing.T, config chain.Config) (left, right *ct.Node) {
	whole := ct.New(t, hbs.Merged, 2, shallowDisputes)
	for index := range 2 {
		whole.Mine(ct.At(1, index), ct.Spend(whole.CoinAt(ct.At(1, index))))
	}
	whole.MineRounds(6)
	config.Hold = ct.At(1, 1)
	left, right = whole.Peer(pruning(chain.Scope{Hold: ct.At(1, 0)})), whole.Peer(config)
	left.Add(whole.Blocks...)
	right.Add(whole.Blocks...)
	return left, right
}

func TestTheLastHolderOfAShardCatchesUpFromItsOwnStorage(t *testing.T) {
	for _, config := range []chain.Config{{}, pruning(chain.Scope{})} {
		left, right := halves(t, config)
		own := ct.At(1, 1)
		// The others hear of one block at once, of the next late, and never of the last.
		known, late, unheard := right.Mine(own), right.Mine(own), right.Mine(own)
		left.Add(known)
		left.MineRounds(12)
		left.Add(late)
		left.MineRounds(1)
		require.ErrorIs(t, left.CheckLocator(right.Locator()), chain.ErrPruned)

		n, asked := joined(t, right.Scope(), right.Store.Values, left)
		require.NotContains(t, fmt.Sprint(asked), "shard 1/1")
		for ref := range left.After(n.Locator()) {
			if !n.Holds(ref.Position) {
				n.Add(&hbs.Block{Header: *left.Header(ref.Hash)})
			}
		}
		require.Equal(t, left.Tip(ct.Root), n.Tip(ct.Root))
		require.Equal(t, unheard.Hash(), n.Tip(own).Hash())
		for coin, err := range right.Coins() {
			if require.NoError(t, err); !coin.Coinbase {
				require.Equal(t, coin.OutPoint, ct.Must(n.Coin(coin.OutPoint)).OutPoint)
			}
		}
	}
}

func TestAJoinFromPeersThatAreBehindLosesNothing(t *testing.T) {
	behind := ct.Open(t, ct.Rules(t, hbs.Merged, 2, shallowDisputes), pruning(chain.Scope{}))
	ahead := behind.Peer(chain.Config{})
	ahead.Add(behind.MineRounds(8)...)
	ahead.MineRounds(8)
	payment := ct.Spend(ahead.CoinAt(ct.Root))
	ahead.Mine(ct.Root, payment)
	ahead.MineRounds(1)

	require.Empty(t, ct.Must(ct.FetchPieces(ct.Must(ct.Aim(behind, chain.Config{Storage: ahead.Store})), behind)))
	tips := ahead.Tips()
	require.NoError(t, ahead.Restart())
	addSpares(t, ahead)
	require.Equal(t, tips, ahead.Tips())
	require.True(t, ahead.Includes(payment.ID()))
}

func TestAnUnfinishedJoinLeavesTheChainAsItWas(t *testing.T) {
	left, right := halves(t, pruning(chain.Scope{}))
	left.MineRounds(12)
	before, tips := maps.Clone(right.Store.Values), right.Tips()
	j := ct.Must(ct.Aim(left, chain.Config{Storage: right.Store}))
	r := j.Requests()[0]
	require.NoError(t, j.Add(r, ct.Must(left.Serve(r))))

	for key, value := range before {
		require.Equal(t, value, right.Store.Values[key])
	}
	require.NoError(t, right.Restart())
	require.Equal(t, tips, right.Tips())
	require.ErrorIs(t, errorOf(chain.Open(left.Rules(), chain.Config{Storage: right.Store})), chain.ErrJoining)
	require.ErrorIs(t, errorOf(chain.Open(left.Rules(), chain.Config{Scope: left.Scope(), Storage: right.Store})), chain.ErrMismatch)

	require.NoError(t, j.Abandon())
	require.Equal(t, before, right.Store.Values)
	require.Error(t, j.Finish())

	empty := &ct.Store{Values: map[string][]byte{}}
	require.NoError(t, ct.Must(ct.Aim(left, chain.Config{Storage: empty})).Abandon())
	require.Empty(t, empty.Values)
}

func TestAJoinKeepsDisputes(t *testing.T) {
	left, right := halves(t, chain.Config{})
	left.MineRounds(12)
	b := right.Mine(ct.At(1, 1))
	ct.Must(right.Doubt(chain.Ref{Hash: b.Hash(), Position: b.Position}, []byte("note")))
	n, _ := joined(t, right.Scope(), right.Store.Values, left)
	require.Equal(t, right.Disputes(), n.Disputes())
	require.Equal(t, "note", string(ct.Must(n.Note(b.Hash()))))
}

func TestAJoinOrAMoveSurvivesACrashAtAnyWrite(t *testing.T) {
	w := newPruneWorld(t, 9, chain.Scope{Hold: ct.At(2, 3)})
	for range 8 {
		w.round()
	}
	w.settle()
	old, scope := w.twins[0].pruned, chain.Scope{Hold: ct.At(2, 0)}
	want, _ := joined(t, scope, nil, w.miner)
	for _, start := range []map[string][]byte{{}, old.Store.Values} {
		writes := 0
		for crashed := true; crashed; writes++ {
			store, config := &ct.Store{Values: maps.Clone(start)}, pruning(scope)
			config.Storage = &crashingStore{Store: store, left: writes, stores: writes%2 == 0}
			j, err := ct.Aim(w.miner, config)
			if err == nil {
				_, err = ct.FetchPieces(j, w.miner)
			}
			if crashed = err != nil; crashed {
				requireStorageError(t, err)
			}

			n := want.Peer(pruning(scope))
			if n.Store.Values = maps.Clone(store.Values); len(store.Values) == 0 || n.Restart() != nil {
				c, err := chain.Open(old.Rules(), chain.Config{Scope: old.Scope(), Storage: store})
				if len(start) > 0 {
					require.NoError(t, err)
					require.Equal(t, old.Tips(), (&ct.Node{Chain: c, Tree: old.Tree}).Tips())
				}
				n, _ = joined(t, scope, n.Store.Values, w.miner)
			}
			catchUp(t, n, w.miner)
			require.Equal(t, lastingRecords(want), lastingRecords(n), "after %d writes", writes)
		}
		require.Greater(t, writes, 15)
	}
}

// A crashingStore takes so many writes and fails the rest, of which it may store the first.
type crashingStore struct {
	*ct.Store
	left   int
	stores bool
}

func (s *crashingStore) Write(batch []chain.Pair) error { return s.Replace(nil, batch) }

func (s *crashingStore) Replace(deleted [][]byte, batch []chain.Pair) (err error) {
	if s.left > 0 || (s.left == 0 && s.stores) {
		err = s.Store.Replace(deleted, batch)
	}
	if s.left--; s.left < 0 {
		return errors.Join(errDisk, err)
	}
	return err
}

func TestASecondJoinTakesWhatOnlySparesHave(t *testing.T) {
	for _, c := range []struct {
		earlier int // blocks before the first snapshot
		homes   bool
	}{{0, false}, {1, false}, {0, true}, {2, true}} {
		whole := ct.New(t, hbs.Merged, 2, shallowDisputes)
		own, scope := ct.At(1, 1), chain.Scope{Hold: ct.At(1, 1)}
		pay := func() *hbs.Tx { return ct.Spend(whole.CoinAt(own)) }
		if c.homes {
			whole = ct.NewHome(t, 2, shallowDisputes)
			pay = func() *hbs.Tx { return whole.Send(whole.CoinAt(own), own) }
		}
		for range c.earlier {
			whole.Mine(own, pay())
		}
		for range 6 {
			whole.Mine(ct.Root)
		}
		payment := pay()
		whole.Mine(own, payment)
		whole.Mine(ct.Root)
		whole.Mine(own)
		left, right := whole.Peer(pruning(chain.Scope{Hold: ct.At(1, 0)})), whole.Peer(pruning(scope))
		left.Add(whole.Blocks...)
		right.Add(whole.Blocks...)
		ct.Must(ct.FetchPieces(ct.Must(ct.Aim(left, chain.Config{Scope: scope, Storage: right.Store})), left))

		left.MineRounds(12)
		n, asked := joined(t, scope, right.Store.Values, left)
		require.NotContains(t, fmt.Sprint(asked), "shard 1/1")
		require.True(t, n.Includes(payment.ID()))
		require.True(t, ct.Must(n.Spent(payment.Msg().TxIn[0].PreviousOutPoint)))
		whole.Add(left.Blocks...)
		whole.Add(left.MineRounds(1)...)
		fresh, _ := joined(t, scope, nil, whole)
		n, _ = joined(t, scope, n.Store.Values, whole)
		require.Equal(t, lastingRecords(fresh), lastingRecords(n))
		n.Mine(own) // which takes the peaks of all three logs
	}
}
