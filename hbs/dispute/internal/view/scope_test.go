package view

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/shard"
)

func TestNearnessCountsTheHeldShardsOfABranch(t *testing.T) {
	var v View
	tree := ct.Must(shard.NewTree(3, 4))
	v.params.Tree = tree
	scopes := []chain.Scope{{Mode: chain.Light}, {Hold: ct.At(1, 3)}, {Hold: ct.At(-1, 0)}}
	for hold := range tree.LeavesFirst() {
		scopes = append(scopes, chain.Scope{Hold: hold})
	}
	for _, scope := range scopes {
		for p := range tree.LeavesFirst() {
			held := 0
			for _, above := range tree.Branch(p) {
				if scope.Holds(tree, above) {
					held++
				}
			}
			require.Equal(t, held, v.Nearness(scope, p), "%v toward %v", scope, p)
		}
	}
}
