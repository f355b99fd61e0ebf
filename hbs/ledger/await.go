package ledger

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/shard"
)

// ErrDropped reports that an awaited transaction has left the mempool without a
// block. It wraps the reason. Unless that is a rival spend, another node may
// still mine the transaction.
var ErrDropped = errors.New("ledger: transaction dropped")

// Await waits until a transaction of a held shard is in a best block, and enough
// says yes to its settlement. It waits through reorganisations, and for a
// transaction that has not come yet. It gives up with [ErrDropped] if the
// mempool drops the transaction meanwhile, or when ctx ends. For a coin from another shard,
// await the ID of [hbs.Rules.NewArrival]. That is never given up, as its source offers it again.
//
// It returns [chain.ErrNotHeld] if the ledger holds no shard, or if [Ledger.AddTx] has
// lately said that of the transaction. An id alone does not tell its shard, so on a
// ledger of one branch prefer [Ledger.AwaitTx].
func (l *Ledger) Await(ctx context.Context, id chainhash.Hash, enough func(chain.Settlement) bool) (chain.Settlement, error) {
	return l.await(ctx, id, enough, func() error {
		if !l.Holds(shard.Position{}) {
			return fmt.Errorf("%w: a light client sees no transactions", chain.ErrNotHeld)
		}
		l.mu.Lock()
		defer l.mu.Unlock()
		return l.waiters.turnedAway[id]
	})
}

// AwaitTx is [Ledger.Await] for a transaction that is at hand. It does not wait for
// one that belongs in a shard that is not held, or in none. It does not queue tx.
func (l *Ledger) AwaitTx(ctx context.Context, tx *hbs.Tx, enough func(chain.Settlement) bool) (chain.Settlement, error) {
	if tx == nil {
		return chain.Settlement{}, fmt.Errorf("%w: no transaction", hbs.ErrTxForm)
	}
	return l.await(ctx, tx.ID(), enough, func() error {
		p, err := l.Round().Place(tx)
		if err == nil && !l.Holds(p) {
			return fmt.Errorf("%w: %v belongs in %v", chain.ErrNotHeld, tx.ID(), p)
		}
		return err
	})
}

// await asks hopeless, whenever the transaction is in no best block, why it will not come.
func (l *Ledger) await(ctx context.Context, id chainhash.Hash, enough func(chain.Settlement) bool, hopeless func() error) (chain.Settlement, error) {
	if enough == nil {
		return chain.Settlement{}, errNoFunction
	}
	lost, leave := l.waitFor(id)
	defer leave()
	for {
		changed := l.Changed()
		s, err := l.Settlement(id)
		if err == nil && enough(s) {
			return s, nil
		}
		if errors.Is(err, chain.ErrNotFound) {
			err = hopeless()
		}
		if err != nil {
			return s, err
		}
		select {
		case <-changed:
		case err := <-lost:
			return chain.Settlement{}, err
		case <-ctx.Done():
			return s, context.Cause(ctx)
		}
	}
}

func (l *Ledger) waitFor(id chainhash.Hash) (lost <-chan error, leave func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	own, all := make(chan error, 1), l.waiters.byTx
	all[id] = append(all[id], own)
	return own, func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		if all[id] = slices.DeleteFunc(all[id], func(c chan error) bool { return c == own }); len(all[id]) == 0 {
			delete(all, id)
		}
	}
}

// waiters are the calls that await a transaction. Many may wait at once, so each
// hears of its own loss alone.
type waiters struct {
	byTx map[chainhash.Hash][]chan error
	// turnedAway has the latest refusals of transactions that belong in other shards.
	turnedAway map[chainhash.Hash]error
	order      []chainhash.Hash // of turnedAway, oldest first
}

func newWaiters() waiters {
	return waiters{byTx: make(map[chainhash.Hash][]chan error), turnedAway: make(map[chainhash.Hash]error)}
}

func (w *waiters) follow(change Change) {
	for _, lost := range change.Dropped {
		if id := lost.Tx.ID(); len(w.byTx[id]) > 0 && !lost.Tx.Keyless() {
			w.tell(id, fmt.Errorf("%w: %v: %w", ErrDropped, id, lost.Err))
		}
	}
	if change.Queued != nil {
		delete(w.turnedAway, change.Queued.ID()) // the levels in use have changed
	}
}

func (w *waiters) turnAway(id chainhash.Hash, refusal error) {
	const remembered = 4096
	if w.turnedAway[id] == nil {
		w.order = append(w.order, id)
	}
	if w.turnedAway[id] = refusal; len(w.order) > remembered {
		delete(w.turnedAway, w.order[0])
		w.order = w.order[1:]
	}
	w.tell(id, refusal)
}

func (w *waiters) tell(id chainhash.Hash, err error) {
	for _, lost := range w.byTx[id] {
		select {
		case lost <- err:
		default: // it has been told
		}
	}
}
