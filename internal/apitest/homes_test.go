package apitest

import (
	"testing"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/hbs/mining"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

func init() {
	functions = append(functions, hbs.ParseSpendRule, hbs.NetworkParams, hbs.TestNetworkParams, hbs.DecodeStretch)
	moreValues = append(moreValues, func(t *testing.T) []any {
		n := ct.NewHome(t, 2)
		tx := n.Send(n.CoinAt(n.Leaf()), ct.Root)
		n.MineRound(tx)
		departure := n.Due()[0]
		n.MineRounds(4)
		paying, pool := n.Build(n.Leaf()), ct.Must(mempool.New(n.Chain, mempool.Config{}))
		return []any{
			n.Chain, n.Rules(), n.Round(), n.Rules().Params(), ct.Must(n.Draft(ct.Root)), pool, &mining.Miner{Chain: n.Chain, Pool: pool},
			tx, ct.Output(tx), departure, ct.Must(n.Arrival(departure)), paying, paying.Txs[0], paying.Txs[1], paying.Txs[1].Proof(0), &paying.Header,
			hbs.HomeShard, hbs.ShardMarker{Homes: make([]hbs.Home, 1)}, hbs.Stretch{Rewards: ct.Must(n.Unpaid(n.Leaf()))},
		}
	})
}
