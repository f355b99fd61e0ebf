package chain_test

import (
	"slices"
	"testing"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/internal/testenv"
)

// A fraud is a leaf block that makes coins from nothing, under a root block that a
// node of the other branch has taken on trust.
type fraud struct {
	holder, stranger *ct.Node
	accomplice       *ct.Node // a stranger who hears of no dispute
	bad, root        *hbs.Block
	dossier          *hbs.Dossier
	before, during   *hbs.Tx // under the root block before, and in that one
}

func newFraud(t *testing.T) (f fraud) {
	f.holder = ct.New(t, hbs.Merged, 3)
	here, there := ct.At(2, 3), ct.At(2, 0)
	f.before, f.during = f.holder.Payment(here), f.holder.Payment(ct.Root)
	f.holder.MineRound(f.before)
	f.bad = f.holder.Forge(there, f.holder.Payment(there, ct.Paying(1000*ct.CoinValue)))
	beside := f.holder.Peer(holding(ct.At(2, 1)))
	beside.Add(append(f.holder.Blocks, f.bad)...)
	middle := beside.Mine(ct.At(1, 0))
	f.root = beside.Mine(ct.Root, f.during)

	f.stranger = f.holder.Peer(holding(here))
	f.stranger.Add(beside.Blocks...)
	f.stranger.Add(f.holder.Blocks...)
	require.True(t, f.stranger.IsBest(f.root.Hash()))
	f.accomplice = f.stranger.Fork()
	f.dossier = ct.Must(f.holder.Accuse(headers(f.root, middle, f.bad), f.bad.Txs, nil))
	return f
}

func TestADossierTakesAStrangerOffTheChainsThatCoverTheBlock(t *testing.T) {
	f := newFraud(t)
	n, middle := f.stranger, f.dossier.Path[1]
	ref, update, err := n.Condemn(f.dossier)
	require.NoError(t, err)
	require.Equal(t, chain.Ref{Hash: middle.Hash(), Position: middle.Position}, ref, "the lowest that it follows")
	require.Equal(t, chain.Update{Disconnected: append(refs(f.root), ref)}, update)
	require.ErrorIs(t, condemn(n, f.dossier), chain.ErrKnown)
	require.Equal(t, chain.Update{}, ct.Must(n.Doubt(ref, nil)), "a doubt does not weaken it")

	for range 2 {
		require.Equal(t, []chain.Dispute{{Ref: ref, Invalid: true}}, n.Disputes())
		require.True(t, n.Disputed(f.root.Hash()) && !n.Includes(f.during.ID()))
		require.Equal(t, chain.Invalid, n.Judge(ct.Must(n.Dossier(ref.Hash))).Verdict, "a new peer can be told")
		require.NoError(t, n.Restart())
	}
	require.NotEqual(t, ref.Hash, n.Mine(ct.Root, f.during).Tip(0))
	require.Empty(t, n.Add(f.accomplice.Mine(ct.Root)).Connected, "more work does not help")
}

func TestADisputeCanComeBeforeItsBlock(t *testing.T) {
	f := newFraud(t)
	client := f.holder.Stranger(f.root.Anchor)
	require.NoError(t, condemn(client, f.dossier))
	require.NoError(t, client.Restart())
	require.Equal(t, chain.Update{Accepted: refs(f.root)}, client.Add(f.root))
}

func TestADisputedChainIsFollowedOnceItLeadsByTheDepth(t *testing.T) {
	f := newFraud(t)
	n, depth := f.stranger, f.holder.Rules().Params().DisputeDepth
	ref, _, err := n.Condemn(f.dossier)
	require.NoError(t, err)
	clean := n.Fork()
	require.NoError(t, condemn(clean, f.dossier))
	for range depth - 2 {
		require.Empty(t, n.Add(f.accomplice.Mine(ct.Root)).Connected)
	}
	update := n.Add(f.accomplice.Mine(ct.Root))
	require.Equal(t, []chain.Ref{ref}, update.Overruled)
	require.Len(t, update.Connected, depth+1)

	for range 2 {
		require.Equal(t, []chain.Dispute{{Ref: ref, Invalid: true, Overruled: true}}, n.Disputes())
		require.Equal(t, f.accomplice.Tips(), n.Tips())
		require.False(t, ct.Must(n.Settlement(f.during.ID())).Settled(0))
		require.True(t, ct.Must(n.Settlement(f.before.ID())).Settled(0))
		require.NoError(t, n.Restart())
	}

	// The lead counts, not the depth.
	rival := clean.Mine(ct.Root, f.during)
	n.Add(rival)
	require.Equal(t, rival.Hash(), n.Round().Anchor())
	require.True(t, ct.Must(n.Settlement(f.during.ID())).Disputed, "the heaviest chain could still win")
	for range depth {
		n.Add(clean.Mine(ct.Root))
	}
	require.False(t, ct.Must(n.Settlement(f.during.ID())).Disputed)
}

func TestABlockWhoseDisputeEndsIsFirstSeenAnew(t *testing.T) {
	for level := range 2 {
		n, p := ct.New(t, hbs.Merged, 2), ct.At(level, 0)
		first, second := n.Build(p), n.Build(p)
		n.Add(first, second)
		require.Equal(t, chain.Update{Disconnected: refs(first), Connected: refs(second)}, ct.Must(n.Doubt(refs(first)[0], nil)))
		require.Equal(t, chain.Update{}, ct.Must(n.Dismiss(first.Hash())))
		require.Equal(t, second.Hash(), n.Tip(p).Hash())

		// Alone, it comes back.
		ct.Must(n.Doubt(refs(second)[0], nil))
		ct.Must(n.Doubt(refs(first)[0], nil))
		require.Nil(t, n.Tip(p))
		require.Equal(t, chain.Update{Connected: refs(second)}, ct.Must(n.Dismiss(second.Hash())))
		ct.Must(n.Dismiss(first.Hash()))
		require.NoError(t, n.Restart())
		require.Empty(t, n.Disputes())
		require.True(t, p != ct.Root || n.IsBest(second.Hash()), "the root's choice outlasts a restart")
	}
}

func TestABadDoubtOrAFailingDiskChangesNothing(t *testing.T) {
	f := newFraud(t)
	n, tips := f.stranger, f.stranger.Tips()
	require.ErrorIs(t, errorOf(n.Doubt(refs(f.bad)[0], nil)), chain.ErrNotHeld)
	require.ErrorIs(t, errorOf(n.Doubt(chain.Ref{Hash: f.root.Hash(), Position: ct.At(1, 0)}, nil)), hbs.ErrPosition)
	require.ErrorIs(t, errorOf(n.Doubt(chain.Ref{Hash: n.Rules().Genesis()}, nil)), hbs.ErrPosition)
	require.ErrorIs(t, errorOf(ct.New(t, hbs.Concurrent, 2).Doubt(refs(f.root)[0], nil)), hbs.ErrParams)
	require.ErrorIs(t, errorOf(n.Dossier(f.root.Hash())), chain.ErrNotFound)
	n.Store.FailWrite = errDisk
	requireStorageError(t, errorOf(n.Doubt(refs(f.root)[0], nil)))
	requireStorageError(t, condemn(n, f.dossier))
	require.Equal(t, tips, n.Tips())
	require.Empty(t, n.Disputes())
}

func TestRandomDisputesAreChosenByTheDefinition(t *testing.T) {
	testenv.Slow(t)
	rapid.Check(t, func(t *rapid.T) {
		depth := rapid.IntRange(1, 4).Draw(t, "depth")
		r := raceOf(t, hbs.Merged, func(p *hbs.Params) { p.DisputeDepth = depth })
		n, o, reported := r.miners[0].Peer(chain.Config{}), newOracle(r.miners[0].Rules()), hashSet{}
		check := func(update chain.Update) {
			overruled := o.reconsider()
			o.check(t, n, update, reported)
			var news []chainhash.Hash
			for _, ref := range update.Overruled {
				news = append(news, ref.Hash)
			}
			require.ElementsMatch(t, overruled, news)
			for _, hash := range o.accepted {
				require.Equal(t, o.out[hash], n.Disputed(hash))
			}
		}
		for i, b := range r.blocks {
			update := n.Add(b)
			o.accept(&b.Header)
			check(update)
			switch some := pick(r, r.blocks[max(0, i-12):min(i+3, len(r.blocks))]); r.random.IntN(8) {
			case 0:
				overruled := o.marks[some.Hash()] // if it is in dispute already
				o.marks[some.Hash()] = overruled
				check(ct.Must(n.Doubt(refs(some)[0], nil)))
			case 1:
				if disputes := n.Disputes(); len(disputes) > 0 {
					hash := pick(r, disputes).Hash
					delete(o.marks, hash)
					check(ct.Must(n.Dismiss(hash)))
				}
			}
		}
		disputes, work := n.Disputes(), o.workOf(n.Round().Anchor())
		require.Len(t, disputes, len(o.marks))
		require.NoError(t, n.Restart())
		require.Equal(t, disputes, n.Disputes())
		require.Equal(t, work, o.workOf(n.Round().Anchor()))
		require.False(t, slices.ContainsFunc(o.accepted, func(hash chainhash.Hash) bool { return o.out[hash] != n.Disputed(hash) }))
	})
}
