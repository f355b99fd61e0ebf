package ledger_test

import (
	"crypto/rand"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/ledger"
	"github.com/hbslib/go-hbs/hbs/mempool"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/shard"
)

func covered(s chain.Settlement) bool { return s.Confirmations > 0 }

func TestALedgerDeliversToItself(t *testing.T) {
	n := ct.NewHome(t, 2)
	l := open(t, n, ledger.Config{})
	tx := n.Send(n.CoinAt(ct.At(1, 0)), ct.At(1, 1))
	arrival := ct.Must(n.Rules().NewArrival(ct.At(1, 0), ct.Output(tx)))
	changes := l.Changes(deadline(t))
	add(t, l, n.MineRound(tx)...)
	require.NotNil(t, l.QueuedTx(arrival.ID()))
	for change := range changes {
		if change.Queued != nil {
			require.Equal(t, arrival.ID(), change.Queued.ID())
			break
		}
	}
}

func TestAMinerVotesAndLeavesIdleShardsAlone(t *testing.T) {
	params := ct.HomeParams(t, 3, shard.MaxLevels, func(p *hbs.Params) { p.MintLevels, p.Policy.Window = 1, 4 })
	n := ct.Open(t, ct.Must(hbs.NewRules(params)), chain.Config{})
	l := open(t, n, ledger.Config{Chain: chain.Config{PruneDepth: 12}})
	require.ErrorIs(t, l.Mine(deadline(t), ledger.Mining{PayTo: make([]byte, 41), Random: rand.Reader}), hbs.ErrParams)

	tx := n.Send(n.CoinAt(ct.At(2, 0)), ct.At(2, 1))
	ct.Must(l.AddTx(tx))
	mine(t, l, ledger.Mining{Vote: func() bool { return l.Round().Levels() < 4 }})
	ct.Must(l.AwaitTx(deadline(t), ct.Must(n.Rules().NewArrival(ct.At(2, 0), ct.Output(tx))), covered))
	for changed, ctx := l.Changed(), deadline(t); l.Round().Levels() < 4 || len(ct.Must(l.Coins(bob))) == 0; changed = l.Changed() {
		select {
		case <-changed:
		case <-ctx.Done():
			t.Fatal("no level has opened, or no reward is paid out")
		}
	}
	require.NoError(t, l.View(func(c *chain.Chain, _ *mempool.Pool) error {
		require.Nil(t, c.Tip(ct.At(1, 1)))
		return nil
	}))
}

func TestACoinArrivesOverAConnection(t *testing.T) {
	n := ct.NewHome(t, 2)
	source, home := ct.At(1, 0), ct.At(1, 1)
	tx := n.Send(n.CoinAt(source), home)
	payer := runNode(t, n, nodeOf(chain.Config{Scope: chain.Scope{Hold: source}}))
	payee := runNode(t, n, nodeOf(chain.Config{Scope: chain.Scope{Hold: home}}))
	changes := payee.Changes(deadline(t))
	payer.pipe(payee)
	<-payer.Synced()
	<-payee.Synced()
	blocks := n.MineRound(tx)
	add(t, payer.Ledger, blocks...)
	add(t, payee.Ledger, blocks...)
	for change := range changes {
		if change.Queued != nil {
			break
		}
	}
	require.NotNil(t, payee.QueuedTx(ct.Must(n.Rules().NewArrival(source, ct.Output(tx))).ID()))
}
