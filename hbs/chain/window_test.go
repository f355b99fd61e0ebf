package chain_test

import (
	"math/big"
	"slices"
	"testing"
	"time"

	"github.com/btcsuite/btcd/blockchain"
	"github.com/btcsuite/btcd/btcutil"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/internal/testenv"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

const window = 4

func shortWindows(p *hbs.Params) { p.Policy.Window, p.Policy.Interval = window, 10*time.Minute }

// A usage is what a window spent on a level, and what that level moved.
type usage struct{ hashes, btc float64 }

// mineWindow mines a window in virtual time: each block takes its work over the
// hash rate. Each round moves the given coins once, at their home levels.
func mineWindow(n *ct.Node, hashRate float64, coins []hbs.Coin) (time.Duration, map[int]usage) {
	params, start, levels := n.Rules().Params(), n.Now, map[int]usage{}
	for range window {
		payments := map[shard.Position][]*hbs.Tx{}
		for i, coin := range coins {
			tx := n.Proved(ct.Spend(coin, ct.Paying(coin.Value)))
			payments[ct.Home(n.Tree, coin)], coins[i] = append(payments[ct.Home(n.Tree, coin)], tx), ct.Output(tx)
		}
		for _, p := range n.Positions() {
			blocks := 1
			if params.Pace != nil {
				blocks = params.Pace[p.Level]
			}
			for range blocks {
				target, _ := n.Round().Target(p.Level)
				used, work := levels[p.Level], ct.Must(target.Target()).Work().Float64()
				if p == ct.Root || !isMerged(n) { // there the root's hashes work for all levels
					n.Now = n.Now.Add(time.Duration(work / hashRate * float64(time.Second)))
				}
				n.Add(n.Build(p, payments[p]...))
				used.hashes += work
				for _, tx := range payments[p] {
					used.btc += tx.Sample().Value.BTC()
				}
				levels[p.Level], payments[p] = used, nil
			}
		}
	}
	return n.Now.Sub(start) / window, levels
}

func TestRetargetingRestoresTimeAndLevelsSecurity(t *testing.T) {
	testenv.Slow(t)
	eras := []struct {
		hashRate float64
		btc      [3]segment.Satoshi // moved per round at each level
	}{
		{1e9, [3]segment.Satoshi{500, 100, 20}},
		{30e9, [3]segment.Satoshi{100, 200, 400}},
		{2e9, [3]segment.Satoshi{900, 1, 300}}, // level 1 earns less than its floor
	}
	ct.ForEach(t, func(t *testing.T, structure hbs.Structure) {
		coins := make([][]hbs.Coin, len(eras))
		params := ct.Params(t, structure, 3, shortWindows)
		params.Schedule.Target, params.Policy.Floor = pow.NewWork(1<<40).Target().Compact(), difficulty.Whole/100
		for i, era := range eras {
			for level, btc := range era.btc {
				coins[i] = append(coins[i], ct.GenesisCoin(1000+10*i+level, level, btc*segment.BTC, ct.Anyone()))
			}
			ct.Coins(coins[i]...)(&params)
		}
		n := ct.Open(t, ct.Must(hbs.NewRules(params)), chain.Config{AssumeWork: true})
		n.Now = params.Genesis.Time

		for i, era := range eras {
			interval, levels := mineWindow(n, era.hashRate, coins[i])
			require.Greater(t, max(interval.Seconds()/600, 600/interval.Seconds()), 1.5, "the change upsets the interval")
			windows := 5
			if structure == hbs.Hybrid {
				windows = 10 // lambda has to cross from near 0 to near 1 as well
			}
			if structure == hbs.Merged {
				windows = 12 // beta moves only fourfold in each
			}
			for range windows {
				interval, levels = mineWindow(n, era.hashRate, coins[i])
			}
			require.InEpsilon(t, 600, interval.Seconds(), 0.01)

			security := func(level int) float64 { return levels[level].hashes / levels[level].btc }
			switch {
			case isMerged(n): // every level has all of the hash rate, whatever it moves
				for level := range 3 {
					require.InEpsilon(t, era.hashRate*600*window, levels[level].hashes, 0.01)
				}
			case n.Round().Schedule().Shares[1] > params.Policy.Floor:
				require.InEpsilon(t, security(0), security(2), 0.001)
				require.InEpsilon(t, security(0), security(1), 0.001)
			default:
				require.InEpsilon(t, security(0), security(2), 0.001)
				require.Equal(t, 2, i)
				require.Greater(t, security(1), 10*security(0))
			}
			// What a wallet is told beforehand is what it got.
			sample := ct.Spend(coins[i][2], ct.Paying(coins[i][2].Value)).Sample()
			paidFor := security(2)
			if isMerged(n) { // but it is told only of the work that the level's rewards pay for
				paidFor *= n.Round().Schedule().Shares[2].Float64()
			}
			require.InEpsilon(t, paidFor, n.Round().Security(2, sample), 0.025)
		}
		audit(t, n)
	})
}

func TestAShardTenTimesTooFastMintsNoMore(t *testing.T) {
	n := ct.New(t, hbs.Concurrent, 2, shortWindows, func(p *hbs.Params) { p.Emission.Halving, p.Pace[1] = 3, 2 })
	fast, honest := ct.At(1, 0), ct.At(1, 1)
	for range 10 {
		for range 2 {
			n.Mine(honest)
		}
		for range 20 {
			n.Mine(fast)
		}
		require.InDelta(t, int64(n.Tip(honest).Minted), int64(n.Tip(fast).Minted), 10, "but for odd satoshis")

		greedy := n.Build(fast)
		require.Zero(t, ct.Output(greedy.Txs[0]).Value)
		greedy.Txs[0] = ct.Edited(greedy.Txs[0], ct.Paying(1))
		n.Refuses(ct.Remine(greedy), hbs.ErrReward)
		greedy.Minted++
		n.Refuses(ct.Remine(greedy), hbs.ErrReward)

		audit(t, n)
		n.Mine(ct.Root)
	}
}

func TestASlowShardCannotTakeItsArrearsAtOnce(t *testing.T) {
	n := ct.New(t, hbs.Concurrent, 2)
	usual := n.Build(n.Leaf()).Minted
	for range 5 {
		n.Mine(ct.Root)
	}
	require.Equal(t, usual, n.Mine(n.Leaf()).Minted)
}

func TestLockstepMintsTheScheduleToTheSatoshi(t *testing.T) {
	ct.ForEach(t, func(t *testing.T, structure hbs.Structure) {
		n := ct.New(t, structure, 3, shortWindows, func(p *hbs.Params) { p.Emission.Halving = 3 })
		for round := range 10 {
			n.MineRound(n.Payment(ct.At(round%3, 0)))
			require.Equal(t, subsidyAt(n.Rules().Params(), n.Round().Height()), audit(t, n))
		}
	}, lockstep...)
}

func TestAStackGrowsToSixteenLevelsAndBack(t *testing.T) {
	n := ct.New(t, hbs.Stack, hbs.MaxAdaptiveLevels, shortWindows, func(p *hbs.Params) {
		p.Policy.MinBlockTime, p.Schedule.Shares = 5*time.Second, []difficulty.Share{difficulty.Whole}
	})
	// Payments for a level that is out of use fall to the last one in use.
	coins := slices.Clone(n.Rules().Params().Genesis.Coins)
	mineWindow := func(busyLevels int) int {
		var txs []*hbs.Tx
		for level := range busyLevels {
			txs = append(txs, ct.Move(coins[level], level, 0))
			coins[level] = ct.Output(last(txs))
		}
		levels := n.Round().Levels()
		require.Len(t, n.MineRound(txs...), levels)
		n.MineRounds(window - 1)
		return levels
	}
	for want := 1; want <= 16; want++ {
		require.Equal(t, want, mineWindow(min(want+1, 16)))
	}
	for want := 16; want >= 2; want-- {
		require.Equal(t, want, mineWindow(1))
	}

	dropped := n.Tip(ct.At(1, 0))
	b := ct.Clone(ct.Must(n.Block(dropped.Hash())))
	b.Base.PrevBlock, b.Anchor = dropped.Hash(), n.Round().Anchor()
	n.Refuses(ct.Remine(b), hbs.ErrPosition)

	require.Equal(t, 1, mineWindow(2))
	require.Equal(t, 2, mineWindow(2))
	require.Equal(t, dropped.Height+window, n.Tip(ct.At(1, 0)).Height, "a level that returns goes on where it stopped")
	require.Equal(t, 50*segment.BTC, audit(t, n))
}

// clock is btcd's time source, stopped.
type clock struct {
	blockchain.MedianTimeSource
	now time.Time
}

func (c clock) AdjustedTime() time.Time { return c.now }

func TestAHybridShiftsFromPlainBlocksToMultiBlocksAndBack(t *testing.T) {
	n := ct.New(t, hbs.Hybrid, 2, shortWindows, func(p *hbs.Params) {
		p.Schedule.Target = pow.NewWork(2048).Target().Compact()
	})
	coin := n.CoinAt(ct.Root)
	lambda := func() float64 { return n.Round().Schedule().Lambda.Float64() }
	use := func(p shard.Position, windows int) {
		for range windows * window {
			// Each payment unlocks a witness script, and pays to the same again.
			edits := []ct.Edit{ct.To(payToWitness(ct.Anyone()))}
			if len(coin.Script) > 1 {
				edits = append(edits, ct.Witness(ct.Anyone()))
			}
			tx, share := spendAt(p, coin, edits...), lambda()
			blocks := n.MineRound(tx)
			coin = ct.Output(tx)

			plain := btcutil.NewBlock(ct.Must(blocks[2].Bitcoin()))
			require.NoError(t, blockchain.CheckBlockSanity(plain, new(big.Int).Lsh(big.NewInt(1), 255), clock{now: n.Now}))
			require.NoError(t, blockchain.ValidateWitnessCommitment(plain))
			require.Equal(t, blocks[2].Hash(), *plain.Hash())

			subsidy := func(b *hbs.Block) float64 {
				return (ct.Output(b.Txs[0]).Value - ct.Fee*segment.Satoshi(len(b.Txs)-1)).BTC()
			}
			require.InDelta(t, 50*share, subsidy(blocks[0])+subsidy(blocks[1]), 2e-8)
			require.InDelta(t, 50*(1-share), subsidy(blocks[2]), 2e-8)
		}
	}
	use(ct.Plain, 2)
	require.Equal(t, 0.001, lambda())
	use(n.Leaf(), 1)
	require.Equal(t, 0.004, lambda(), "at most fourfold a window")
	use(n.Leaf(), 9)
	require.Equal(t, 0.999, lambda())
	use(ct.Plain, 10)
	require.Equal(t, 0.001, lambda())
}
