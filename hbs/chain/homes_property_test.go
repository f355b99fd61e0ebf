package chain_test

import (
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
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

// An economy pays at random in a home-shard network, and keeps its own books.
type economy struct {
	*ct.Node
	t        *testing.T
	random   *rand.Rand
	underway []*hbs.Tx // arrivals, without proofs
	arrived  []*hbs.Tx
}

func (e *economy) round() {
	positions := e.Positions()
	for _, p := range positions {
		var txs []*hbs.Tx
		e.underway = slices.DeleteFunc(e.underway, func(arrival *hbs.Tx) bool {
			proved, err := e.AttachProofs(arrival)
			if home, _ := arrival.Shard(); home != p || err != nil || e.random.IntN(4) > 0 {
				return false
			}
			txs, e.arrived = append(txs, proved), append(e.arrived, proved)
			return true
		})
		coins := slices.DeleteFunc(coinsAt(e.t, e.Node, p), func(coin hbs.Coin) bool { return coin.Value < 100*ct.Fee })
		if count := min(e.random.IntN(4), len(coins)); count > 0 {
			var homes []shard.Position
			for range 1 + e.random.IntN(3) {
				homes = append(homes, positions[e.random.IntN(len(positions))])
			}
			tx := e.Pay(coins[:count], homes)
			txs = append(txs, tx)
			for _, coin := range tx.Coins() {
				if coin.Departs {
					e.underway = append(e.underway, ct.Must(e.Rules().NewArrival(p, coin)))
				}
			}
		}
		e.PayTo = []byte{txscript.OP_1 + byte(e.random.IntN(4))}
		for e.Mine(p, txs...); p == e.Leaf() && len(e.Blocks)%16 > 0; { // so that rewards fill many chunks
			e.Mine(p)
		}
	}
}

// money is all that a node knows of: coins, unpaid rewards, and what is under way with its toll.
func (e *economy) money(n *ct.Node) (sum segment.Satoshi) {
	for _, p := range e.Positions() {
		for _, coin := range slices.Concat(coinsAt(e.t, n, p), ct.Must(n.Unpaid(p))) {
			sum += coin.Value
		}
		sum -= n.Tip(p).Minted
	}
	for _, arrival := range e.underway {
		sum += arrival.Sample().Value + ct.Toll
	}
	return sum
}

func TestPrunedAndJoinedNodesKeepAllTheMoneyOfAHomeShardNetwork(t *testing.T) {
	testenv.Slow(t)
	for seed := range uint64(16) {
		random := rand.New(rand.NewPCG(seed, 23))
		e := &economy{t: t, random: random, Node: ct.NewHome(t, 2, func(p *hbs.Params) {
			p.DisputeDepth, p.Pace[1] = 2, 16
			p.Maturity, p.PayoutInterval = 1+random.Int64N(9), 1+random.Int64N(6)
		})}
		pruning := chain.Config{PruneDepth: 4}
		pruned, joined := e.Peer(pruning), e.Peer(pruning)
		join := func(fetch bool) {
			config := pruning
			config.Storage = joined.Store
			j := ct.Must(ct.Aim(pruned, config))
			if !fetch { // it stops half way, and aims at a later block next time
				for _, r := range j.Requests() {
					require.NoError(t, j.Add(r, ct.Must(pruned.Serve(r))))
				}
				return
			}
			ct.Must(ct.FetchPieces(j, pruned, e.Node))
			require.NoError(t, joined.Restart())
		}
		catchUp := func(n *ct.Node) {
			for ref := range e.After(n.Locator()) {
				n.Add(ct.Must(e.Block(ref.Hash)))
			}
		}
		for range 3 {
			for range 1 + random.IntN(12) {
				e.round()
			}
			catchUp(pruned)
			if random.IntN(2) == 0 {
				require.NoError(t, pruned.Restart())
			}
			join(false)
			if random.IntN(2) == 0 {
				join(true)
				catchUp(joined)
			}
		}
		join(true)
		catchUp(joined)

		for _, n := range []*ct.Node{e.Node, pruned, joined} {
			require.Equal(t, 3*8*ct.CoinValue, e.money(n))
			require.Equal(t, e.Due(), n.Due())
			for _, p := range e.Positions() {
				require.Equal(t, coinsAt(t, e.Node, p), coinsAt(t, n, p))
				require.Equal(t, e.Build(p).Txs[1:], n.Build(p).Txs[1:], "the same payout")
			}
			for _, arrival := range e.arrived {
				home, _ := arrival.Shard()
				_, err := n.CheckTx(arrival, home, nil)
				require.ErrorIs(t, err, hbs.ErrDoubleSpend)
			}
		}

		// Narrowing to one branch must leave no record of the other's rewards behind.
		branch := chain.Config{Scope: chain.Scope{Hold: ct.At(1, 1)}, PruneDepth: 4}
		fresh := e.Peer(branch)
		for _, n := range []*ct.Node{fresh, pruned} {
			branch.Storage = n.Store
			ct.Must(ct.FetchPieces(ct.Must(ct.Aim(e.Node, branch)), e.Node))
		}
		require.Equal(t, archiveKeys(fresh), archiveKeys(pruned))
	}
}

func archiveKeys(n *ct.Node) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(n.Store.Values)), func(key string) bool { return !strings.ContainsAny(key[:1], "kmu") })
}
