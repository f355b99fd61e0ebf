package chaos

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/internal/testenv"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

func TestAFewSeedsBreakNoPromise(t *testing.T) {
	testenv.Slow(t)
	r, err := Run(1, 8, nil, func(int64, int64) {})
	require.NoError(t, err)
	var report strings.Builder
	require.NoError(t, r.WriteText(&report))
	require.Zero(t, len(r.Violations), report.String())
	require.Equal(t, 8, r.Runs)
	for _, happened := range []string{
		"payments settled", "balances checked", "crashes in a write", "snapshots taken", "root reorganisations", "dispute steps: condemned",
		"runs: home-level", "arrivals settled", "payouts settled", "payments of rewards", "levels opened", "narrowings",
	} {
		require.Positive(t, r.Counts[happened], happened)
	}
}

func TestASeedReplaysExactly(t *testing.T) {
	testenv.Slow(t)
	first, again := must(newWorld(3, hbs.HomeShard)), must(newWorld(3, hbs.HomeShard))
	first.run()
	again.run()
	require.Equal(t, first.outcome, again.outcome)
	require.NotZero(t, first.digest)
}

var left, right = shard.Position{Level: 1}, shard.Position{Level: 1, Index: 1}

// calm returns a world without faults, whose two nodes each hold a half.
func calm(homes *homeRule) *world {
	w := must(newWorld(1, hbs.HomeLevel))
	w.scenario = scenario{tree: must(shard.NewTree(2, 2)), window: 16, homes: homes, founders: []setup{
		{Scope: chain.Scope{Hold: left}, weight: 1}, {Scope: chain.Scope{Hold: right}, weight: 1},
	}}
	w.rules = must(w.scenario.rules())
	w.history = newHistory(w.rules)
	w.settled = w.history.genesis
	return w
}

// forge returns a root block on the best chain, under which one payment pays out a value.
func forge(w *world, coin hbs.Coin, value segment.Satoshi) *block {
	a, anchor, p := &attacker{world: w}, w.mainTip(), w.home(coin)
	leaf := a.mine(a.draft(anchor, p, anchor.covered(w.tree, p), nil, w.spend(coin, lootScript, value)))
	return a.mine(a.draft(anchor, root, anchor, leaf))
}

func leafCoin(w *world, spent bool) hbs.Coin {
	k := w.mainTip().audit()
	return k.coins[slices.IndexFunc(k.coins, func(e entry) bool { return e.Home == 1 && k.spent[e.OutPoint] == spent })].Coin
}

func TestEachCheckCanFail(t *testing.T) {
	testenv.Slow(t)
	for _, c := range []sabotage{
		{soundCoins, "a second time", func(w *world, n *node) { w.settle(n, forge(w, leafCoin(w, true), 1)) }},
		{soundCoins, "from nothing", func(w *world, n *node) { w.settle(n, forge(w, leafCoin(w, false), segment.BTC)) }},
		{soundCoins, "never made", func(w *world, n *node) { w.settle(n, forge(w, hbs.Coin{Home: 1}, 1)) }},
		{staysSettled, "its rival", func(w *world, n *node) {
			a, anchor := &attacker{world: w}, w.settled.prev
			w.settle(n, a.mine(a.draft(anchor, root, anchor, nil)))
		}},
		{shortUndoing, "n0 falls from", func(w *world, n *node) {
			n.tip = forge(w, leafCoin(w, false), 1)
			n.tip.Height += disputeDepth
			w.checkChain(n, nil)
		}},
		{lastCopy, "no disk has 1/0", func(_ *world, n *node) {
			n.stop()
			clear(n.disk.records)
			n.start()
		}},
		{noHonestBan, "n1 bans n0", func(w *world, n *node) { w.send(n.pipes[0], peer.Message{Kind: peer.Body}) }},
		{boundedSpace, "n0 takes", func(w *world, n *node) {
			w.connect(&attacker{world: w}, strings.Repeat("x", 1<<20), n, n.name)
			w.checkMemory()
		}},
		{trueBalance, "leaves out", func(w *world, n *node) {
			w.checkBalance(question{asker: n, asked: w.now, settled: w.settled}, peer.Result{})
		}},
		{minesOn, "n0 has the most work", func(w *world, n *node) { w.checkLaggard(n, peer.GotStranded) }},
		{agreement, "n0 is synced", func(_ *world, n *node) { n.paused = true }},
		{keepsRunning, "n0 has stopped", func(_ *world, n *node) {
			n.stop()
			n.Hold = right
			n.start()
		}},
	} {
		c.requireFailure(t, calm(nil))
	}
}

// A sabotage is done halfway through a calm run, and breaks one check.
type sabotage struct {
	check  Check
	detail string
	do     func(*world, *node)
}

func (s sabotage) requireFailure(t *testing.T, w *world) {
	w.after(20*interval+time.Millisecond, func() { s.do(w, w.nodes[0]) })
	w.run()
	require.NotNil(t, w.violation, s.detail)
	require.Equal(t, s.check, w.violation.Check, w.violation.Detail)
	require.Contains(t, w.violation.Detail, s.detail)
	require.Contains(t, strings.Join(w.violation.Trace, "\n"), "VIOLATED: "+string(s.check))
}

// settleForgery has a node settle a root block over a forgery, as soon as one can be made.
func settleForgery(forge func(a *attacker, anchor *block, p shard.Position) *hbs.Tx) func(*world, *node) {
	return func(w *world, n *node) {
		w.every(interval/4, func() {
			a, anchor := &attacker{world: w}, w.mainTip()
			if tx := forge(a, anchor, left); tx != nil {
				leaf := a.mine(a.draft(anchor, left, anchor.covered(w.tree, left), nil, tx))
				w.settle(n, a.mine(a.draft(anchor, root, anchor, leaf)))
			}
		})
	}
}

func TestEachCheckOfTheHomeShardRuleCanFail(t *testing.T) {
	testenv.Slow(t)
	for _, c := range []sabotage{
		{arrivesOnce, "a second time", settleForgery(forgeries[0].make)},
		{arrivesOnce, "as another coin", settleForgery(forgeries[1].make)},
		{paidOnce, "pays the rewards 0 to", settleForgery(forgeries[2].make)},
		{paidOnce, "other sums", settleForgery(forgeries[3].make)},
		{arrivesOnce, "has not reached", func(w *world, _ *node) {
			k := w.mainTip().audit()
			lost := hbs.Coin{Value: coinValue, Script: lootScript, Home: 1, Departs: true, Toll: fee}
			k.coins = append(k.coins, entry{Coin: lost, made: right, covered: w.mainTip().Height})
		}},
		{staysHeld, "has dropped 1/1", func(w *world, n *node) {
			n.Scope, w.nodes[1].Scope = chain.Scope{}, n.Scope
			w.checkNarrowing(n)
		}},
		{conserved, "coins in 1/0", func(w *world, n *node) {
			tip := w.mainTip()
			tip.audit().coins = append(tip.audit().coins, entry{Coin: hbs.Coin{Value: 1, Home: 1}, made: left})
			w.checkMoney(n, tip)
		}},
	} {
		c.requireFailure(t, calm(&homeRule{openLevels: 2, mintLevels: 2, payoutInterval: 4}))
	}
}

func TestADiskStoresItsLastWriteWholeOrNotAtAll(t *testing.T) {
	pair := func(key string) []chain.Pair { return []chain.Pair{{Key: []byte(key), Value: []byte{1}}} }
	for lands, want := range map[bool]string{false: "a", true: "b"} {
		d := &disk{records: make(map[string][]byte), fuse: 2, lands: lands}
		require.NoError(t, d.Write(pair("a")))
		require.ErrorIs(t, d.Replace([][]byte{[]byte("a")}, pair("b")), errCrash)
		require.ErrorIs(t, d.Write(pair("c")), errCrash)
		require.Equal(t, map[string][]byte{want: {1}}, d.records)
	}
}
