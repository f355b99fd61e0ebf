package ledger_test

import (
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
	"github.com/hbslib/go-hbs/hbs/ledger"
	"github.com/hbslib/go-hbs/hbs/mempool"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

func TestWhoseFaultATransactionIs(t *testing.T) {
	n := ct.New(t, hbs.Concurrent, 2)
	spent, ahead := n.CoinAt(n.Leaf()), n.CoinAt(n.Leaf())
	mined, queued := ct.Spend(spent), n.Payment(n.Leaf(), ct.Paying(1))
	locked := n.Payment(n.Leaf(), ct.To([]byte{0}))
	reward := n.MineRound(mined, locked)[0].Txs[0].Coins()[0]
	l := open(t, n, ledger.Config{})
	add(t, l, n.Blocks...)
	ct.Must(l.AddTx(queued))
	crossing := ct.Send(n.Tree, ahead, ct.Root)
	n.MineRound(crossing)

	for _, c := range []struct {
		tx    *hbs.Tx
		err   error
		fault bool
	}{
		{queued, mempool.ErrKnown, false},
		{mined, mempool.ErrKnown, false},
		{ct.Edited(queued, ct.Variant(1)), mempool.ErrConflict, false},
		{ct.Spend(spent, ct.Variant(1)), hbs.ErrDoubleSpend, false},
		{ct.Spend(ct.Output(crossing)), hbs.ErrMissingCoin, false},
		{n.Proved(ct.Spend(ct.Output(crossing))), hbs.ErrProofRoot, false},
		{ct.Spend(reward), hbs.ErrImmature, false},
		{n.Payment(n.Leaf(), ct.LockedUntil(50)), hbs.ErrLockTime, false},
		{n.Payment(n.Leaf(), ct.Paying(ct.CoinValue)), mempool.ErrFee, false},
		{n.Payment(n.Leaf(), ct.Paying(ct.CoinValue+1)), hbs.ErrOverspend, true},
		{ct.Move(n.CoinAt(n.Leaf()), 0, 0), hbs.ErrHome, true},
		{ct.Move(n.CoinAt(n.Leaf()), 1, 9), hbs.ErrMarker, true},
		{ct.Spend(ct.Output(locked), ct.Paying(1)), hbs.ErrScript, true},
		{n.Payment(n.Leaf(), ct.Also(n.CoinAt(n.Leaf()))), hbs.ErrMultiInput, false},
	} {
		_, err := l.AddTx(c.tx)
		require.ErrorIs(t, err, c.err)
		require.Equal(t, c.fault, ledger.SendersFault(c.tx, err), "%v", err)
	}
	tx, err := hbs.DecodeTx([]byte("junk"))
	require.True(t, ledger.SendersFault(tx, err))
	require.False(t, ledger.SendersFault(queued, nil))
}

func TestWhoseFaultABlockIs(t *testing.T) {
	n := ct.New(t, hbs.Concurrent, 2)
	coin, now := n.CoinAt(n.Leaf()), n.Now.Add(-time.Hour)
	store := &ct.Store{Values: map[string][]byte{}}
	l := open(t, n, ledger.Config{Chain: chain.Config{Storage: store}, Now: func() time.Time { return now }})
	check := func(b *hbs.Block, want error, fault bool) {
		t.Helper()
		_, err := l.AddBlock(b)
		require.ErrorIs(t, err, want)
		require.Equal(t, fault, ledger.SendersFault(b, err), "%v", err)
	}
	first := n.Mine(n.Leaf(), ct.Spend(coin))
	again := n.Forge(n.Leaf(), ct.Spend(coin, ct.Variant(1)))
	check(first, hbs.ErrTimeTooNew, false)
	now = n.Now
	check(&hbs.Block{Header: first.Header}, chain.ErrNeedBody, false)
	store.FailWrite = hbs.ErrEncoding // a storage may fail with any error
	check(first, chain.ErrStorage, false)
	store.FailWrite = nil

	check(again, nil, false) // it waits
	refusal := ct.Must(l.AddBlock(first)).Refused[0]
	require.True(t, ledger.SendersFault(refusal, refusal.Err))
	check(first, chain.ErrKnown, false)
	check(again, hbs.ErrDoubleSpend, true)
}

func TestAHeaderWithoutItsBodyIsRefusedAlikeAndBlamesNobody(t *testing.T) {
	n := ct.New(t, hbs.Merged, 2)
	whole := n.Mine(n.Leaf())
	disputes := dispute.Config{Random: rand.NewPCG(1, 2)}
	bare, watch := n.Peer(chain.Config{}), ct.Must(dispute.New[string](n.Peer(chain.Config{}).Chain, disputes, n.Now))
	plain, watching := open(t, n, ledger.Config{}), open(t, n, ledger.Config{Disputes: &disputes})
	for name, add := range map[string]func(*hbs.Block) error{
		"chain":           func(b *hbs.Block) error { return errorOf(bare.AddBlock(b, n.Now)) },
		"watch":           func(b *hbs.Block) error { return errorOf(watch.AddBlock(b, n.Now)) },
		"ledger":          func(b *hbs.Block) error { return errorOf(plain.AddBlock(b)) },
		"watching ledger": func(b *hbs.Block) error { return errorOf(watching.AddBlock(b)) },
	} {
		header := &hbs.Block{Header: *whole.Bare()} // which nobody would wait for
		err := add(header)
		require.ErrorIs(t, err, chain.ErrNeedBody, name)
		require.False(t, ledger.SendersFault(header, err), name)
		if err := add(&hbs.Block{Header: whole.Header}); strings.HasPrefix(name, "watch") {
			require.NoError(t, err, "%s: it fetches the body itself", name)
		} else {
			require.ErrorIs(t, err, chain.ErrNeedBody, name)
		}
		require.NoError(t, add(whole), name)
	}
}

func errorOf[T any](_ T, err error) error { return err }
