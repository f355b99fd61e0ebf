package chain_test

import (
	"slices"
	"testing"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

func TestANodeOnAForkCatchesUpInParts(t *testing.T) {
	ct.ForEach(t, func(t *testing.T, structure hbs.Structure) {
		n := ct.New(t, structure, 3)
		shared := n.MineRounds(3)
		behind := n.Fork()
		behind.MineRounds(2)
		n.MineRounds(4)
		n.Mine(n.Leaf()) // which no root covers

		var sent []chain.Ref
		locator := behind.Locator()
		for more := true; more; {
			more = false
			for ref := range n.After(locator) {
				require.Empty(t, behind.Add(ct.Must(n.Block(ref.Hash))).Missing)
				if sent = append(sent, ref); ref.Position.Level <= 0 {
					locator, more = slices.Insert(locator, 0, ref.Hash), true
					break
				}
			}
		}
		require.Equal(t, n.Tips(), behind.Tips())
		require.ElementsMatch(t, refs(n.Blocks[len(shared):]...), sent)
	})
}

func TestAfterSkipsHashesThatAreNotOfTheBestRootChain(t *testing.T) {
	n := ct.New(t, hbs.Tree, 2)
	rival := n.Fork()
	n.MineRounds(2)
	n.Add(rival.MineRound()...)
	strangers := []chainhash.Hash{{1}, last(rival.Blocks).Hash(), n.Tip(n.Leaf()).Hash()}
	require.Equal(t, refs(n.Blocks[:6]...), slices.Collect(n.After(strangers)))
	for range n.After(nil) {
		break // stopping early is fine
	}
}

func TestALocatorIsShort(t *testing.T) {
	n := ct.New(t, hbs.Stack, 1)
	require.Equal(t, []chainhash.Hash{n.Rules().Genesis()}, n.Locator())
	n.MineRounds(200)
	var heights []int64
	locator := n.Locator()
	for _, hash := range locator[:len(locator)-1] {
		heights = append(heights, n.Header(hash).Height)
	}
	require.Equal(t, []int64{200, 199, 198, 197, 196, 195, 194, 193, 192, 191, 189, 185, 177, 161, 129, 65}, heights)
	require.Equal(t, n.Rules().Genesis(), last(locator))
}
