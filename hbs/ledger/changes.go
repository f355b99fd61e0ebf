package ledger

import (
	"context"
	"errors"
	"iter"
	"reflect"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/hbs/peer"
)

// A Change is what one call did to a ledger.
type Change struct {
	chain.Update
	// Queued is the transaction that [Ledger.AddTx] put in the mempool, or an arrival, with the
	// proofs that it has there: the one to pass on to peers.
	Queued *hbs.Tx
	// Dropped left the mempool without a block.
	Dropped []mempool.Dropped
	// Replaced is set if a snapshot, or a chain of a narrower hold, has taken the place of a
	// [Node]'s whole chain. Read the state anew.
	Replaced bool
	// Seen is a [Node]'s early word of a coin for a held shard. It is no payment.
	Seen *peer.Sighting
}

func (c Change) moved() bool { return c.Replaced || len(c.Connected)+len(c.Disconnected) > 0 }

// empty goes by reflection, so that it knows whatever an update has.
func (c Change) empty() bool {
	v := reflect.ValueOf(c.Update)
	for i := range v.NumField() {
		if f := v.Field(i); !f.IsZero() && (f.Kind() != reflect.Slice || f.Len() > 0) {
			return false
		}
	}
	return c.Queued == nil && len(c.Dropped) == 0 && !c.Replaced && c.Seen == nil
}

// ErrBehind stands for the changes that a slow reader has missed.
var ErrBehind = errors.New("ledger: the reader fell behind, and changes were lost")

// Changes yields, in order, every change made after Changes returns, until ctx
// ends or the loop does. Range over it once. The loop may call the ledger.
//
// The ledger never waits for a reader. One that is [Config.Backlog] changes behind
// gets [ErrBehind] in place of those that follow. It can then read the state anew
// and go on, though later changes may be part of what it has read.
func (l *Ledger) Changes(ctx context.Context) iter.Seq2[Change, error] {
	type event struct {
		change Change
		err    error
	}
	queue := make(chan event, l.config.Backlog+1) // the last place is for ErrBehind
	behind := false
	leave := l.subscribe(func(change Change) {
		switch {
		case len(queue) < l.config.Backlog:
			queue <- event{change: change}
			behind = false
		case !behind:
			queue <- event{err: ErrBehind}
			behind = true
		}
	})
	ctx, cancel := context.WithCancel(ctx)
	context.AfterFunc(ctx, leave)
	return func(yield func(Change, error) bool) {
		defer cancel()
		for ctx.Err() == nil {
			select {
			case e := <-queue:
				if !yield(e.change, e.err) {
					return
				}
			case <-ctx.Done():
			}
		}
	}
}

// Changed returns a channel that is closed when a best chain next changes. Take
// it before reading the state that it guards.
func (l *Ledger) Changed() <-chan struct{} {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.changed
}

// A reader is called under the lock, and must not block.
type reader func(Change)

func (l *Ledger) subscribe(r reader) (leave func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.readers[&r] = struct{}{}
	return func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		delete(l.readers, &r)
	}
}

func (l *Ledger) publish(change Change) {
	if change.empty() {
		return
	}
	for r := range l.readers {
		(*r)(change)
	}
	l.waiters.follow(change)
	if change.Queued != nil {
		l.arrivals.Add(1)
	}
	if change.moved() {
		l.moves.Add(1)
		close(l.changed)
		l.changed = make(chan struct{})
	}
}
