package ledger_test

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/btcsuite/btcd/btcec/v2"
	"github.com/btcsuite/btcd/btcec/v2/ecdsa"
	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/txscript"
	"github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/ledger"
	"github.com/hbslib/go-hbs/hbs/mempool"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/internal/scripttest"
)

// A rendezvous accepts two ECDSA signatures once both are being verified, and none alone.
type rendezvous struct {
	scripttest.Btcec
	ctx  context.Context
	meet chan struct{}
}

func (r rendezvous) VerifyECDSA([32]byte, []byte, []byte) bool {
	select {
	case r.meet <- struct{}{}:
	case <-r.meet:
	case <-r.ctx.Done():
	}
	return r.ctx.Err() == nil
}

func TestTheScriptsOfTwoPaymentsRunAtOnce(t *testing.T) {
	secret, public := btcec.PrivKeyFromBytes([]byte{7})
	lock := slices.Concat([]byte{33}, public.SerializeCompressed(), []byte{txscript.OP_CHECKSIG})
	signature := append(ecdsa.Sign(secret, make([]byte, 32)).Serialize(), byte(txscript.SigHashAll))
	sign := func(msg *wire.MsgTx) {
		msg.TxIn[0].SignatureScript = append([]byte{byte(len(signature))}, signature...)
	}
	coins := []hbs.Coin{ct.GenesisCoin(1000, 0, ct.CoinValue, lock), ct.GenesisCoin(1001, 0, ct.CoinValue, lock)}
	n := ct.New(t, hbs.Merged, 2, ct.Coins(coins...))

	meeting := func(t *testing.T) chain.Config {
		return chain.Config{Verifier: rendezvous{ctx: deadline(t), meet: make(chan struct{})}}
	}
	node := func(t *testing.T) running {
		return runNode(t, n, ledger.NodeConfig{Config: ledger.Config{Chain: meeting(t)}, First: true})
	}
	both := func(t *testing.T, l *ledger.Ledger, pay func(*hbs.Tx) error) {
		errs := make(chan error)
		for _, coin := range coins {
			go func() { errs <- pay(ct.Spend(coin, ct.Paying(coin.Value/2), sign)) }()
		}
		require.Equal(t, []error{nil, nil}, []error{<-errs, <-errs})
		require.Eventually(t, func() bool { return queuedIn(l) == 2 }, time.Minute, time.Millisecond)
	}
	adding := func(l *ledger.Ledger) func(*hbs.Tx) error {
		return func(tx *hbs.Tx) error {
			change, err := l.AddTx(tx)
			if err == nil && change.Queued.ID() != tx.ID() {
				return chain.ErrNotFound
			}
			return err
		}
	}
	t.Run("added to a ledger", func(t *testing.T) {
		l := open(t, n, ledger.Config{Chain: meeting(t)})
		both(t, l, adding(l))
	})
	t.Run("added to a node", func(t *testing.T) {
		r := node(t)
		both(t, r.Ledger, adding(r.Ledger))
	})
	t.Run("submitted", func(t *testing.T) {
		r := node(t)
		both(t, r.Ledger, func(tx *hbs.Tx) error { _, err := r.Submit(r.ctx, tx); return err })
	})
	t.Run("from peers", func(t *testing.T) {
		r, senders := node(t), make(chan running, len(coins))
		for range coins {
			sender := runNode(t, n, nodeOf(chain.Config{AssumeValid: func(chainhash.Hash) bool { return true }}))
			sender.pipe(r)
			sender.awaitTip(t, r)
			senders <- sender
		}
		both(t, r.Ledger, func(tx *hbs.Tx) error { return adding((<-senders).Ledger)(tx) })
	})
}

func queuedIn(l *ledger.Ledger) (count int) {
	_ = l.View(func(_ *chain.Chain, pool *mempool.Pool) error { count = pool.Len(); return nil })
	return count
}
