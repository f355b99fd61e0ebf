package mining_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/hbs/mining"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

func TestADeepSlotIsFilledOnlyToIncludeCoverOrPayOut(t *testing.T) {
	rules := ct.Must(hbs.NewRules(ct.HomeParams(t, 4, 5, func(p *hbs.Params) { p.MintLevels = 2 })))
	n := ct.Open(t, rules, chain.Config{})
	miner := mining.Miner{Chain: n.Chain, Pool: ct.Must(mempool.New(n.Chain, mempool.Config{})), Vote: true}
	filled := func() (levels []int) {
		for _, b := range ct.Must(miner.Job(ct.At(4, 0), n.Now, mining.Alert{})).Drafts() {
			levels = append(levels, b.Position.Level)
			require.Equal(t, b.Position == ct.Root, b.Merged.Vote)
		}
		return levels
	}
	require.Equal(t, []int{1, 0}, filled())

	leaf := ct.At(3, 0)
	tx := n.Payment(leaf)
	_, _, err := miner.Pool.Add(tx)
	require.NoError(t, err)
	require.Equal(t, []int{3, 1, 0}, filled())
	ct.Must(miner.Pool.Update(n.Add(n.Build(leaf, tx))))
	require.Equal(t, []int{2, 1, 0}, filled())
	n.Mine(ct.At(2, 0))
	require.Equal(t, []int{1, 0}, filled())

	n.Mine(ct.At(1, 0))
	for range 5 {
		n.Mine(ct.Root)
	}
	require.Equal(t, []int{3, 1, 0}, filled(), "the fee is due")
	n.Mine(leaf)
	require.Equal(t, []int{2, 1, 0}, filled())
}
