package ledger_test

import (
	"context"
	"crypto/rand"
	"io"
	"testing"
	"time"

	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/ledger"
	"github.com/hbslib/go-hbs/hbs/mempool"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

func TestCoinsOutlastPruningAndComeWithASnapshot(t *testing.T) {
	n := ct.New(t, hbs.Merged, 2, func(p *hbs.Params) { p.DisputeDepth = 2 })
	whole, pruned := open(t, n, ledger.Config{}), open(t, n, ledger.Config{Chain: chain.Config{PruneDepth: 4}})
	for range 10 {
		n.MineRound(n.Payment(n.Leaf(), ct.To(bob)), n.Payment(ct.Root, ct.To(bob)))
	}
	add(t, whole, n.Blocks...)
	add(t, pruned, n.Blocks...)
	_, err := pruned.Block(n.Blocks[0].Hash())
	require.ErrorIs(t, err, chain.ErrPruned)
	want := ct.Must(whole.Coins(bob))
	require.Len(t, want, 20)
	require.Equal(t, want, ct.Must(pruned.Coins(bob)))

	first := want[0].OutPoint.Hash
	s := ct.Must(pruned.Await(deadline(t), first, func(s chain.Settlement) bool { return s.Confirmations > 4 }))
	require.Equal(t, 10, s.Confirmations)
	require.Equal(t, ct.Must(whole.Settlement(first)).Work, s.Work)

	config := chain.Config{Storage: new(chain.Memory)}
	ct.Must(ct.FetchPieces(ct.Must(ct.Aim(n, config)), n))
	joined := open(t, n, ledger.Config{Chain: config})
	add(t, joined, n.Blocks[7*3:]...)
	require.ElementsMatch(t, want, ct.Must(joined.Coins(bob)))
}

func indexBytes(store *ct.Store) (size int) {
	for key, value := range store.Values {
		if key[0] == 0xff {
			size += len(key) + len(value)
		}
	}
	return size
}

func TestRewardsDoNotGrowTheIndexOfAPrunedChain(t *testing.T) {
	n := ct.New(t, hbs.Merged, 2, func(p *hbs.Params) { p.DisputeDepth = 2 })
	store := &ct.Store{Values: map[string][]byte{}}
	config := ledger.Config{Chain: chain.Config{Storage: store, PruneDepth: 4}}
	l := open(t, n, config)
	add(t, l, n.MineRounds(6)...)
	before := indexBytes(store)
	add(t, l, n.MineRounds(20)...)
	require.Equal(t, before, indexBytes(store))

	// The rewards of the blocks that are left are listed, however the ledger is opened.
	var want []hbs.Coin
	for _, b := range n.Blocks {
		if _, err := l.Block(b.Hash()); err == nil {
			want = append(want, b.Txs[0].Coins()[0])
		}
	}
	require.NotEmpty(t, want)
	require.ElementsMatch(t, want, rewards(l))
	require.ElementsMatch(t, want, rewards(open(t, n, config)))
	config.Chain.PruneDepth = 0
	require.ElementsMatch(t, want, rewards(open(t, n, config)))
}

func rewards(l *ledger.Ledger) (coins []hbs.Coin) {
	for _, coin := range ct.Must(l.Coins(ct.Anyone())) {
		if coin.Coinbase {
			coins = append(coins, coin.Coin)
		}
	}
	return coins
}

func TestKeptRewardsAreSpentAfterAReorganisationAndPruning(t *testing.T) {
	n := ct.New(t, hbs.Merged, 2, func(p *hbs.Params) { p.DisputeDepth = 2 })
	config := ledger.Config{Chain: chain.Config{Storage: new(chain.Memory), PruneDepth: 4}}
	add(t, open(t, n, config), n.MineRounds(2)...) // before any are kept
	config.KeepRewards = ct.Anyone()
	l := open(t, n, config)
	add(t, l, n.Mine(n.Leaf()))
	add(t, l, n.Fork().Mine(ct.Root)) // it covers that reward first, and loses
	add(t, l, n.MineRounds(10)...)
	_, err := l.Block(n.Blocks[6].Hash())
	require.ErrorIs(t, err, chain.ErrPruned)

	l, whole := open(t, n, config), open(t, n, ledger.Config{})
	add(t, whole, n.Blocks...)
	coins := ct.Must(l.Coins(ct.Anyone()))
	require.ElementsMatch(t, ct.Must(whole.Coins(ct.Anyone())), coins)
	for _, b := range n.Blocks[:7] {
		coin := b.Txs[0].Coins()[0]
		require.Equal(t, ct.Must(whole.ProveCoin(coin.OutPoint)).Encode(), ct.Must(l.ProveCoin(coin.OutPoint)).Encode())
		require.Equal(t, ct.Must(whole.CoinStatus(coin.OutPoint, nil)), ct.Must(l.CoinStatus(coin.OutPoint, nil)))
		queued := ct.Must(l.AddTx(ct.Spend(coin, ct.Paying(coin.Value/2)))).Queued
		spending := n.Mine(ct.Home(n.Tree, coin), queued)
		add(t, l, spending)
		add(t, whole, spending)
	}
	require.Len(t, ct.Must(l.Coins(ct.Anyone())), len(coins)+7, "each spend makes a coin, and its block a reward")
}

// wholeAndPruned returns two ledgers of one history. Each shard pays Bob eight coins a
// round, and [ct.Anyone] gets the rewards.
func wholeAndPruned(t ct.T, store chain.Storage, levels, rounds int) (whole, pruned *ledger.Ledger) {
	n := ct.New(t, hbs.Merged, levels, func(p *hbs.Params) { p.DisputeDepth, p.Policy.Window = 2, 2016 })
	var purses []hbs.Coin
	for p := range n.Tree.LeavesFirst() {
		purses = append(purses, n.CoinAt(p))
	}
	for range rounds {
		txs := make([]*hbs.Tx, len(purses))
		for i, purse := range purses {
			txs[i] = n.Proved(ct.Spend(purse, func(msg *wire.MsgTx) {
				marker := hbs.Marker{Level: purse.Home, Homes: []int{purse.Home}}
				for msg.TxOut = msg.TxOut[:1]; len(msg.TxOut) <= 8; msg.TxOut[0].Value-- {
					msg.AddTxOut(wire.NewTxOut(1, bob))
					marker.Homes = append(marker.Homes, purse.Home)
				}
				msg.AddTxOut(ct.Must(marker.Output()))
			}))
			purses[i] = ct.Output(txs[i])
		}
		n.MineRound(txs...)
	}
	whole = open(t, n, ledger.Config{})
	pruned = open(t, n, ledger.Config{Chain: chain.Config{Storage: store, PruneDepth: 4}, KeepRewards: ct.Anyone()})
	add(t, whole, n.Blocks...)
	add(t, pruned, n.Blocks...)
	return whole, pruned
}

// A readCounter counts the reads of each kind of record.
type readCounter struct {
	chain.Memory
	reads [256]int
}

func (s *readCounter) Get(key []byte) ([]byte, error) {
	s.reads[key[0]]++
	return s.Memory.Get(key)
}

func TestListingPrunedCoinsReadsEachChunkAndOutlineOnce(t *testing.T) {
	const shards, rounds = 3, 24
	store := new(readCounter)
	whole, pruned := wholeAndPruned(t, store, 2, rounds)
	clear(store.reads[:])
	coins := ct.Must(pruned.Coins(bob))
	require.Len(t, coins, shards*rounds*8)
	require.Equal(t, ct.Must(whole.Coins(bob)), coins)
	require.LessOrEqual(t, store.reads['k'], shards*4, "a shard's 216 coins fill four chunks")
	require.LessOrEqual(t, store.reads['o'], shards*rounds)
	require.LessOrEqual(t, store.reads['y'], len(coins))
}

// Its blocks are pruned before their rewards mature.
func TestAMinerKeepsItsRewardsUnasked(t *testing.T) {
	n := ct.New(t, hbs.Merged, 2, func(p *hbs.Params) { p.DisputeDepth, p.Maturity = 2, 9 })
	config := ledger.Config{Chain: chain.Config{Storage: new(chain.Memory), PruneDepth: 4}}
	config.Now = func() time.Time { return n.Now }
	miner, mined := open(t, n, config), make(map[wire.OutPoint]hbs.Coin)
	ctx, cancel := context.WithCancel(deadline(t))
	changes, done := miner.Changes(ctx), make(chan error)
	go func() {
		done <- miner.Mine(ctx, ledger.Mining{PayTo: bob, Random: rand.Reader, Pace: make(chan time.Time)})
	}()
	for range changes {
		if miner.Round().Height() > 1 {
			break
		}
	}
	cancel()
	require.ErrorIs(t, <-done, context.Canceled)
	require.NoError(t, miner.View(func(c *chain.Chain, _ *mempool.Pool) error {
		for ref := range c.After(nil) {
			b := ct.Must(c.Block(ref.Hash))
			if n.Add(b); ct.Output(b.Txs[0]).Value > 0 {
				mined[ct.Output(b.Txs[0]).OutPoint] = ct.Output(b.Txs[0])
			}
		}
		return nil
	}))
	require.NotEmpty(t, mined)

	// It starts again without mining, and a root block covers its last block only then.
	late := ct.Solve(ct.Must(ct.Must(n.Draft(n.Leaf())).Block(bob, [32]byte{}, n.Now)))
	n.Add(late)
	mined[ct.Output(late.Txs[0]).OutPoint] = ct.Output(late.Txs[0])
	l := open(t, n, config)
	add(t, l, late)
	add(t, l, n.MineRounds(11)...)
	_, err := l.Block(late.Hash())
	require.ErrorIs(t, err, chain.ErrPruned)
	coins := ct.Must(l.Coins(bob))
	require.Len(t, coins, len(mined))
	for _, coin := range coins {
		require.Equal(t, mined[coin.OutPoint], coin.Coin)
		ct.Must(l.AddTx(ct.Spend(coin.Coin, ct.Paying(coin.Value/2))))
	}
}

func TestKeepingRewardsReadsNoBlockAgain(t *testing.T) {
	n, store := ct.New(t, hbs.Merged, 2), new(readCounter)
	l := open(t, n, ledger.Config{Chain: chain.Config{Storage: store}, KeepRewards: bob})
	clear(store.reads[:])
	for range 2 {
		b := ct.Solve(ct.Must(ct.Must(n.Draft(n.Leaf())).Block(bob, [32]byte{}, n.Now)))
		n.Add(b)
		add(t, l, b)
	}
	add(t, l, n.MineRounds(1)...)
	require.Zero(t, store.reads['b'])
	require.Len(t, ct.Must(l.Coins(bob)), 2)
}

func TestKeepRewardsRefusesWhatItCannotKeep(t *testing.T) {
	n, store := ct.New(t, hbs.Merged, 2), &ct.Store{Values: map[string][]byte{}}
	config := ledger.Config{Chain: chain.Config{Storage: store}, Now: time.Now}
	l := open(t, n, config)
	require.ErrorIs(t, l.KeepRewards(nil), hbs.ErrParams)
	store.FailWrite = io.ErrShortWrite
	require.ErrorIs(t, l.KeepRewards(bob), chain.ErrStorage)

	store.FailWrite = nil
	require.NoError(t, l.KeepRewards(bob))
	require.NoError(t, l.KeepRewards(bob))
	require.Len(t, store.Values["\xffs"], 32)
	store.Values["\xffs"] = store.Values["\xffs"][1:]
	_, err := ledger.Open(n.Rules(), config)
	require.ErrorIs(t, err, chain.ErrStorage)
}
