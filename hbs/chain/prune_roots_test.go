package chain_test

import (
	"io"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

// longPruned returns twins of 300 root blocks, past two milestones, in a tree that opens a level on the way.
func longPruned(t *testing.T) (whole, pruned *ct.Node, roots []*hbs.Block) {
	params := ct.HomeParams(t, 2, 3, shallowDisputes, func(p *hbs.Params) { p.Policy.Window, p.Tariff.PerBTC = 8, 10 })
	whole = ct.Open(t, ct.Must(hbs.NewRules(params)), chain.Config{})
	for i := range 300 {
		whole.Votes = i > 140
		roots = append(roots, whole.Mine(ct.Root))
	}
	require.Equal(t, 3, whole.Round().Levels())
	pruned = whole.Peer(pruning(chain.Scope{}))
	pruned.Add(roots...)
	return whole, pruned, roots
}

func TestOldRootBlocksAnswerAsIfTheyWereInMemory(t *testing.T) {
	whole, pruned, roots := longPruned(t)
	for range 2 {
		for _, i := range rand.New(rand.NewPCG(1, 2)).Perm(len(roots))[:100] {
			hash := roots[i].Hash()
			want, _ := whole.Standing(hash)
			got, ok := pruned.Standing(hash)
			require.True(t, ok)
			require.True(t, reflect.DeepEqual(want.Round, got.Round), "the round after root block %d", i)
			require.Equal(t, want.Work, got.Work)
			_, err := pruned.Volumes(hash)
			require.NotErrorIs(t, err, chain.ErrNotFound)
			for _, h := range []*hbs.Header{got.Header, pruned.Header(hash), pruned.BestAt(ct.Root, roots[i].Height)} {
				require.Equal(t, ct.Must(roots[i].Header.Encode()), ct.Must(h.Encode()))
			}
		}
		require.NoError(t, pruned.Restart())
	}
}

func TestAnOldAnchorIsReadBackOrBlamesNobody(t *testing.T) {
	whole, pruned, roots := longPruned(t)
	old, _ := whole.Standing(roots[4].Hash())
	leaf := ct.At(1, 0)
	b := whole.Assemble(old.Round, whole.Lineage(leaf), leaf)
	pruned.Vouch(func(chain.Ref) bool { return true })

	// Once it has been derived the round stays, so its five headers are read in one of the tries.
	failed, err := pruned.Store.FailEachRead(t, func() error { _, err := pruned.AddBlock(b, whole.Now); return err })
	require.NoError(t, err)
	require.GreaterOrEqual(t, failed, 5)
	require.True(t, pruned.IsBest(b.Hash()))

	pruned.Store.FailGet = io.ErrUnexpectedEOF
	require.Nil(t, pruned.Header(roots[9].Hash()))
	pruned.Store.FailGet = nil
	next := whole.Build(ct.Root)
	_, err = pruned.AddBlock(next, whole.Now)
	require.ErrorIs(t, err, chain.ErrStorage, "the query had no error to give")
	pruned.Add(next)
}

func TestAFailedReadOfAnOldAnchorCondemnsNoBlock(t *testing.T) {
	whole, pruned, roots := longPruned(t)
	old, _ := whole.Standing(roots[4].Hash())
	leaf := ct.At(1, 0)
	d := &hbs.Dossier{Path: []*hbs.Header{&whole.Assemble(old.Round, whole.Lineage(leaf), leaf).Header}}

	pruned.Store.FailGet = io.ErrUnexpectedEOF
	require.ErrorIs(t, pruned.Judge(d).Reason, chain.ErrUnusable)
	pruned.Store.FailGet = nil
	require.ErrorIs(t, pruned.Judge(d).Reason, chain.ErrUnrefuted)
}

func TestADraftOutlastsThePruningOfItsAnchor(t *testing.T) {
	n := ct.Open(t, ct.Rules(t, hbs.Merged, 2, shallowDisputes), pruning(chain.Scope{}))
	anchor := last(n.MineRounds(2))
	draft := ct.Must(n.Draft(ct.At(1, 0)))
	n.MineRounds(2 * keepRoots)
	require.Greater(t, n.Horizon().Height, anchor.Height)
	require.Equal(t, anchor.Hash(), ct.Must(draft.Block(ct.Anyone(), [32]byte{}, n.Now)).Anchor)
}
