package chain_test

import (
	"maps"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

// showRoots gives a joiner a peer's root headers, and aims it.
func showRoots(t *testing.T, j *chain.Joiner, peer *ct.Node) {
	for ref := range peer.After(j.Locator()) {
		if ref.Position == ct.Root {
			ct.Must(j.AddHeader(peer.Header(ref.Hash), peer.Now))
		}
	}
	require.NoError(t, j.Aim())
}

// fetchAll leaves a joiner that lacks no piece, and is not finished.
func fetchAll(t *testing.T, j *chain.Joiner, peer *ct.Node) {
	showRoots(t, j, peer)
	for requests := j.Requests(); len(requests) > 0; requests = j.Requests() {
		require.NoError(t, j.Add(requests[0], ct.Must(peer.Serve(requests[0]))))
	}
}

// requireWhole wants a node to open again with the blocks and coins that it has.
func requireWhole(t *testing.T, n *ct.Node, payment *hbs.Tx) {
	t.Helper()
	tips := n.Tips()
	require.NoError(t, n.Restart())
	addSpares(t, n)
	require.Equal(t, tips, n.Tips())
	require.True(t, n.Includes(payment.ID()))
}

// rivals returns two nodes that share nothing but genesis. The first prunes.
func rivals(t *testing.T) (own, other *ct.Node) {
	own = ct.Open(t, ct.Rules(t, hbs.Merged, 2, shallowDisputes), pruning(chain.Scope{}))
	return own, own.Peer(chain.Config{})
}

func payAndMine(n *ct.Node, rounds int) *hbs.Tx {
	payment := ct.Spend(n.CoinAt(n.Leaf()))
	n.MineRound(payment)
	n.MineRounds(rounds - 1)
	return payment
}

func TestASnapshotDoesNotReplaceAChainThatHasPrunedPastIt(t *testing.T) {
	own, _ := rivals(t)
	own.MineRounds(8)
	j := ct.Must(own.Join(own.Scope()))
	require.NoError(t, j.Aim())
	payment := payAndMine(own, 12)

	require.ErrorIs(t, j.Finish(), chain.ErrJoining)
	require.NoError(t, j.Aim())
	require.NoError(t, j.Finish())
	requireWhole(t, own, payment)
}

func TestACloseRivalDoesNotMakeAJoinDeleteTheLogs(t *testing.T) {
	own, other := rivals(t)
	payment := payAndMine(own, 12)
	other.MineRounds(12)
	j := ct.Must(own.Join(own.Scope()))
	showRoots(t, j, other)

	require.ErrorIs(t, j.Finish(), chain.ErrJoining)
	requireWhole(t, own, payment)
}

func TestASnapshotOfALighterForkReplacesNothing(t *testing.T) {
	for _, restarted := range []bool{false, true} {
		own, other := rivals(t)
		other.MineRounds(8)
		j := ct.Must(own.Join(own.Scope()))
		fetchAll(t, j, other)
		payment := payAndMine(own, 12)

		if restarted {
			j = ct.Must(chain.Join(own.Rules(), chain.Config{Storage: own.Store}))
			require.NoError(t, j.Aim())
			require.NoError(t, j.Finish())
		} else {
			require.ErrorIs(t, j.Finish(), chain.ErrJoining)
		}
		requireWhole(t, own, payment)
	}
}

func TestAReplacedChainWritesNothing(t *testing.T) {
	own, _ := rivals(t)
	payment := payAndMine(own, 8)
	late, j := own.Build(own.Leaf()), ct.Must(own.Join(own.Scope()))
	require.NoError(t, j.Aim())
	require.NoError(t, j.Finish())

	before := maps.Clone(own.Store.Values)
	require.ErrorIs(t, errorOf(own.AddBlock(late, own.Now)), chain.ErrStorage)
	require.ErrorIs(t, errorOf(own.Join(own.Scope())), chain.ErrStorage)
	require.Equal(t, before, own.Store.Values)
	requireWhole(t, own, payment)
}

func TestAJoinerDoesNotReplaceBlocksThatItHasNotSeen(t *testing.T) {
	for _, rounds := range []int{1, 12} {
		own, _ := rivals(t)
		own.MineRounds(8)
		j := ct.Must(chain.Join(own.Rules(), chain.Config{Storage: own.Store}))
		require.NoError(t, j.Aim())
		payment := payAndMine(own, rounds)

		require.ErrorIs(t, j.Finish(), chain.ErrMismatch)
		requireWhole(t, own, payment)
	}
}

func TestALaterJoinerEndsAnEarlierOne(t *testing.T) {
	own, _ := rivals(t)
	payment := payAndMine(own, 8)
	first := ct.Must(own.Join(own.Scope()))
	require.NoError(t, first.Aim())
	require.NoError(t, ct.Must(own.Join(own.Scope())).Abandon())

	require.ErrorIs(t, first.Finish(), chain.ErrUnwanted)
	requireWhole(t, own, payment)
}

func TestAJoinCanFollowOneThatFailedToBeAbandoned(t *testing.T) {
	own, _ := rivals(t)
	payment := payAndMine(own, 8)
	for writes, failed := 0, true; failed; writes++ {
		store := &crashingStore{Store: &ct.Store{Values: maps.Clone(own.Store.Values)}, left: 1 << 30}
		config := chain.Config{Storage: store}
		c := ct.Must(chain.Open(own.Rules(), config))
		j := ct.Must(c.Join(c.Scope()))
		require.NoError(t, j.Aim())
		store.left = writes
		failed = j.Abandon() != nil

		store.left = 1 << 30
		require.NoError(t, ct.Must(c.Join(chain.Scope{Hold: own.Leaf()})).Aim())
		require.NotErrorIs(t, errorOf(chain.Open(own.Rules(), chain.Config{Scope: chain.Scope{Hold: own.Leaf()}, Storage: store})), chain.ErrMismatch)
		j = ct.Must(chain.Join(own.Rules(), config))
		require.NoError(t, j.Aim())
		require.NoError(t, j.Finish())
		require.True(t, ct.Must(chain.Open(own.Rules(), config)).Includes(payment.ID()))
	}
}

func TestAJoinerTakesNoChainOnAFaultInAShardThatItIsToHold(t *testing.T) {
	for _, foundFirst := range []bool{true, false} {
		own, _ := rivals(t)
		fooled := own.Peer(chain.Config{Scope: chain.Scope{Hold: ct.At(1, 1)}})
		forged := own.Forge(own.Leaf(), ct.Spend(own.CoinAt(own.Leaf()), ct.Paying(1<<50)))
		dossier := ct.Must(own.Accuse([]*hbs.Header{&forged.Header}, forged.Txs, nil))
		fooled.Add(forged)
		first := fooled.Mine(ct.Root)
		j := ct.Must(own.Join(own.Scope()))
		if !foundFirst {
			showRoots(t, j, fooled)
		}
		_, _, err := own.Condemn(dossier)
		require.NoError(t, err)
		require.True(t, own.Refutes(forged.Hash()))
		if !foundFirst {
			require.ErrorIs(t, j.Finish(), chain.ErrJoining)
			j = ct.Must(own.Join(own.Scope()))
		}
		require.ErrorIs(t, errorOf(j.AddHeader(&first.Header, fooled.Now)), chain.ErrUnwanted)
		require.Nil(t, j.Tip())

		// A stranger may come to overrule the dispute.
		ct.Must(ct.Must(own.Join(fooled.Scope())).AddHeader(&first.Header, fooled.Now))
	}
}
