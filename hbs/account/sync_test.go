package account_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/account"
	"github.com/hbslib/go-hbs/hbs/address"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/keys"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/internal/testenv"
	"github.com/hbslib/go-hbs/segment"
)

// addressOf returns any of a user's, whether or not the account has handed it out.
func addressOf(u *user, descriptor int, index uint32) address.Address {
	return ct.Must(address.New(u.w.Rules(), ct.Must(u.seed.Descriptors()[descriptor].Script(keys.Path{Index: index})), u.Branch()))
}

func TestAWalletIsRestoredOnAnyNodeOfItsBranch(t *testing.T) {
	w := newWorld(t, gift{1, 3, btc})
	alice, bob := w.user(1), w.user(2)
	// Each address is within the gap of the one before, which is paid later or deeper, and is spent.
	pay := func(from, to int) {
		var payees []account.Payee
		for i := to - 1; i >= from; i-- {
			payees = append(payees, account.Payee{Address: addressOf(bob, i%2, uint32(i/2*19)), Amount: 300 << (i % 12)})
		}
		alice.pay(payees...)
		w.rounds(2)
	}
	pay(0, 10)
	bob.send(bob.QuoteAll(defaults, alice.payee(0).Address))
	pay(10, 71)
	w.rounds(20)
	require.Len(t, bob.Coins(), 61)

	pruned := w.branchNode(bob.Branch())
	pruned.Add(w.Blocks...)
	require.NotNil(t, pruned.Horizon())
	for _, node := range []*ct.Node{w.Node, pruned, w.joined(bob.Branch())} {
		restored := ct.Must(account.Open(w.Rules(), bob.config, nil))
		require.NoError(t, restored.Sync(node.Chain))
		require.Equal(t, bob.Coins(), restored.Coins())
		require.Equal(t, addressOf(bob, 0, 35*19+1), ct.Must(restored.NewAddress()))
		require.Greater(t, restored.History()[0].Confirmations, 12)
	}
	bob.send(bob.QuoteAll(defaults, alice.payee(0).Address))
	w.rounds(2)
	bob.audit()
}

func TestNoAddressIsHandedOutBeyondTheGap(t *testing.T) {
	w := newWorld(t, gift{1, 3, btc})
	alice, bob := w.user(1), w.user(2)
	first := bob.payee(1000)
	for range 19 {
		bob.payee(0)
	}
	_, err := bob.NewAddress()
	require.ErrorIs(t, err, account.ErrGap)

	alice.pay(first, account.Payee{Address: addressOf(bob, 0, 60), Amount: 500})
	w.rounds(2)
	require.Equal(t, addressOf(bob, 0, 20), bob.payee(0).Address)
	require.EqualValues(t, 1000, bob.Balance().Spendable)
	bob.config.Gap = 60
	bob.restart()
	require.EqualValues(t, 1500, bob.Balance().Spendable, "a wider gap looks at the past again")
	bob.audit()
}

func TestAnAccountCatchesUpOverPrunedBlocks(t *testing.T) {
	w := newWorld(t, gift{1, 3, btc}, gift{2, 7, 50_000}, gift{2, 5, 90_000}, gift{2, 4, 900_000})
	alice, bob, twin := w.user(1), w.user(2, noPocket).onBranch(), w.user(2, noPocket)
	invoice := bob.invoice(3000)
	mined := bob.pay(alice.payee(10_000))
	lost := ct.Must(bob.Sign(ct.Must(bob.Quote(defaults, alice.payee(80_000))), bob.seed))[0]
	back := bob.away()
	twin.pay(alice.payee(70_000))
	alice.pay(invoice)
	w.rounds(2)
	for range 20 {
		w.mine(bob.Branch())
		w.rounds(1)
	}
	back()

	require.Equal(t, twin.Coins(), bob.Coins())
	require.Equal(t, account.Settled, bob.Invoices()[0].Stage)
	states := map[string]account.State{}
	for _, e := range bob.History() {
		states[e.ID.String()] = e.State
	}
	require.Equal(t, account.Mined, states[mined.Parts[0].Tx.ID().String()])
	require.Equal(t, account.Dropped, states[lost.ID().String()])
	bob.audit()
}

func TestAMinerHasACoinADayAtEachLevel(t *testing.T) {
	testenv.Slow(t)
	const days, day = 30, 4 // root blocks
	w := newWorld(t)
	miner := w.user(1).onBranch()
	w.PayTo = miner.MiningScript()
	var earned segment.Satoshi
	for range days * day {
		for _, p := range slices.Backward(w.Tree.Branch(miner.Branch())) {
			w.take(w.Build(p))
			earned += w.Blocks[len(w.Blocks)-1].Txs[0].Sample().Value
		}
		w.sync()
		require.Equal(t, earned, miner.Balance().Total())
	}
	require.Positive(t, miner.Balance().Unpaid)
	require.Len(t, miner.Coins(), 8*(days-1))
	require.Equal(t, account.Reward, miner.History()[0].Kind)

	restored := ct.Must(account.Open(w.Rules(), miner.config, nil))
	require.NoError(t, restored.Sync(w.joined(miner.Branch()).Chain))
	require.Equal(t, miner.Coins(), restored.Coins())
	require.Equal(t, miner.Balance(), restored.Balance())

	w.PayTo = nil
	miner.send(miner.QuoteSweep(defaults))
	require.LessOrEqual(t, len(miner.Coins()), 8)
}

func TestRewardsOffTheBranchAreSweptHome(t *testing.T) {
	w := newWorld(t)
	miner := w.user(1)
	other := ct.At(1, 1-miner.at(1).Index)
	w.PayTo = miner.MiningScript()
	w.mine(other)
	w.PayTo = nil
	for range 8 {
		w.mine(other, ct.Root)
	}
	require.Equal(t, other, w.Rules().Home(miner.Coins()[0]))
	q := miner.send(miner.QuoteSweep(defaults))
	require.Zero(t, q.Amount)
	w.rounds(2)
	require.Len(t, miner.onBranch().Coins(), 1)
	require.Empty(t, ct.Must(miner.QuoteSweep(defaults)).Parts)
}

func TestOldCoinsStayAndOldAddressesReachANewLevel(t *testing.T) {
	w := worldOf(t, paramsWith(3, 8, gift{1, 1, btc}))
	alice, bob := w.user(1), w.user(2).onBranch()
	old, invoice := bob.payee(5000), bob.invoice(100_000)
	alice.pay(old, invoice)
	for w.Votes = true; w.Round().Levels() == 3; {
		w.rounds(1)
	}
	require.Equal(t, []int{2, 2}, bob.levels())
	require.Equal(t, account.Settled, bob.Invoices()[0].Stage)

	require.Equal(t, alice.at(2), alice.pay(old).Parts[0].Shard, "the old pocket")
	bob.pay(alice.payee(50_000))
	w.rounds(2)
	require.Contains(t, bob.levels(), 3)
	require.Contains(t, alice.levels(), 3)
	alice.audit()
	bob.audit()
}

func TestAReorganisationCanCloseALevel(t *testing.T) {
	w := worldOf(t, paramsWith(2, 3, gift{1, 1, 900_000}))
	alice, shop, fork := w.user(1), w.user(2), w.fork()
	for w.Votes = true; w.Round().Levels() == 2; {
		w.rounds(1)
	}
	alice.pay(shop.invoice(5000))
	w.rounds(3)
	require.Equal(t, []any{[]int{2}, account.Settled}, []any{shop.levels(), shop.told().Stage})
	fork.rounds(40)
	w.adopt(fork)
	require.Equal(t, account.Seen, shop.told().Stage)
	require.Empty(t, shop.Coins())
}

func TestAnAccountRefusesAChainThatCannotServeIt(t *testing.T) {
	w := newWorld(t, gift{1, 3, btc})
	alice := w.user(1)
	require.ErrorIs(t, alice.Sync(w.branchNode(ct.At(7, alice.Branch().Index^1)).Chain), chain.ErrNotHeld)
	require.ErrorIs(t, alice.Sync(ct.NewHome(t, 2).Chain), hbs.ErrParams)
	w.rounds(13)
	require.ErrorIs(t, alice.Sync(w.branchNode(alice.Branch()).Chain), account.ErrBehind)
	_, err := account.Open(ct.Rules(t, hbs.Merged, 3), alice.config, nil)
	require.ErrorContains(t, err, "package wallet")

	back, before := alice.away(), alice.Balance()
	w.user(1).pay(w.user(2).payee(1000))
	w.rounds(1)
	require.NoError(t, w.Restart())
	w.Store.FailGet = errors.New("no disk")
	require.ErrorIs(t, alice.Sync(w.Chain), chain.ErrStorage)
	require.Equal(t, before, alice.Balance())
	w.Store.FailGet = nil
	back()
	require.Less(t, alice.Balance().Total(), btc)
}

// Users pay each other through reorganisations, absences and restarts, and each ends up with the coins that the chain has.
func TestAccountsAgreeWithTheChainWhateverHappens(t *testing.T) {
	testenv.Slow(t)
	rapid.Check(t, func(r *rapid.T) {
		w := worldOf(t, paramsWith(3, 3, gift{1, 1, btc}, gift{2, 2, 900_000}))
		few := func(c *account.Config) { c.Descriptors = c.Descriptors[:1] }
		users := []*user{w.user(1, few), w.user(2, few).onBranch()}
		if rapid.Bool().Draw(r, "light") {
			users[1].onPhone()
		}
		fork, back := w.fork(), func() {}
		for range 14 {
			u, other := users[0], users[1]
			if rapid.Bool().Draw(r, "the other") {
				u, other = other, u
			}
			switch rapid.SampledFrom([]string{"pay", "pay", "round", "block", "fork", "reorganise", "restart", "away"}).Draw(r, "step") {
			case "pay":
				if q, err := u.Quote(defaults, other.payee(segment.Satoshi(rapid.IntRange(100, 800_000).Draw(r, "amount")))); err == nil {
					for _, tx := range ct.Must(u.Sign(q, u.seed)) {
						_, _, _ = w.pool.Add(tx) // an absent user may spend what is undone
					}
				}
			case "round":
				w.rounds(1)
			case "block":
				w.mine(u.at(rapid.IntRange(1, 2).Draw(r, "level")))
			case "fork":
				fork = w.fork()
			case "reorganise":
				for fork.Round().Height() <= w.Round().Height() {
					fork.mine(u.at(2), u.at(2), u.at(1), u.at(1), ct.Root)
				}
				w.adopt(fork)
			case "restart":
				u.restart()
			case "away":
				back()
				back = u.away()
			}
		}
		back()
		for range 30 {
			for _, u := range users {
				for _, tx := range u.Waiting() {
					_, _, _ = w.pool.Add(tx) // it may be known, or wait for an arrival
				}
			}
			if w.rounds(1); users[0].Balance() == (account.Balance{Spendable: users[0].Balance().Spendable}) && w.pool.Len() == 0 &&
				users[1].Balance().UnderWay == 0 && len(users[0].Waiting())+len(users[1].Waiting()) == 0 {
				break
			}
		}
		w.rounds(1)
		w.t = rapidTB{t, r}
		users[0].audit()
		users[1].audit()
	})
}

// rapidTB sends the failures of a world to a property, which can then shrink its input.
type rapidTB struct {
	testing.TB
	r *rapid.T
}

func (t rapidTB) Errorf(format string, args ...any) { t.r.Errorf(format, args...) }
func (t rapidTB) FailNow()                          { t.r.FailNow() }

func TestACoinOffTheBranchDoesNotMoveTheGap(t *testing.T) {
	w := newWorld(t, gift{1, 3, btc})
	alice, bob := w.user(1), w.user(2)
	var last account.Payee
	for range 20 {
		last = bob.payee(1000)
	}
	last.Address = ct.Must(address.New(w.Rules(), last.Address.Script(), ct.At(7, bob.Branch().Index^64)))
	alice.pay(last)
	w.rounds(2)
	bob.restart()
	for _, u := range []*user{bob, w.user(2)} {
		require.EqualValues(t, 1000, u.Balance().Total())
		next, _ := u.NewAddress()
		require.NotEqual(t, addressOf(bob, 0, 20), next, "a restore on the branch would not find it")
	}
}

func TestNoCoinHasMoreConfirmationsThanRootBlocksCoverIt(t *testing.T) {
	w := newWorld(t, gift{1, 3, btc})
	alice, bob := w.user(1, noPocket), w.user(2, noPocket, func(c *account.Config) { c.Confirmations = 40 }).onBranch()
	w.rounds(3)
	require.Equal(t, 4, alice.History()[0].Confirmations, "genesis, and three root blocks")

	alice.pay(bob.invoice(3000))
	deepen := func(roots int) {
		for range roots {
			w.mine(bob.Branch())
			w.rounds(1)
		}
	}
	deepen(30)
	require.Equal(t, account.Arrived, bob.Invoices()[0].Stage, "its block is pruned, but not 40 deep")
	deepen(15)
	require.Equal(t, account.Settled, bob.Invoices()[0].Stage)
}
