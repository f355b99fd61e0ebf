package chain_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

func TestABlockWaitsOnlyUntilItIsAccepted(t *testing.T) {
	n := ct.New(t, hbs.Stack, 1)
	first, second := n.Mine(ct.Root), n.Mine(ct.Root)

	late := n.Peer(chain.Config{})
	require.False(t, late.Waits(second.Hash()))
	late.Add(second)
	require.True(t, late.Waits(second.Hash()))
	require.False(t, late.Waits(first.Hash()), "it is missing, not waiting")
	late.Add(first)
	require.False(t, late.Waits(second.Hash()))
	require.True(t, late.Has(second.Hash()))
}
