package account_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/account"
	"github.com/hbslib/go-hbs/hbs/address"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/keys"
	"github.com/hbslib/go-hbs/hbs/mempool"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

const btc = segment.BTC

// A world is a node of the whole tree with a mempool, under the tariff of a real network.
// At eight levels the bands start at about 1,740, 70, 2.9 and 0.12 BTC, and then at
// 470,000, 19,000 and 770 satoshis.
type world struct {
	*ct.Node
	t     testing.TB
	pool  *mempool.Pool
	users []*user
}

type user struct {
	*account.Account
	w       *world
	seed    *keys.Seed
	config  account.Config
	node    *ct.Node // that it follows
	holders *holders // that it asks instead, if it is a light client
	disk    disk
}

// A gift is a genesis coin for the first address of a user, on that user's branch.
type gift struct {
	user  byte
	level int
	value segment.Satoshi
}

func seedOf(rules *hbs.Rules, number byte) *keys.Seed {
	return ct.Must(keys.FromWords(rules, ct.Must(keys.Words(bytes.Repeat([]byte{number}, 16))), ""))
}

func paramsWith(levels, maxLevels int, gifts ...gift) hbs.Params {
	p := ct.Must(hbs.TestNetworkParams("wallets", levels, maxLevels))
	bare, firsts := ct.Must(hbs.NewRules(p)), make(map[byte]hbs.Coin)
	for i, g := range gifts {
		if _, ok := firsts[g.user]; !ok {
			d := seedOf(bare, g.user).Descriptors()[0]
			firsts[g.user] = hbs.Coin{Script: ct.Must(d.Script(keys.Path{})), Shard: d.Branch(p.Tree).Index}
		}
		coin := ct.GenesisCoin(i, g.level, g.value, firsts[g.user].Script)
		coin.Shard = firsts[g.user].Shard >> (maxLevels - 1 - g.level)
		p.Genesis.Coins = append(p.Genesis.Coins, coin)
	}
	return p
}

func newWorld(t testing.TB, gifts ...gift) *world { return worldOf(t, paramsWith(8, 8, gifts...)) }

func worldOf(t testing.TB, p hbs.Params) *world {
	return around(t, ct.Open(t, ct.Must(hbs.NewRules(p)), chain.Config{AssumeWork: true}))
}

func around(t testing.TB, n *ct.Node) *world {
	return &world{Node: n, t: t, pool: ct.Must(mempool.New(n.Chain, mempool.Config{ReplaceByFee: true}))}
}

// user returns a synced account with a gap of 20, unless an edit says otherwise.
func (w *world) user(number byte, edits ...func(*account.Config)) *user {
	u := &user{w: w, seed: seedOf(w.Rules(), number), node: w.Node}
	u.config = account.Config{Descriptors: u.seed.Descriptors(), Gap: 20, Confirmations: 2}
	for _, edit := range edits {
		edit(&u.config)
	}
	u.Account, w.users = ct.Must(account.Open(w.Rules(), u.config, nil)), append(w.users, u)
	u.sync()
	w.t.Cleanup(u.checkDisk)
	return u
}

func noPocket(c *account.Config)  { c.Pocket = -1 }
func noMerging(c *account.Config) { c.NoMerging = true }

// mine adds a block with all that is queued to each of some shards, in their order.
func (w *world) mine(shards ...shard.Position) {
	for _, p := range shards {
		w.take(w.Build(p, w.pool.Queue(p)...))
	}
	w.sync()
}

func (w *world) take(blocks ...*hbs.Block) {
	for _, b := range blocks {
		ct.Must(w.pool.Update(w.Add(b)))
		if b.Position == ct.Root {
			w.Now = w.Now.Add(w.Rules().Params().Policy.Interval)
			_, _, err := w.pool.Deliver()
			require.NoError(w.t, err)
		}
	}
}

func (w *world) sync() {
	for _, u := range w.users {
		u.sync()
	}
}

// rounds mines each shard that has something to include or to cover, and then the root.
func (w *world) rounds(count int) {
	for range count {
		busy := map[shard.Position]bool{ct.Root: true}
		for p := range w.Tree.LeavesFirst() {
			if tip := w.Tip(p); busy[p] || len(w.pool.IDs(p)) > 0 || tip != w.Covered(p) {
				w.take(w.Build(p, w.pool.Queue(p)...))
				parent, _ := w.Tree.Parent(p)
				busy[parent] = true
			}
		}
		w.sync()
	}
}

// fork returns a world with the same blocks, an empty mempool and no users.
func (w *world) fork() *world { return around(w.t, w.Fork()) }

// adopt takes the blocks of a fork.
func (w *world) adopt(fork *world) {
	w.take(slices.DeleteFunc(slices.Clone(fork.Blocks), func(b *hbs.Block) bool { return w.Has(b.Hash()) })...)
	w.sync()
}

func (w *world) queue(txs ...*hbs.Tx) []*hbs.Tx {
	w.t.Helper()
	for _, tx := range txs {
		_, _, err := w.pool.Add(tx)
		require.NoError(w.t, err)
	}
	return txs
}

// branchNode returns a pruned node of a branch, which has seen no block yet.
func (w *world) branchNode(leaf shard.Position) *ct.Node { return w.Peer(branchConfig(leaf)) }

func branchConfig(leaf shard.Position) chain.Config {
	return chain.Config{Scope: chain.Scope{Hold: leaf}, PruneDepth: 12, AssumeWork: true}
}

// joined returns a node of a branch that has started from a snapshot.
func (w *world) joined(leaf shard.Position) *ct.Node {
	n, config := w.branchNode(leaf), branchConfig(leaf)
	clear(n.Store.Values)
	config.Storage = n.Store
	ct.Must(ct.FetchPieces(ct.Must(ct.Aim(w.Node, config)), w.Node))
	require.NoError(w.t, n.Restart())
	for ref := range w.After(n.Locator()) {
		n.Add(ct.Must(w.Block(ref.Hash)))
	}
	require.NotNil(w.t, n.Horizon())
	return n
}

// onBranch moves a user to a pruned node of its own.
func (u *user) onBranch() *user {
	u.node = u.w.branchNode(u.Branch())
	u.sync()
	return u
}

func (u *user) sync() {
	u.w.t.Helper()
	defer func() { require.NoError(u.w.t, u.SaveChanges(u.disk.write)) }()
	if u.holders != nil {
		require.NoError(u.w.t, u.SyncLight(u.w.Round, u.holders.ask))
		return
	}
	if u.node != u.w.Node {
		u.node.Add(u.w.Blocks[u.given():]...)
	}
	require.NoError(u.w.t, u.Sync(u.node.Chain))
}

// given returns how many of the world's blocks the user's node has been offered.
func (u *user) given() int {
	if len(u.node.Blocks) == 0 {
		return 0
	}
	return slices.Index(u.w.Blocks, u.node.Blocks[len(u.node.Blocks)-1]) + 1
}

// away keeps a user from syncing, and returns the end of that.
func (u *user) away() (back func()) {
	u.w.users = slices.DeleteFunc(u.w.users, func(other *user) bool { return other == u })
	return func() {
		u.w.users = append(u.w.users, u)
		u.sync()
	}
}

func (u *user) restart() {
	require.NoError(u.w.t, u.SaveChanges(u.disk.write))
	u.Account = ct.Must(account.Open(u.w.Rules(), u.config, u.disk))
	u.sync()
}

func (u *user) at(level int) shard.Position { return u.w.Tree.Branch(u.Branch())[level] }

func (u *user) payee(amount segment.Satoshi) account.Payee {
	return account.Payee{Address: ct.Must(u.NewAddress()), Amount: amount}
}

func (u *user) invoice(amount segment.Satoshi) account.Payee {
	return account.Payee{Address: ct.Must(u.NewInvoice(address.Request{Amount: amount})).Address, Amount: amount}
}

// send signs a quote, and queues it.
func (u *user) send(q account.Quote, err error) account.Quote {
	u.w.t.Helper()
	require.NoError(u.w.t, err)
	txs, err := u.Sign(q, u.seed)
	require.NoError(u.w.t, err)
	u.w.queue(txs...)
	return q
}

func (u *user) pay(to ...account.Payee) account.Quote {
	u.w.t.Helper()
	return u.send(u.Quote(account.Options{}, to...))
}

// levels returns the level of each spendable coin, the largest coin first.
func (u *user) levels() (levels []int) {
	for _, coin := range u.Coins() {
		levels = append(levels, coin.Home)
	}
	return levels
}

// audit holds a settled account against the coins of the whole tree, and against its own history.
func (u *user) audit() {
	u.w.t.Helper()
	var onChain, inHistory segment.Satoshi
	for p := range u.w.Tree.LeavesFirst() {
		for coin := range u.w.CoinsAt(p, u.Owns) {
			onChain += coin.Value
		}
	}
	for _, e := range u.History() {
		if e.State == account.Mined {
			inHistory += e.Amount
		}
	}
	b := u.Balance()
	require.Equal(u.w.t, onChain, b.Spendable+b.Costly, "the balance")
	require.Equal(u.w.t, onChain, inHistory, "the history")
	require.Zero(u.w.t, b.UnderWay)
	require.Empty(u.w.t, u.Waiting())
}
