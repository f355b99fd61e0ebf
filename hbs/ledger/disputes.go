package ledger

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
	"github.com/hbslib/go-hbs/hbs/internal/trust"
	"github.com/hbslib/go-hbs/hbs/mining"
	"github.com/hbslib/go-hbs/hbs/peer"
)

var errNoDisputes = fmt.Errorf("%w: the ledger was opened without disputes", hbs.ErrParams)

// Warning says in a sentence for a log or a user that a merged ledger of one branch runs without
// disputes, and so can be fooled by one bad block elsewhere. For any other ledger it is empty.
func (l *Ledger) Warning() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.node != nil {
		return l.node.engine.Warning()
	}
	return trust.Warning(l.chain, l.watch != nil)
}

// Watch runs the disputes of [Config.Disputes] until ctx ends or the storage fails,
// and returns the cause. Run it once, for as long as the ledger has peers.
//
// It calls send with each message for a peer's [Ledger.Receive]. That must not wait
// for the peer, and may drop the message. It calls changed, unless that is nil, with
// what the passing of time does to the ledger, which [Ledger.Changes] has too. Both
// may use the ledger.
func (l *Ledger) Watch(ctx context.Context, send func(name string, data []byte), changed func(Change)) error {
	if l.watch == nil {
		return errNoDisputes
	}
	if send == nil {
		return errNoFunction
	}
	for ctx.Err() == nil {
		var outbox []dispute.Envelope[string]
		var due <-chan time.Time
		change, err := l.Do(func(*chain.Chain) (chain.Update, error) {
			now := l.config.Now()
			update, err := l.watch.Tick(now)
			if next, ok := l.watch.Next(); ok {
				due = time.After(next.Sub(now))
			}
			outbox = l.watch.Outbox()
			return update, err
		})
		if changed != nil && !change.empty() {
			changed(change)
		}
		if errors.Is(err, chain.ErrStorage) {
			return err
		}
		for _, e := range outbox {
			send(e.To, e.Data)
		}
		select {
		case <-due:
		case <-l.stirred:
		case <-ctx.Done():
		}
	}
	return context.Cause(ctx)
}

// stir tells [Ledger.Watch] that there may be messages to send, or an earlier time to wake.
func (l *Ledger) stir() {
	select {
	case l.stirred <- struct{}{}:
	default:
	}
}

// withWatch does nothing in a ledger without disputes.
func (l *Ledger) withWatch(call func()) {
	if l.watch != nil {
		l.mu.Lock()
		defer l.mu.Unlock()
		call()
		l.stir()
	}
}

// AddPeer lets a peer take part in disputes, under any name that tells it from the
// others. Call it on connecting, before passing on what the peer sends.
func (l *Ledger) AddPeer(name string, scope chain.Scope) {
	l.withWatch(func() { l.watch.Join(name, scope) })
}

// RemovePeer undoes [Ledger.AddPeer].
func (l *Ledger) RemovePeer(name string) { l.withWatch(func() { l.watch.Leave(name) }) }

// Receive takes a message from a peer's [Ledger.Watch]. Drop the peer on [dispute.ErrPeer].
func (l *Ledger) Receive(name string, data []byte) (Change, error) {
	if l.watch == nil {
		return Change{}, errNoDisputes
	}
	return l.Do(func(*chain.Chain) (chain.Update, error) {
		defer l.stir()
		return l.watch.Receive(name, data, l.config.Now())
	})
}

// Alert is [dispute.Watch.Alert], for miners other than [Ledger.Mine]. Call it right
// before each job, and give [Ledger.Raise] what the job earns.
func (l *Ledger) Alert() mining.Alert {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.alert()
}

func (l *Ledger) alert() mining.Alert {
	if l.node != nil {
		return l.node.engine.Alert(l.config.Now())
	}
	if l.watch == nil {
		return mining.Alert{}
	}
	return l.watch.Alert(l.config.Now())
}

// Raise passes on the alert that a hash has earned, if it has. It adds no blocks.
func (l *Ledger) Raise(e mining.Earnings) {
	switch {
	case e.Alert == nil:
	case l.node != nil:
		l.node.step(func(engine *peer.Engine, now time.Time) peer.Output { return engine.Raise(now, e) })
	default:
		l.withWatch(func() { l.watch.Raise(e, l.config.Now()) })
	}
}
