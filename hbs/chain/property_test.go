package chain_test

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/internal/testenv"
	"github.com/hbslib/go-hbs/shard"
)

// A race is three miners who seldom talk, with wayward clocks, and who all
// spend the same few coins.
type race struct {
	miners []*ct.Node
	blocks []*hbs.Block // in the order of mining
	coins  []hbs.Coin   // of all forks
	random *rand.Rand
}

func drawRace(t *rapid.T) *race {
	return raceOf(t, rapid.SampledFrom(ct.Structures).Draw(t, "structure"), func(*hbs.Params) {})
}

func raceOf(t *rapid.T, structure hbs.Structure, option ct.Option) *race {
	arity := rapid.SampledFrom([][]int{{1}, {1, 2}, {2, 3}, {1, 2, 3}, {1, 2, 3}}[structure]).Draw(t, "arity")
	spend := rapid.SampledFrom([][]hbs.SpendRule{{0, 1}, {hbs.AnyLevel}, {0, 1}, {hbs.HomeLevel}, {hbs.HomeLevel}}[structure]).Draw(t, "spend")
	levels := rapid.IntRange(2, 4-arity/2-arity/3).Draw(t, "levels")
	first := ct.New(t, structure, levels, ct.Arity(arity), ct.Spending(spend), option, func(p *hbs.Params) {
		p.Policy.Window, p.Emission.Halving, p.Maturity, p.Genesis.Coins = 4, 3, 1, p.Genesis.Coins[:2*levels]
	})
	r := &race{
		miners: []*ct.Node{first, first.Fork(), first.Fork()},
		coins:  slices.Clone(first.Rules().Params().Genesis.Coins),
		random: rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0)),
	}
	for range 60 {
		miner := pick(r, r.miners)
		if r.random.IntN(6) == 0 {
			heard := pick(r, r.miners).Blocks
			miner.Add(heard[:len(heard)-r.random.IntN(1+len(heard)/4)]...)
		}
		r.mine(t, miner)
	}
	return r
}

func pick[T any](r *race, items []T) T { return items[r.random.IntN(len(items))] }

// mine adds a block at any position that is ready, with whichever of the
// payments for that shard its draft takes.
func (r *race) mine(t *rapid.T, miner *ct.Node) {
	p := pick(r, slices.DeleteFunc(miner.Positions(), func(p shard.Position) bool { return !miner.Ready(p) }))
	draft := ct.Must(miner.Draft(p))
	var txs []*hbs.Tx
	for range 4 {
		coin := pick(r, r.coins)
		tx := spendAt(p, coin)
		if p != ct.Plain {
			tx = ct.Move(coin, p.Level, r.random.IntN(miner.Tree.Levels()))
		}
		tx, err := miner.AttachProofs(tx)
		if err == nil {
			err = draft.Add(tx)
		}
		if err != nil {
			require.True(t, errors.As(err, new(hbs.RuleError)) || errors.Is(err, chain.ErrNotCovered), err)
			continue
		}
		txs, r.coins = append(txs, tx), append(r.coins, ct.Output(tx))
	}
	miner.Now = miner.Now.Add(time.Duration(r.random.IntN(4)) * time.Second)
	b := miner.Mine(p, txs...)
	if r.blocks = append(r.blocks, b); r.random.IntN(8) == 0 {
		r.coins = append(r.coins, ct.Output(b.Txs[0]))
	}
}

func (r *race) shuffled() []*hbs.Block {
	blocks := slices.Clone(r.blocks)
	r.random.Shuffle(len(blocks), func(i, j int) { blocks[i], blocks[j] = blocks[j], blocks[i] })
	return blocks
}

// observers returns new nodes with the whole tree, with root headers and, where
// the spend rule allows, with a branch and a subtree.
func (r *race) observers() []*ct.Node {
	first := r.miners[0]
	nodes := []*ct.Node{first.Peer(chain.Config{}), first.Peer(light)}
	if first.Rules().Params().Spend == hbs.HomeLevel {
		for _, level := range []int{1, first.Tree.Levels() - 1} {
			nodes = append(nodes, first.Peer(holding(ct.At(level, r.random.IntN(first.Tree.Width(level))))))
		}
	}
	return nodes
}

func requireAgreement(t *rapid.T, whole *ct.Node, others []*ct.Node) {
	t.Helper()
	for _, n := range others {
		for _, p := range whole.Positions() {
			if n.Follows(p) {
				require.Equal(t, whole.Tip(p), n.Tip(p), "%+v at %v", n.Scope(), p)
			}
		}
	}
}

func TestRandomForksInRandomOrder(t *testing.T) {
	testenv.Slow(t)
	rapid.Check(t, func(t *rapid.T) {
		r := drawRace(t)
		inOrder, atRandom := r.observers(), r.observers()

		// Nodes that see the same blocks in the same order agree at every step,
		// whichever shards they hold, and choose as the definition says.
		follow := followOracle(t, inOrder[0])
		for _, b := range r.blocks {
			follow(b)
			for _, n := range inOrder[1:] {
				n.Add(b)
			}
			requireAgreement(t, inOrder[0], inOrder[1:])
		}
		audit(t, inOrder[0])

		// In any order no block is refused, or left waiting.
		whole := atRandom[0]
		follow = followOracle(t, whole)
		for _, b := range r.shuffled() {
			follow(b)
		}
		for _, n := range atRandom[1:] {
			n.Add(r.shuffled()...)
			require.Empty(t, n.Missing())
		}

		// The next round ends all ties.
		others := slices.Concat(atRandom[1:], inOrder, r.miners)
		decisive := slices.Concat(r.blocks, whole.MineRounds(2))
		for _, n := range others {
			n.Add(decisive...)
		}
		requireAgreement(t, whole, others)

		// Reorganisations have left no trace.
		fresh := whole.Peer(chain.Config{})
		fresh.Add(bestBlocks(whole)...)
		require.Equal(t, whole.Tips(), fresh.Tips())
		require.Equal(t, whole.Round(), fresh.Round())
		for _, coin := range r.coins {
			home := ct.Home(whole.Tree, coin)
			for _, n := range append(others, whole) {
				if n.Holds(home) {
					require.Equal(t, ct.Must(fresh.Spent(coin.OutPoint)), ct.Must(n.Spent(coin.OutPoint)))
				}
			}
		}
		require.Equal(t, fresh.Unspent(), whole.Unspent())
		audit(t, whole)
	})
}

// followOracle returns a function that delivers a block, and holds the node's
// updates against the oracle.
func followOracle(t *rapid.T, n *ct.Node) func(*hbs.Block) {
	o, reported := newOracle(n.Rules()), hashSet{}
	return func(b *hbs.Block) {
		update := n.Add(b)
		if len(update.Accepted) == 0 {
			return
		}
		for _, ref := range update.Accepted {
			o.accept(n.Header(ref.Hash))
		}
		o.check(t, n, update, reported)
	}
}

// check applies an update to the blocks reported as best, and compares all three.
func (o *oracle) check(t *rapid.T, n *ct.Node, update chain.Update, reported hashSet) {
	for _, ref := range update.Disconnected {
		require.True(t, reported[ref.Hash])
		delete(reported, ref.Hash)
	}
	for _, ref := range update.Connected {
		require.False(t, reported[ref.Hash])
		reported[ref.Hash] = true
	}
	best := o.best()
	for _, hash := range o.accepted {
		if best[hash] != reported[hash] || best[hash] != n.IsBest(hash) {
			t.Fatalf("block %v is best: %v by definition, %v by updates, %v by the chain", hash, best[hash], reported[hash], n.IsBest(hash))
		}
	}
}
