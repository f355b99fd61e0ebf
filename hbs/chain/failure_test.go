package chain_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

func TestNoQueryAnswersAfterAFailedRead(t *testing.T) {
	ct.ForEach(t, func(t *testing.T, structure hbs.Structure) {
		n, config := ct.New(t, structure, 2), chain.Config{}
		if structure == hbs.Merged {
			n, config = ct.New(t, structure, 2, shallowDisputes), pruning(chain.Scope{})
		}
		old := ct.Send(n.Tree, n.CoinAt(n.Leaf()), ct.At(1, 1))
		n.MineRound(old)
		n.MineRounds(keepRoots + 2)
		recent := n.Payment(n.Leaf())
		n.MineRound(recent)
		c := n.Peer(config)
		c.Add(n.Blocks...)

		for _, tx := range []*hbs.Tx{old, recent, n.Payment(ct.Root)} {
			id, coin := tx.ID(), ct.Output(tx)
			spend, home := ct.Spend(coin), ct.Home(n.Tree, coin)
			for name, query := range map[string]func() error{
				"Included":     func() error { return errorOf(c.Included(id)) },
				"Tx":           func() error { return errorOf(c.Tx(id)) },
				"Path":         func() error { return errorOf(c.Path(id)) },
				"Settlement":   func() error { return errorOf(c.Settlement(id)) },
				"Prove":        func() error { return errorOf(c.Prove(id)) },
				"Coin":         func() error { return errorOf(c.Coin(coin.OutPoint)) },
				"Spent":        func() error { return errorOf(c.Spent(tx.Msg().TxIn[0].PreviousOutPoint)) },
				"CoinStatus":   func() error { return errorOf(c.CoinStatus(coin.OutPoint, nil)) },
				"ProveCoin":    func() error { return errorOf(c.ProveCoin(coin.OutPoint)) },
				"AttachProofs": func() error { return errorOf(c.AttachProofs(spend)) },
				"CheckTx":      func() error { return errorOf(c.CheckTx(spend, home, nil)) },
				"Appraise":     func() error { return errorOf(c.Appraise(spend, home, nil)) },
			} {
				t.Run(name, func(t *testing.T) {
					failed, err := c.Store.FailEachRead(t, query)
					require.NotErrorIs(t, err, chain.ErrStorage)
					require.Positive(t, failed)
				})
			}
		}
		_, err := c.Store.FailEachRead(t, func() error {
			for _, err := range c.Coins() {
				if err != nil {
					return err
				}
			}
			return nil
		})
		require.NoError(t, err)
	}, hbs.Concurrent, hbs.Merged)
}
