package ledger_test

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"net"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/account"
	"github.com/hbslib/go-hbs/hbs/address"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/keys"
	"github.com/hbslib/go-hbs/hbs/ledger"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/hbs/peer"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// A market is a node of the whole tree, on which a payer has a coin at the last level.
type market struct {
	running
	t      *testing.T
	blocks *ct.Node
	payer  *ledger.Wallet
	config ledger.NodeConfig
}

func seedOf(rules *hbs.Rules, number byte) *keys.Seed {
	return ct.Must(keys.FromWords(rules, ct.Must(keys.Words(bytes.Repeat([]byte{number}, 16))), ""))
}

func walletOf(r running, number byte, gap int) *ledger.Wallet {
	seed := seedOf(r.Rules(), number)
	return ct.Must(r.OpenWallet(account.Config{Descriptors: seed.Descriptors(), Gap: gap, Confirmations: 2}, seed))
}

func branchOf(rules *hbs.Rules, number byte) shard.Position {
	return seedOf(rules, number).Descriptors()[0].Branch(rules.Tree())
}

func newMarket(t *testing.T, levels int, edits ...func(*ledger.NodeConfig)) *market {
	params := ct.Must(hbs.TestNetworkParams("market", levels, levels))
	params.DisputeDepth = 3
	bare := ct.Must(hbs.NewRules(params))
	coin := ct.GenesisCoin(0, levels-1, segment.BTC, ct.Must(seedOf(bare, 1).Descriptors()[0].Script(keys.Path{})))
	coin.Shard = branchOf(bare, 1).Index
	params.Genesis.Coins = []hbs.Coin{coin}
	m := &market{t: t, blocks: ct.Open(t, ct.Must(hbs.NewRules(params)), chain.Config{AssumeWork: true})}
	m.config = nodeOf(chain.Config{AssumeWork: true, Storage: &ct.Store{Values: make(map[string][]byte)}})
	m.config.First, m.config.NoDisputes = true, true
	for _, edit := range edits {
		edit(&m.config)
	}
	m.open()
	return m
}

func (m *market) open() {
	m.running = runNode(m.t, m.blocks, m.config)
	m.payer = walletOf(m.running, 1, 20)
}

func (m *market) join(scope chain.Scope) running {
	config := nodeOf(chain.Config{Scope: scope, AssumeWork: true})
	config.NoDisputes = true
	return runNode(m.t, m.blocks, config)
}

func (m *market) mine(p shard.Position) {
	var queued []*hbs.Tx
	for tx := range m.Queued(p) {
		queued = append(queued, tx)
	}
	add(m.t, m.Ledger, m.blocks.Mine(p, queued...))
}

// round mines the branches of the seeds 1 and 2.
func (m *market) round() {
	tree := m.Rules().Tree()
	one, two := tree.Branch(branchOf(m.Rules(), 1)), tree.Branch(branchOf(m.Rules(), 2))
	for level := tree.Levels() - 1; level >= 0; level-- {
		if m.mine(one[level]); two[level] != one[level] {
			m.mine(two[level])
		}
	}
}

// watch runs a wallet, and returns the next news of its invoices.
func watch(t *testing.T, r running, w *ledger.Wallet) (next func() account.Invoice) {
	news := make(chan account.Invoice, 100)
	r.tasks.Go(func() { _ = w.Run(r.ctx, func(i account.Invoice) { news <- i }) })
	return func() (i account.Invoice) {
		select {
		case i = <-news:
		case <-r.ctx.Done():
			t.Fatal("no news")
		}
		return i
	}
}

func TestAShopOnABranchWatchesAnInvoice(t *testing.T) {
	m := newMarket(t, 3)
	m.round()
	require.NotEqual(t, branchOf(m.Rules(), 1), branchOf(m.Rules(), 2))
	node := m.join(chain.Scope{Hold: branchOf(m.Rules(), 2)})
	node.pipe(m.running)
	shop := walletOf(node, 2, 20)
	request, next := ct.Must(shop.NewInvoice(node.ctx, address.Request{Amount: 20_000})), watch(t, node, shop)

	q := ct.Must(m.payer.Pay(m.ctx, account.Options{}, account.Payee{Address: request.Address, Amount: request.Amount}))
	m.mine(q.Parts[0].Shard)
	require.Equal(t, account.Invoice{Request: request, Stage: account.Seen, Seen: 20_000}, next(), "before any root block")
	m.round()
	m.round()
	require.Equal(t, account.Arrived, next().Stage)
	m.round()
	require.Equal(t, account.Settled, next().Stage)
	require.Equal(t, account.Balance{Spendable: 20_000}, ct.Must(shop.Balance(node.ctx)))
}

func TestAWalletSendsAgainWhatARestartHasLost(t *testing.T) {
	m := newMarket(t, 2)
	to := ct.Must(walletOf(m.running, 2, 20).NewInvoice(m.ctx, address.Request{}))
	id := ct.Must(m.payer.PayAll(m.ctx, account.Options{Label: "rent"}, to.Address)).Parts[0].Tx.ID()
	m.open()
	require.Nil(t, m.QueuedTx(id))
	require.Zero(t, ct.Must(m.payer.Balance(m.ctx)))
	watch(t, m.running, m.payer)
	require.Eventually(t, func() bool { return m.QueuedTx(id) != nil }, time.Minute, time.Millisecond)
}

func TestAPaymentThatIsNotSavedOrTakenLosesNothing(t *testing.T) {
	m := newMarket(t, 2)
	to := account.Payee{Address: ct.Must(walletOf(m.running, 2, 20).NewInvoice(m.ctx, address.Request{})).Address, Amount: 1000}
	store := m.config.Chain.Storage.(*ct.Store)
	breaks := func(err error) {
		_ = m.View(func(*chain.Chain, *mempool.Pool) error { store.FailWrite = err; return nil })
	}
	breaks(errors.New("disk full"))
	_, err := m.payer.Pay(m.ctx, account.Options{}, to)
	require.ErrorIs(t, err, chain.ErrStorage)
	require.Equal(t, account.Balance{Spendable: segment.BTC}, ct.Must(m.payer.Balance(m.ctx)))
	breaks(nil)

	first := ct.Must(m.payer.Pay(m.ctx, account.Options{}, to))
	sent := ct.Must(m.payer.Balance(m.ctx))
	var refusal *peer.RefusalError
	require.ErrorAs(t, m.payer.Do(m.ctx, func(a *account.Account) error {
		_, err := a.Sign(ct.Must(a.QuoteRaise(account.Options{}, first.Parts[0].Tx.ID())), seedOf(m.Rules(), 1))
		return err
	}), &refusal, "this mempool replaces nothing")
	require.Equal(t, sent, ct.Must(m.payer.Balance(m.ctx)))
}

func TestAWalletWaitsForItsNodesFirstBlock(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	_, err := walletOf(newMarket(t, 2).join(chain.Scope{}), 2, 20).NewInvoice(ctx, address.Request{})
	require.ErrorIs(t, err, context.DeadlineExceeded)
}

// A metered connection counts its bytes in both directions.
type metered struct {
	net.Conn
	bytes *atomic.Int64
}

func (m metered) Read(p []byte) (int, error) {
	n, err := m.Conn.Read(p)
	m.bytes.Add(int64(n))
	return n, err
}

func (m metered) Write(p []byte) (int, error) {
	m.bytes.Add(int64(len(p)))
	return m.Conn.Write(p)
}

func TestAPhoneRestores100CoinsFromThreeHoldersAndPays(t *testing.T) {
	m := newMarket(t, 8)
	lost := walletOf(m.running, 2, 100)
	var payees []account.Payee
	for i := range 100 {
		payees = append(payees, account.Payee{Address: ct.Must(lost.NewInvoice(m.ctx, address.Request{})).Address, Amount: 500 << (i % 10)})
	}
	paid := ct.Must(m.payer.Pay(m.ctx, account.Options{}, payees...)).Amount
	m.round()
	m.round()

	phone, holders, traffic := m.join(chain.Scope{Mode: chain.Light}), []running{m.running}, new(atomic.Int64)
	for range 2 {
		holder := m.join(chain.Scope{Hold: branchOf(m.Rules(), 2)})
		holder.pipe(m.running)
		holder.awaitTip(t, m.running)
		holders = append(holders, holder)
	}
	for _, holder := range holders {
		near, far := net.Pipe()
		phone.tasks.Go(func() { _ = phone.Serve(phone.ctx, metered{near, traffic}) })
		holder.tasks.Go(func() { _ = holder.Serve(holder.ctx, far) })
	}
	phone.awaitTip(t, m.running)
	require.Eventually(t, func() bool { return len(phone.Status().Peers) == 3 }, time.Minute, time.Millisecond)
	restored := walletOf(phone, 2, 0)
	require.Equal(t, account.Balance{Spendable: paid}, ct.Must(restored.Balance(phone.ctx)))
	t.Logf("%d bytes, headers included, with the default gap", traffic.Load())
	require.Less(t, traffic.Load(), int64(1_000_000))

	back := ct.Must(m.payer.NewInvoice(m.ctx, address.Request{}))
	q := ct.Must(restored.Pay(phone.ctx, account.Options{}, account.Payee{Address: back.Address, Amount: 30_000}))
	require.Eventually(t, func() bool { return m.QueuedTx(q.Parts[0].Tx.ID()) != nil }, time.Minute, time.Millisecond)
	m.round()
	for _, node := range append(holders, phone) {
		node.awaitTip(t, m.running)
	}
	require.Equal(t, paid-30_000-q.Fee, ct.Must(restored.Balance(phone.ctx)).Total())
}

func TestAHolderTellsASpentCoinFromAnUndoneOne(t *testing.T) {
	m := newMarket(t, 2)
	fork, shop := m.blocks.Fork(), walletOf(m.running, 2, 20)
	to := ct.Must(shop.NewInvoice(m.ctx, address.Request{})).Address
	ct.Must(m.payer.Pay(m.ctx, account.Options{}, account.Payee{Address: to, Amount: 1000}))
	m.round()
	m.round()
	ct.Must(shop.PayAll(m.ctx, account.Options{}, ct.Must(m.payer.NewInvoice(m.ctx, address.Request{})).Address))
	m.round()
	phone := m.join(chain.Scope{Mode: chain.Light})
	phone.pipe(m.running)
	used := func() bool {
		phone.awaitTip(t, m.running)
		return ct.Must(phone.Branch(phone.ctx, peer.BranchQuery{Branch: to.Branch(), Scripts: [][]byte{to.Script()}})).Used[0]
	}
	require.True(t, used())

	for range 5 {
		for p := range m.Rules().Tree().LeavesFirst() {
			add(t, m.Ledger, fork.Mine(p))
		}
	}
	m.open() // with an empty mempool
	phone = m.join(chain.Scope{Mode: chain.Light})
	phone.pipe(m.running)
	require.False(t, used())
}

func replacing(c *ledger.NodeConfig) { c.Pool.ReplaceByFee = true }

func (m *market) waiting() (ids []chainhash.Hash) {
	require.NoError(m.t, m.payer.Do(m.ctx, func(a *account.Account) error {
		for _, tx := range a.Waiting() {
			ids = append(ids, tx.ID())
		}
		return nil
	}))
	return ids
}

func TestAbandoningARaiseKeepsTheOriginal(t *testing.T) {
	m := newMarket(t, 2, replacing)
	to := ct.Must(walletOf(m.running, 2, 20).NewInvoice(m.ctx, address.Request{})).Address
	first := ct.Must(m.payer.Pay(m.ctx, account.Options{}, account.Payee{Address: to, Amount: 1000})).Parts[0].Tx.ID()
	require.NoError(t, m.payer.Do(m.ctx, func(a *account.Account) error {
		_, err := a.Sign(ct.Must(a.QuoteRaise(account.Options{}, first)), seedOf(m.Rules(), 1))
		return err
	}))
	raise := m.waiting()[0]
	require.NotNil(t, m.QueuedTx(raise))
	require.NoError(t, m.payer.Do(m.ctx, func(a *account.Account) error { return a.Abandon(raise) }))
	require.Equal(t, []chainhash.Hash{first}, m.waiting())
}

func TestAnAbandonedPaymentIsNotSentAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := newMarket(t, 2)
		own := ct.Must(m.payer.NewInvoice(m.ctx, address.Request{}))
		id := ct.Must(m.payer.Pay(m.ctx, account.Options{}, account.Payee{Address: own.Address, Amount: 1000})).Parts[0].Tx.ID()
		m.open() // with an empty mempool
		m.tasks.Go(func() {
			_ = m.payer.Run(m.ctx, func(account.Invoice) { _ = m.payer.Do(m.ctx, func(a *account.Account) error { return a.Abandon(id) }) })
		})
		synctest.Wait()
		require.Empty(t, m.waiting())
		require.Nil(t, m.QueuedTx(id))
	})
}

func TestAQuestionEndsWithoutRun(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := ct.NewHome(t, 2)
		node := ct.Must(ledger.OpenNode(n.Rules(), ledger.NodeConfig{Config: ledger.Config{Now: time.Now}, Random: rand.Reader}))
		_, err := node.Payment(deadline(t), chainhash.Hash{1})
		require.ErrorIs(t, err, chain.ErrNotFound)
	})
}

// A coin from another shard is told of by a sighting, and one from the payee's own is listed there.
func TestAPhoneSeesAPaymentWithinTenSeconds(t *testing.T) {
	const amount segment.Satoshi = 20_000
	for name, levels := range map[string]int{"another shard": 3, "its own shard": 1} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				m := newMarket(t, levels)
				m.round()
				phone := m.join(chain.Scope{Mode: chain.Light})
				phone.pipe(m.running)
				shop := walletOf(phone, 2, 20)
				request, next := ct.Must(shop.NewInvoice(phone.ctx, address.Request{Amount: amount})), watch(t, phone, shop)
				synctest.Wait()

				q := ct.Must(m.payer.Pay(m.ctx, account.Options{}, account.Payee{Address: request.Address, Amount: amount}))
				if levels > 1 { // a root block would have the phone sync
					m.mine(q.Parts[0].Shard)
				}
				mined := time.Now()
				require.Equal(t, account.Invoice{Request: request, Stage: account.Seen, Seen: amount}, next())
				require.Less(t, time.Since(mined), 10*time.Second)
				require.Equal(t, account.Balance{Seen: amount}, ct.Must(shop.Balance(phone.ctx)))
				for range 2 {
					m.round()
					synctest.Wait()
				}
				require.Equal(t, amount, next().Paid)
			})
		})
	}
}

func TestAWalletIsRestoredPastItsSpentAddresses(t *testing.T) {
	const gap, spent = 200, 30 // so 6,000 addresses
	if testing.Short() {
		t.Skip("derives thousands of keys")
	}
	synctest.Test(t, func(t *testing.T) {
		m := newMarket(t, 2)
		rules, lost := m.Rules(), walletOf(m.running, 2, gap)
		at := func(i int) address.Address {
			return ct.Must(address.New(rules, ct.Must(seedOf(rules, 2).Descriptors()[0].Script(keys.Path{Index: uint32(i)})), branchOf(rules, 2)))
		}
		pay := func(from, to int) {
			var payees []account.Payee
			for i := from; i < to; i++ {
				payees = append(payees, account.Payee{Address: at(i*gap + gap - 1), Amount: 20_000})
			}
			ct.Must(m.payer.Pay(m.ctx, account.Options{}, payees...))
			m.round()
			m.round()
		}
		pay(0, spent)
		ct.Must(lost.PayAll(m.ctx, account.Options{}, ct.Must(m.payer.NewInvoice(m.ctx, address.Request{})).Address))
		pay(spent, spent+1)
		for range 8 {
			m.round()
		}

		config := nodeOf(chain.Config{Scope: chain.Scope{Hold: branchOf(rules, 2)}, AssumeWork: true, PruneDepth: 6})
		config.NoDisputes, config.Snapshot = true, true
		joined, phone := runNode(t, m.blocks, config), m.join(chain.Scope{Mode: chain.Light})
		joined.pipe(m.running)
		joined.awaitTip(t, m.running)
		require.NoError(t, joined.View(func(c *chain.Chain, _ *mempool.Pool) error {
			require.Greater(t, c.Horizon().Height, int64(4), "the snapshot is later than the payments")
			return nil
		}))
		phone.pipe(joined)
		phone.awaitTip(t, m.running)
		for name, node := range map[string]running{"node": joined, "phone": phone} {
			restored := walletOf(node, 2, gap)
			require.Equal(t, account.Balance{Spendable: 20_000}, ct.Must(restored.Balance(node.ctx)), name)
			require.Equal(t, at((spent+1)*gap), ct.Must(restored.NewInvoice(node.ctx, address.Request{})).Address, name)
		}
	})
}
