package ledger

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/account"
	"github.com/hbslib/go-hbs/hbs/internal/refusal"
	"github.com/hbslib/go-hbs/hbs/peer"
)

// Run follows the node until ctx ends or the storage fails, and returns the cause. Run it once.
// After each root block it saves the account, and sends the waiting payments again.
//
// It calls news, which may be nil and may use the wallet, with each invoice that changes.
// After a crash the last news may come again. A light client learns of them with each root block.
func (w *Wallet) Run(ctx context.Context, news func(account.Invoice)) error {
	inbox := &inbox{stirred: make(chan struct{}, 1)}
	defer w.node.subscribe(inbox.take)()
	seen := w.node.Sightings()
	var anchor chainhash.Hash // of the last round in which it has saved and sent
	for ; ctx.Err() == nil; wait(ctx, inbox.stirred) {
		var changed []account.Invoice
		var waiting []*hbs.Tx
		now := w.node.Round().Anchor()
		err := w.use(ctx, func() error {
			w.account.Notice(append(seen, inbox.empty()...)...)
			if seen, changed = nil, w.account.News(); now != anchor {
				waiting = w.account.Waiting()
			}
			return nil
		})
		if ctx.Err() != nil || refusal.IsAny(err, account.ErrBehind, peer.ErrUnreachable, peer.ErrNotSynced) {
			continue
		}
		for i := 0; i < len(changed) && news != nil; i++ {
			news(changed[i])
		}
		if err == nil && (len(changed) > 0 || now != anchor) {
			anchor, err = now, w.told(changed)
		}
		if err != nil {
			return err
		}
		w.resend(ctx, waiting)
	}
	return context.Cause(ctx)
}

func (w *Wallet) told(news []account.Invoice) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.account.Told(news...)
	return w.save()
}

// resend takes no refusal for final, since others may have the payment.
func (w *Wallet) resend(ctx context.Context, waiting []*hbs.Tx) {
	for _, tx := range waiting {
		if _, err := w.node.Submit(ctx, tx); errors.Is(err, peer.ErrNotSynced) || ctx.Err() != nil {
			return
		}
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
