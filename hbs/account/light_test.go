package account_test

import (
	"slices"
	"testing"

	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/account"
	"github.com/hbslib/go-hbs/hbs/peer"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

// holders answer a light client as the peer engine would. Package ledger tests it with the engine itself.
type holders struct {
	w   *world
	lie func(*peer.BranchCoins)
}

func (u *user) onPhone() *user {
	u.holders = &holders{w: u.w, lie: func(*peer.BranchCoins) {}}
	u.sync()
	return u
}

func (h *holders) ask(q peer.BranchQuery) (peer.BranchCoins, error) {
	answer := peer.BranchCoins{Used: make([]bool, len(q.Scripts))}
	wanted := func(script []byte) bool {
		i := slices.IndexFunc(q.Scripts, func(asked []byte) bool { return slices.Equal(asked, script) })
		if i >= 0 {
			answer.Used[i] = true
		}
		return i >= 0
	}
	for _, p := range h.w.Tree.Branch(q.Branch)[:h.w.Round().Levels()] {
		answer.Holders = append(answer.Holders, 3)
		for coin := range h.w.CoinsAt(p, wanted) {
			_, genesis := h.w.Rules().GenesisCoin(coin.OutPoint)
			if proof, err := h.w.ProveCoin(coin.OutPoint); err == nil {
				answer.Coins = append(answer.Coins, peer.BranchCoin{Coin: coin, Proof: proof, Settlement: ct.Must(h.w.VerifyProof(proof))})
			} else if genesis {
				answer.Coins = append(answer.Coins, peer.BranchCoin{Coin: coin})
			} else {
				answer.Unproved = append(answer.Unproved, peer.BranchCoin{Coin: coin})
			}
		}
		for _, tx := range h.w.pool.Queue(p) {
			for _, coin := range tx.Coins() {
				if !coin.Departs && !h.w.pool.Spends(coin.OutPoint) && wanted(coin.Script) {
					answer.Unproved = append(answer.Unproved, peer.BranchCoin{Coin: coin})
				}
			}
		}
	}
	for coin := range h.w.CoinsEver() {
		if home := h.w.Rules().Home(coin); q.Spent && h.w.Tree.Contains(home, q.Branch) && wanted(coin.Script) {
			if _, err := h.w.ProveCoin(coin.OutPoint); err == nil {
				answer.Spent = append(answer.Spent, peer.BranchCoin{Coin: coin})
			}
		}
	}
	h.lie(&answer)
	return answer, nil
}

func TestAPhoneCountsACoinOnceItIsProved(t *testing.T) {
	w := newWorld(t, gift{1, 7, 50_000})
	alice, phone := w.user(1), w.user(2).onPhone()
	alice.pay(phone.invoice(20_000))
	w.rounds(1)
	w.mine(phone.at(5))
	require.Equal(t, account.Balance{Seen: 20_000}, phone.Balance())
	w.rounds(1)
	require.Equal(t, account.Invoice{Stage: account.Arrived, Paid: 20_000}, phone.told())

	fees := phone.pay(alice.payee(1000)).Fee + phone.pay(alice.payee(1000)).Fee
	for _, step := range []func(){w.sync, func() { w.mine(phone.at(5)) }, func() { w.rounds(2) }} {
		step()
		require.Equal(t, 18_000-fees, phone.Balance().Total())
		require.Zero(t, phone.Balance().Seen)
	}
	require.Equal(t, account.Invoice{Stage: account.Settled, Paid: 20_000}, phone.told())
	phone.audit()
	phone.send(phone.QuoteAll(defaults, alice.payee(0).Address))
	w.rounds(2)
	phone.audit()
}

func TestAHoldersWordPaysNoInvoice(t *testing.T) {
	w := newWorld(t, gift{1, 7, 50_000})
	alice, phone := w.user(1), w.user(2).onPhone()
	to := phone.invoice(20_000)
	to.Amount = 19_500
	part := alice.pay(to).Parts[0]
	claim := ct.Output(ct.Must(w.Rules().NewArrival(part.Shard, ct.Output(part.Tx))))
	claim.Value = 20_000
	phone.holders.lie = func(answer *peer.BranchCoins) { answer.Unproved = []peer.BranchCoin{{Coin: claim}} }
	w.sync()
	require.Equal(t, account.Invoice{Stage: account.Seen, Seen: 20_000}, phone.told())
	phone.holders.lie = func(*peer.BranchCoins) {}
	w.rounds(3)
	require.Equal(t, account.Invoice{Paid: 19_500, Short: 500}, phone.told())
}

func TestAPhoneTakesContestedCoinsLast(t *testing.T) {
	w := newWorld(t, gift{2, 7, 5000}, gift{2, 7, 50_000})
	alice, phone := w.user(1), w.user(2).onPhone()
	small := phone.Coins()[1]
	phone.send(phone.Quote(defaults, alice.payee(4000)))
	w.rounds(2)
	stale := func(answer *peer.BranchCoins) {
		answer.Coins = append(answer.Coins, peer.BranchCoin{Coin: small, Contested: true})
	}
	before := phone.Balance()
	phone.holders.lie = stale
	w.sync()
	require.Equal(t, before, phone.Balance(), "it knows that it has spent the coin")

	restored := &user{Account: ct.Must(account.Open(w.Rules(), phone.config, nil)), w: w, config: phone.config, holders: &holders{w, stale}}
	restored.sync()
	require.Equal(t, account.Balance{Spendable: before.Spendable + 5000, Contested: 5000}, restored.Balance())
	spends := func(to account.Payee) bool {
		return slices.ContainsFunc(ct.Must(restored.Quote(defaults, to)).Parts[0].Tx.Spends(), func(in *wire.TxIn) bool { return in.PreviousOutPoint == small.OutPoint })
	}
	require.False(t, spends(alice.payee(4000)))
	require.True(t, spends(alice.payee(54_000)), "a holder that hides coins cannot freeze them")
}

func TestAPhoneChangesNothingWithoutHolders(t *testing.T) {
	w := newWorld(t, gift{2, 7, 5000})
	phone := w.user(2).onPhone()
	phone.holders.lie = func(answer *peer.BranchCoins) { answer.Coins, answer.Holders[7] = nil, 0 }
	require.ErrorIs(t, phone.SyncLight(w.Round, phone.holders.ask), peer.ErrUnreachable)
	require.ErrorIs(t, phone.SyncLight(ct.NewHome(t, 2).Round, phone.holders.ask), hbs.ErrParams)
	require.EqualValues(t, 5000, phone.Balance().Spendable)

	phone.holders.lie = func(answer *peer.BranchCoins) {
		answer.Coins, answer.Used = nil, slices.Repeat([]bool{len(answer.Used) < 200}, len(answer.Used))
	}
	w.sync()
	require.Zero(t, phone.Balance(), "holders can hide a coin if they all do")
	phone.holders.lie = func(*peer.BranchCoins) {}
	w.sync()
	require.Equal(t, addressOf(phone, 0, 1), phone.payee(0).Address)
	phone.audit()
}

func TestAHoldersWordMovesNoGap(t *testing.T) {
	phone := newWorld(t).user(2).onPhone()
	beyond := addressOf(phone, 0, 20).Script()
	phone.holders.lie = func(answer *peer.BranchCoins) {
		answer.Used = slices.Repeat([]bool{true}, len(answer.Used))
		answer.Unproved = []peer.BranchCoin{{Coin: hbs.Coin{OutPoint: wire.OutPoint{Hash: [32]byte{1}}, Value: 500, Script: beyond, Home: 7, Shard: phone.Branch().Index}}}
	}
	phone.sync()
	require.False(t, phone.Owns(beyond))
	require.Zero(t, phone.Balance())
	require.Equal(t, addressOf(phone, 0, 0), phone.payee(0).Address)
}

func TestAPhoneTakesBackAnInvoiceWhoseCoinItHasSpent(t *testing.T) {
	w := newWorld(t, gift{1, 7, 50_000})
	alice, phone, fork := w.user(1), w.user(2, func(c *account.Config) { c.Confirmations = 4 }).onPhone(), w.fork()
	alice.pay(phone.invoice(20_000))
	w.rounds(2)
	phone.pay(alice.payee(1000))
	w.rounds(1)
	require.Equal(t, account.Arrived, phone.told().Stage)

	twin := fork.user(1)
	twin.send(twin.QuoteAll(defaults, twin.payee(0).Address))
	fork.rounds(6)
	w.adopt(fork)
	require.Equal(t, account.Invoice{Stage: account.Seen, Seen: 20_000}, phone.told())
	require.Empty(t, phone.Coins())
}
