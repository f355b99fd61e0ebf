package chain_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/btcsuite/btcd/txscript"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/internal/testenv"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// Two miners fork and rejoin in a tree that grows and has idle shards.
func TestForksGrowthPruningAndJoinsAgree(t *testing.T) {
	testenv.Slow(t)
	for seed := range uint64(6) {
		random := rand.New(rand.NewPCG(seed, 1))
		a := ct.Open(t, ct.Must(hbs.NewRules(ct.HomeParams(t, 1, 3, func(p *hbs.Params) {
			p.DisputeDepth, p.Policy.Window, p.MintLevels = 3, 4, 2
			p.Maturity, p.PayoutInterval = 1+random.Int64N(9), 1+random.Int64N(4)
		}))), chain.Config{AssumeWork: true})
		pruning := chain.Config{PruneDepth: 6, AssumeWork: true}
		b, joined := a.Peer(pruning), a.Peer(pruning)
		var all []*hbs.Block
		var arrivals []*hbs.Tx
		round := func(n *ct.Node) {
			open := slices.DeleteFunc(n.Positions(), func(p shard.Position) bool { return !n.Round().Mines(p) })
			due := n.Due()
			for _, p := range open {
				var txs []*hbs.Tx
				for _, d := range due {
					if d.Home == p && !ct.Must(n.Arrived(d)) && random.IntN(2) == 0 {
						txs = append(txs, ct.Must(n.Arrival(d)))
					}
				}
				arrivals = append(arrivals, txs...)
				coins := slices.DeleteFunc(coinsAt(t, n, p), func(c hbs.Coin) bool { return c.Value < 100*ct.Fee })
				if count := min(random.IntN(3), len(coins)); count > 0 {
					txs = append(txs, n.Pay(coins[:count], []shard.Position{open[random.IntN(len(open))], open[random.IntN(len(open))]}))
				}
				n.PayTo, n.Votes = []byte{txscript.OP_1 + byte(random.IntN(3))}, random.IntN(5) > 0
				if len(txs) > 0 || !ct.Must(n.Draft(p)).Idle() {
					all = append(all, n.Mine(p, txs...))
				}
			}
		}
		for step := range 24 {
			from, loser, winner := len(all), a, b
			if random.IntN(2) == 0 {
				loser, winner = b, a
			}
			depth := random.IntN(3)
			for range depth {
				round(loser)
			}
			for range depth + 1 {
				round(winner)
			}
			a.Add(all[from:]...)
			b.Add(all[from:]...)
			require.NoError(t, b.Restart())
			nodes := []*ct.Node{b}
			if step%4 == 3 {
				config := pruning
				config.Storage = joined.Store
				ct.Must(ct.FetchPieces(ct.Must(ct.Aim(b, config)), b, a))
				require.NoError(t, joined.Restart())
				for ref := range a.After(joined.Locator()) {
					joined.Add(ct.Must(a.Block(ref.Hash)))
				}
				nodes = append(nodes, joined)
			}
			for _, n := range nodes {
				require.Equal(t, a.Tips(), n.Tips())
				require.Equal(t, a.Due(), n.Due())
				require.Equal(t, a.Round().Growth(), n.Round().Growth())
				for _, p := range a.Positions() {
					require.Equal(t, coinsAt(t, a, p), coinsAt(t, n, p))
					require.Equal(t, ct.Must(a.Unpaid(p)), ct.Must(n.Unpaid(p)))
				}
				for _, arrival := range arrivals {
					home, _ := arrival.Shard()
					_, want := a.CheckTx(arrival, home, nil)
					_, got := n.CheckTx(arrival, home, nil)
					require.Equal(t, want, got)
				}
			}
		}
		var money segment.Satoshi
		for ref := range a.After(nil) {
			for _, coin := range ct.Must(a.Block(ref.Hash)).Logged(hbs.CoinLog) {
				if coin.Departs && !a.Includes(ct.Must(a.Rules().NewArrival(ref.Position, coin)).ID()) {
					money += coin.Value + coin.Toll
				}
			}
		}
		for p := range a.Tips() {
			for _, coin := range slices.Concat(coinsAt(t, a, p), ct.Must(a.Unpaid(p))) {
				money += coin.Value
			}
			money -= a.Tip(p).Minted
		}
		require.Equal(t, 8*ct.CoinValue, money)
		require.Equal(t, 3, a.Round().Levels())
	}
}
