package chain_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/shard"
)

func TestAScopeLeavesOutShardsWithAllBelowThem(t *testing.T) {
	tree := ct.Must(shard.NewTree(2, 4))
	s := chain.Scope{Mode: chain.AllHeaders, Without: shard.NewSet(ct.At(2, 1), ct.At(3, 7))}
	require.Equal(t, "[2/0 2/2 2/3]", fmt.Sprint(slices.Collect(s.Held(tree, 2))))
	require.Equal(t, "[3/0 3/1 3/4 3/5 3/6]", fmt.Sprint(slices.Collect(s.Held(tree, 3))))
	require.Empty(t, slices.Collect(s.Held(tree, 4)))
	unfollowed := slices.DeleteFunc(slices.Collect(tree.LeavesFirst()), func(p shard.Position) bool { return s.Follows(tree, p) })
	require.Equal(t, "[3/2 3/3]", fmt.Sprint(unfollowed))
}

func TestAScopeThatLeavesOutTooMuchIsRefused(t *testing.T) {
	rules, left := ct.Rules(t, hbs.Merged, 8), ct.At(1, 0)
	for _, s := range []chain.Scope{
		{Without: shard.NewSet(ct.Root)},
		{Without: shard.NewSet(ct.At(8, 0))},
		{Hold: left, Without: shard.NewSet(ct.At(1, 1))},
		{Hold: left, Without: shard.NewSet(ct.At(2, 0), ct.At(2, 1))},
		{Mode: chain.Light, Without: shard.NewSet(left)},
		{Without: shard.NewSet(slices.Collect(chain.Scope{}.Held(rules.Tree(), 7))[:65]...)},
	} {
		require.ErrorIs(t, errorOf(chain.Open(rules, chain.Config{Scope: s})), hbs.ErrParams, s)
	}
	anyLevel := ct.Rules(t, hbs.Tree, 2, ct.Spending(hbs.AnyLevel))
	require.ErrorIs(t, errorOf(chain.Open(anyLevel, chain.Config{Scope: chain.Scope{Without: shard.NewSet(left)}})), hbs.ErrParams)
}

func TestStorageKnowsWhichShardsAreLeftOut(t *testing.T) {
	whole := ct.New(t, hbs.Merged, 3, shallowDisputes)
	kept := payAndMine(whole, 8)
	partial := chain.Scope{Without: shard.NewSet(ct.At(2, 1), ct.At(2, 2))}
	n, asked := joined(t, partial, whole.Store.Values, whole.Peer(chain.Config{}))
	require.Empty(t, asked)
	requireWhole(t, n, kept)
	require.Equal(t, whole.Tip(ct.Root).Hash(), n.Tip(ct.Root).Hash())
	_, err := chain.Open(whole.Rules(), chain.Config{Storage: n.Store})
	require.ErrorIs(t, err, chain.ErrMismatch)
	require.ErrorContains(t, err, "it holds 0/0 without 2/1,2/2")
}
