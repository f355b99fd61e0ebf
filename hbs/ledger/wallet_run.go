package ledger

import (
	"context"
	"errors"
	"math/bits"
	"slices"
	"sync"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/account"
	"github.com/hbslib/go-hbs/hbs/internal/refusal"
	"github.com/hbslib/go-hbs/hbs/peer"
)

const glancePeriod = 3 * time.Second

// Run follows the node until ctx ends or the storage fails, and returns the cause. Run it once.
// After each root block it saves the account, and sends the waiting payments again.
//
// It calls news, which may be nil and may use the wallet, with each invoice that changes.
// After a crash the last news may come again. A light client syncs with each root block, and in
// between asks its holders every three seconds while an invoice is unpaid.
func (w *Wallet) Run(ctx context.Context, news func(account.Invoice)) error {
	r := walletRun{Wallet: w, news: news, inbox: &inbox{stirred: make(chan struct{}, 1)}}
	defer w.node.subscribe(r.inbox.take)()
	r.seen = w.node.Sightings()
	var ticks <-chan time.Time
	if w.light() {
		ticker := time.NewTicker(glancePeriod)
		defer ticker.Stop()
		ticks = ticker.C
	}
	for ctx.Err() == nil {
		if err := r.step(ctx); err != nil && ctx.Err() == nil && !refusal.IsAny(err, account.ErrBehind, peer.ErrUnreachable, peer.ErrNotSynced) {
			return err
		}
		select {
		case <-r.inbox.stirred:
			r.current, r.tries = false, 0
		case <-ticks:
		case <-ctx.Done():
		}
	}
	return context.Cause(ctx)
}

// A walletRun is one call of [Wallet.Run].
type walletRun struct {
	*Wallet
	news    func(account.Invoice)
	inbox   *inbox
	seen    []peer.Sighting // from before it began
	current bool            // a sync has followed the last change
	tries   uint            // steps since that change
	anchor  chainhash.Hash  // of the last round in which it has saved and sent
}

// step tries a failed sync again at ever longer intervals, since each costs a phone all its scripts.
func (r *walletRun) step(ctx context.Context) error {
	if r.tries++; !r.current && bits.OnesCount(r.tries) == 1 {
		return r.follow(ctx)
	}
	return r.glance(ctx)
}

func (r *walletRun) follow(ctx context.Context) error {
	now := r.node.Round().Anchor()
	if err := r.use(ctx, func() error {
		r.account.Notice(append(r.seen, r.inbox.empty()...)...)
		r.seen, r.current = nil, true
		return nil
	}); err != nil {
		return err
	}
	newRound := now != r.anchor
	if err := r.tell(ctx, newRound); err != nil || !newRound {
		return err
	}
	r.anchor = now
	r.resend(ctx)
	return nil
}

// glance leaves the wallet free while it waits for the holders.
func (r *walletRun) glance(ctx context.Context) error {
	var query peer.BranchQuery
	var unpaid bool
	if err := r.locked(ctx, func() error {
		query, unpaid = r.account.Glance()
		return nil
	}); err != nil {
		return err
	}
	if unpaid {
		answer, err := r.node.Branch(ctx, query)
		if err == nil {
			err = r.locked(ctx, func() error {
				r.account.Hear(answer)
				return nil
			})
		}
		if err != nil {
			return err
		}
	}
	return r.tell(ctx, false) // also what another call's sync has found
}

// tell gives the news, and saves the account if there was any or it is told to.
func (r *walletRun) tell(ctx context.Context, save bool) error {
	var changed []account.Invoice
	if err := r.locked(ctx, func() error {
		changed = r.account.News()
		return nil
	}); err != nil || (len(changed) == 0 && !save) {
		return err
	}
	for i := 0; i < len(changed) && r.news != nil; i++ {
		r.news(changed[i])
	}
	return r.locked(context.WithoutCancel(ctx), func() error { // or a shutdown would repeat the news
		r.account.Told(changed...)
		return r.save()
	})
}

// resend takes no refusal for final, since others may have the payment. It chooses each under the
// lock that it sends it under, so that none leaves after it has been abandoned.
func (w *Wallet) resend(ctx context.Context) {
	sent := make(map[chainhash.Hash]bool)
	for more := true; more; {
		more = false
		_ = w.locked(ctx, func() error {
			waiting := w.account.Waiting()
			if i := slices.IndexFunc(waiting, func(tx *hbs.Tx) bool { return !sent[tx.ID()] }); i >= 0 {
				_, err := w.node.Submit(ctx, waiting[i])
				sent[waiting[i].ID()], more = true, !errors.Is(err, peer.ErrNotSynced) && ctx.Err() == nil
			}
			return nil
		})
	}
}

// An inbox gathers a ledger's changes for a wallet that may be busy.
type inbox struct {
	stirred chan struct{}
	mu      sync.Mutex
	seen    []peer.Sighting
}

func (i *inbox) take(change Change) {
	const most = 1 << 16
	if change.Seen == nil && !change.moved() && len(change.Overruled) == 0 {
		return
	}
	i.mu.Lock()
	defer i.mu.Unlock()
	if change.Seen != nil && len(i.seen) < most {
		i.seen = append(i.seen, *change.Seen)
	}
	select {
	case i.stirred <- struct{}{}:
	default:
	}
}

func (i *inbox) empty() []peer.Sighting {
	i.mu.Lock()
	defer i.mu.Unlock()
	seen := slices.Clip(i.seen)
	i.seen = nil
	return seen
}
