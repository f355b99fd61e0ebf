package ledger

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/account"
	"github.com/hbslib/go-hbs/hbs/address"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/hbs/peer"
)

// A Wallet is an [account.Account] on a node, which holds its branch or is a light client. It
// keeps the account in sync, saves it in the node's storage, and sends its payments. Make one
// with [Node.OpenWallet], and keep [Wallet.Run] running. It is safe for concurrent use.
//
// Its calls wait until the node is synced.
type Wallet struct {
	node    *Node
	signers []account.Signer

	turn    chan struct{}   // is a lock that a context can give up on, taken before the ledger's
	caller  context.Context // of the call that has the turn
	account *account.Account
	store   walletStore
	stake   *stake // changed under the ledger's lock too
}

// OpenWallet returns the wallet of some descriptors that the node's storage has, or else finds
// their coins anew. Open each only once. Without signers it is watch-only.
//
// [account.Config.Interrupt] can end the opening of a large wallet. Later calls end with their contexts.
func (n *Node) OpenWallet(config account.Config, signers ...account.Signer) (*Wallet, error) {
	w := &Wallet{
		node: n, signers: slices.Clone(signers), turn: make(chan struct{}, 1),
		caller: context.Background(), store: newWalletStore(n.Ledger, config.Descriptors),
	}
	interrupt := config.Interrupt
	config.Interrupt = func() error {
		if err := context.Cause(w.caller); err != nil || interrupt == nil {
			return err
		}
		return interrupt()
	}
	saved, err := w.store.read()
	if err == nil {
		w.account, err = account.Open(n.rules, config, saved)
	}
	if err != nil {
		return nil, err
	}
	w.stake = n.addStake(w.account.Branch())
	return w, nil
}

// NewInvoice is [account.Account.NewInvoice]. [Wallet.Run] tells what becomes of it.
func (w *Wallet) NewInvoice(ctx context.Context, r address.Request) (request address.Request, err error) {
	err = w.Do(ctx, func(a *account.Account) (err error) {
		request, err = a.NewInvoice(r)
		return err
	})
	return request, err
}

// Balance is [account.Account.Balance].
func (w *Wallet) Balance(ctx context.Context) (b account.Balance, err error) {
	err = w.use(ctx, func() error {
		b = w.account.Balance()
		return nil
	})
	return b, err
}

// Pay signs and sends [account.Account.Quote] at once. To see the quote first, use [Wallet.Do].
func (w *Wallet) Pay(ctx context.Context, o account.Options, to ...account.Payee) (account.Quote, error) {
	return w.pay(ctx, func(a *account.Account) (account.Quote, error) { return a.Quote(o, to...) })
}

// PayAll signs and sends [account.Account.QuoteAll] at once.
func (w *Wallet) PayAll(ctx context.Context, o account.Options, to address.Address) (account.Quote, error) {
	return w.pay(ctx, func(a *account.Account) (account.Quote, error) { return a.QuoteAll(o, to) })
}

func (w *Wallet) pay(ctx context.Context, plan func(*account.Account) (account.Quote, error)) (q account.Quote, err error) {
	err = w.Do(ctx, func(a *account.Account) (err error) {
		if q, err = plan(a); err == nil {
			_, err = a.Sign(q, w.signers...)
		}
		return err
	})
	return q, err
}

// Do syncs the account and calls a function, which must not use the wallet or keep the account.
// It then saves the account, and submits the payments that the function has added.
//
// One that the node's own mempool refuses is abandoned. After any other error of submitting, it
// waits, and [Wallet.Run] sends it again: look at the history before you pay once more.
func (w *Wallet) Do(ctx context.Context, call func(*account.Account) error) error {
	if call == nil {
		return errNoFunction
	}
	return w.use(ctx, func() error {
		failure := call(w.account)
		if err := w.save(); err != nil {
			for tx := range w.outbox() {
				_ = w.account.Abandon(tx.ID()) // unless it went with an earlier one
			}
			return errors.Join(failure, err)
		}
		for tx := range w.outbox() {
			if err := w.submit(ctx, tx); err != nil {
				failure = errors.Join(failure, fmt.Errorf("transaction %v: %w", tx.ID(), err))
			}
		}
		return failure
	})
}

// outbox goes on until it is empty, since abandoning a new payment can bring back one that it has replaced.
func (w *Wallet) outbox() iter.Seq[*hbs.Tx] {
	return func(yield func(*hbs.Tx) bool) {
		for txs := w.account.Outbox(); len(txs) > 0; txs = append(txs[1:], w.account.Outbox()...) {
			if !yield(txs[0]) {
				return
			}
		}
	}
}

// submit abandons only what no other node has seen: a holder that claims to refuse a payment can still mine it.
func (w *Wallet) submit(ctx context.Context, tx *hbs.Tx) error {
	_, err := w.node.Submit(ctx, tx)
	var refusal *peer.RefusalError
	if p, _ := tx.Shard(); errors.As(err, &refusal) && w.node.Holds(p) {
		_ = w.account.Abandon(tx.ID()) // unless it went with an earlier one
		return errors.Join(err, w.save())
	}
	return err
}

// use makes a call under the wallet's lock, with the account in sync.
func (w *Wallet) use(ctx context.Context, call func() error) error {
	if err := w.node.awaitPast(ctx); err != nil {
		return err
	}
	return w.locked(ctx, func() error {
		if err := w.sync(ctx); err != nil {
			return err
		}
		w.noteStake()
		return call()
	})
}

func (w *Wallet) locked(ctx context.Context, call func() error) error {
	select {
	case w.turn <- struct{}{}:
	case <-ctx.Done():
		return context.Cause(ctx)
	}
	defer func() { <-w.turn }()
	w.caller = ctx
	return call()
}

// awaitPast waits until the node is synced. One without peers calls itself so after a while, but
// with no block at all it would let a restored wallet hand out addresses that are paid already.
func (n *Node) awaitPast(ctx context.Context) error {
	for ctx.Err() == nil {
		changed := n.Changed()
		if wait(ctx, n.Synced()); n.first || n.Round().Anchor() != n.rules.Genesis() {
			break
		}
		wait(ctx, changed)
	}
	return context.Cause(ctx)
}

func (w *Wallet) sync(ctx context.Context) error {
	if w.light() {
		return w.account.SyncLight(w.node.Round, func(q peer.BranchQuery) (peer.BranchCoins, error) { return w.node.Branch(ctx, q) })
	}
	return w.account.SyncShared(func(read func(*chain.Chain) error) error {
		return w.node.View(func(c *chain.Chain, _ *mempool.Pool) error { return read(c) })
	})
}

func (w *Wallet) light() bool { return w.node.config.Chain.Mode == chain.Light }

func (w *Wallet) save() error { return w.account.SaveChanges(w.store.write) }
