package ledger_test

import (
	"context"
	"crypto/rand"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/account"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/keys"
	"github.com/hbslib/go-hbs/hbs/ledger"
	"github.com/hbslib/go-hbs/hbs/peer"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/segment"
)

func TestANodeKeepsAShardUntilItsWalletHasLeftIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		params := ct.HomeParams(t, 2, 2, func(p *hbs.Params) {
			p.DisputeDepth, p.Pace, p.Policy.Interval, p.Policy.Window = 4, []int{1, 1}, time.Second, 1000
		})
		bare := ct.Must(hbs.NewRules(params))
		own := branchOf(bare, 1)
		other := ct.At(1, 1-own.Index)
		coin := ct.GenesisCoin(0, 1, segment.BTC, ct.Must(seedOf(bare, 1).Descriptors()[0].Script(keys.Path{})))
		coin.Shard = other.Index
		params.Genesis.Coins = []hbs.Coin{coin}
		model := ct.Open(t, ct.Must(hbs.NewRules(params)), chain.Config{})

		config := ledger.NodeConfig{First: true, NoDisputes: true}
		miners := []running{runNode(t, model, config), runNode(t, model, config)}
		config.Budget = peer.Budget{BytesPerDay: 1, Branch: own}
		small := runNode(t, model, config)
		miners[0].pipe(miners[1])
		small.pipe(miners[0])
		w := walletOf(small, 1, 2)
		small.tasks.Go(func() { _ = w.Run(small.ctx, nil) })

		until := func(what string, done func() bool) {
			for round := 0; !done(); round++ {
				require.Less(t, round, 30, what)
				// Each miner makes a round, and waits for a tick that does not come.
				m := miners[round%2]
				ctx, stop := context.WithTimeout(m.ctx, time.Second)
				_ = m.Mine(ctx, ledger.Mining{PayTo: ct.Anyone(), Random: rand.Reader, Pace: make(chan time.Time), Search: pow.Options{Workers: 1}})
				stop()
			}
		}
		until("the wallet's coin", func() bool {
			return strings.HasSuffix(small.Load().Obstacle, "coins or rewards in shard "+other.String())
		})
		require.True(t, small.Holds(other))
		require.Equal(t, own, small.Mined().Hold)

		require.NoError(t, w.Do(small.ctx, func(a *account.Account) error {
			_, err := a.Sign(ct.Must(a.QuoteSweep(account.Options{})), seedOf(bare, 1))
			return err
		}))
		until("a narrower hold", func() bool { return !small.Holds(other) })
		require.InDelta(t, float64(segment.BTC), float64(ct.Must(w.Balance(small.ctx)).Spendable), 10_000)
	})
}

func TestAWalletThatHasYetToLookHoldsNoNewNodeUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		params := ct.HomeParams(t, 2, 2, func(p *hbs.Params) { p.DisputeDepth, p.Pace, p.Policy.Interval = 4, []int{1, 1}, time.Second })
		model := ct.Open(t, ct.Must(hbs.NewRules(params)), chain.Config{})
		own := branchOf(model.Rules(), 1)
		miner := runNode(t, model, ledger.NodeConfig{First: true, NoDisputes: true})
		for range 12 {
			ctx, stop := context.WithTimeout(miner.ctx, time.Second)
			_ = miner.Mine(ctx, ledger.Mining{PayTo: ct.Anyone(), Random: rand.Reader, Pace: make(chan time.Time), Search: pow.Options{Workers: 1}})
			stop()
		}
		// Only the blocks show that this is too little, and not the root headers before them.
		budget := peer.Budget{BytesPerDay: miner.Load().BytesPerDay, Branch: own}
		small := runNode(t, model, ledger.NodeConfig{NoDisputes: true, Budget: budget})
		w := walletOf(small, 1, 2)
		small.pipe(miner)
		ct.Must(w.Balance(small.ctx))
		require.Equal(t, own, small.Scope().Hold)
	})
}
