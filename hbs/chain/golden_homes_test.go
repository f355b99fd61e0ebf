package chain_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

func TestGoldenHomeShardStorageOpens(t *testing.T) {
	rules := ct.Must(hbs.NewRules(ct.HomeParams(t, 2, 3, shallowDisputes, func(p *hbs.Params) { p.Maturity = 4 })))
	source, home := ct.At(1, 0), ct.At(1, 1)
	// Behind its horizon are an arrival, a coin that is still under way, and unpaid rewards.
	pair := openGoldenPruned(t, "merged-v3-pruned.txt", rules, "zrfokuxycg", func(n *ct.Node) {
		arrives, waits := n.Send(n.CoinAt(source), home), n.Send(n.CoinAt(home), ct.Root)
		n.MineRound(arrives, waits)
		n.MineRound(n.ArrivalOf(source, ct.Output(arrives)))
		n.MineRounds(keepRoots + 1)
		n.MineRound(n.Send(n.CoinAt(source), home))
	})
	whole, stored := pair.whole, pair.pruned
	for range 9 {
		require.Equal(t, whole.Due(), stored.Due())
		for _, d := range whole.Due() {
			requireSameAnswer(t, func(n *ct.Node) (*hbs.Tx, error) { return n.Arrival(d) }, pair)
			requireSameAnswer(t, func(n *ct.Node) (bool, error) { return n.Arrived(d) }, pair)
		}
		whole.Add(stored.MineRound()...)
	}
	require.EqualValues(t, 12, stored.Tip(home).Paid())
	require.Equal(t, coinsAt(t, whole, home), coinsAt(t, stored, home))
	require.NotNil(t, stored.Horizon())
}
