package ledger

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
	"github.com/hbslib/go-hbs/hbs/internal/refusal"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/hbs/peer"
)

// Config sets a ledger up. Only Now is required.
type Config struct {
	// Chain has the scope and the storage. The ledger keeps its index of coins in
	// the same storage, under keys that start with the byte 0xff.
	Chain chain.Config
	Pool  mempool.Config
	// Disputes, if set, has a merged ledger pass all blocks through a [dispute.Watch]; see
	// [Ledger.Watch]. Without it, a ledger of one branch follows invalid and withheld blocks
	// of all other shards, and [Ledger.Warning] says so. A [Node]
	// has disputes either way, and this tunes them. Its Notify is called under the ledger's lock.
	Disputes *dispute.Config
	// KeepRewards, if set, is a script whose rewards are kept as by [Ledger.KeepRewards],
	// but only while this field names it.
	KeepRewards []byte
	// Now is the clock, such as [time.Now]. It is called under the ledger's lock.
	Now func() time.Time
	// Backlog is how many changes a reader of [Ledger.Changes] may be behind. It
	// defaults to 4,096.
	Backlog int
}

// A Ledger is one node's blocks and waiting transactions. Make one with [Open].
// It is safe for concurrent use. Treat the blocks, headers and changes that go
// in or come out as read-only.
type Ledger struct {
	rules  *hbs.Rules
	config Config

	// These let a miner see that its block is out of date without taking the lock.
	moves, arrivals atomic.Uint64
	scopes          atomic.Pointer[scopes]

	stirred chan struct{}
	// node is set if the ledger is a [Node]'s, whose engine then makes all changes.
	node *Node

	mu      sync.Mutex
	watch   *dispute.Watch[string] // or nil
	chain   *chain.Chain
	pool    *mempool.Pool
	index   *index
	changed chan struct{}
	readers map[*reader]struct{}
	waiters waiters
}

// Open returns the ledger in the configured storage, or starts one there. If the
// storage has a chain but no index of coins, Open reads its blocks to make one.
func Open(rules *hbs.Rules, config Config) (*Ledger, error) {
	l, err := newLedger(rules, config)
	if err != nil {
		return nil, err
	}
	if l.chain, err = chain.Open(rules, l.config.Chain); err != nil {
		return nil, err
	}
	if l.pool, err = mempool.New(l.chain, config.Pool); err != nil {
		return nil, err
	}
	if config.Disputes != nil {
		if l.watch, err = dispute.New[string](l.chain, *config.Disputes, config.Now()); err != nil {
			return nil, err
		}
	}
	if err := l.openIndex(l.chain, l.config.Chain.Storage); err != nil {
		return nil, err
	}
	for b, err := range l.chain.Spares() {
		if err == nil {
			_, err = l.AddBlock(b)
		}
		if errors.Is(err, chain.ErrStorage) {
			return nil, err
		}
	}
	if err := l.deliver(); err != nil {
		return nil, err
	}
	return l, nil
}

// newLedger returns one that has no chain yet.
func newLedger(rules *hbs.Rules, config Config) (*Ledger, error) {
	const maxBacklog = 1 << 20
	if config.Now == nil {
		return nil, fmt.Errorf("%w: a ledger needs a clock, such as time.Now", hbs.ErrParams)
	}
	if config.Backlog < 0 || config.Backlog > maxBacklog {
		return nil, fmt.Errorf("%w: a backlog of %d, want 0 to %d", hbs.ErrParams, config.Backlog, maxBacklog)
	}
	config.Backlog = cmp.Or(config.Backlog, 4096)
	if config.Chain.Storage == nil {
		config.Chain.Storage = new(chain.Memory)
	}
	l := &Ledger{
		rules: rules, config: config, stirred: make(chan struct{}, 1),
		changed: make(chan struct{}), readers: make(map[*reader]struct{}), waiters: newWaiters(),
	}
	l.scopes.Store(&scopes{config.Chain.Scope, chain.Scope{Hold: config.Chain.Hold, Without: config.Chain.Without}})
	return l, nil
}

// openIndex gives the ledger the index of a chain, which keeps the rewards that any earlier one did.
func (l *Ledger) openIndex(c *chain.Chain, storage chain.Storage) error {
	x := &index{chain: c, storage: storage, pruning: l.config.Chain.PruneDepth > 0, kept: make(map[scriptHash]bool)}
	if l.forgetsRewards() && len(l.config.KeepRewards) > 0 {
		x.kept[sha256.Sum256(l.config.KeepRewards)] = false
	}
	if err := x.loadKept(); err != nil {
		return err
	}
	// An index that pruning keeps from catching up fails only the queries that need it.
	if err := x.catchUp(); errors.Is(err, chain.ErrStorage) || errors.Is(err, chain.ErrMismatch) {
		return err
	}
	if l.index != nil {
		for _, script := range slices.SortedFunc(maps.Keys(l.index.kept), compareScripts) {
			if !l.index.kept[script] {
				continue
			}
			if err := x.keep(script); err != nil {
				return err
			}
		}
	}
	l.index = x
	return x.keepProofs()
}

// AddBlock is [chain.Chain.AddBlock] at the ledger's time. With disputes, or if the
// storage fails, a change may come with an error.
func (l *Ledger) AddBlock(b *hbs.Block) (Change, error) {
	if l.node != nil {
		return l.node.change(func(e *peer.Engine, now time.Time) (peer.Output, error) { return e.AddBlock(now, b) })
	}
	return l.Do(func(c *chain.Chain) (chain.Update, error) {
		if l.watch != nil {
			defer l.stir()
			return l.watch.AddBlock(b, l.config.Now())
		}
		return c.AddBlock(b, l.config.Now())
	})
}

// AddTx is [mempool.Pool.Add]. A transaction that is queued or in a best block
// already gives [mempool.ErrKnown], so it is safe to send a payment again.
// Scripts run without the ledger's lock, so calls from several goroutines use as many cores.
func (l *Ledger) AddTx(tx *hbs.Tx) (Change, error) {
	if l.node != nil {
		return l.node.addTx(tx)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	var dropped []mempool.Dropped
	a, err := l.screen(tx)
	if err == nil {
		l.runUnlocked(a)
		_, dropped, err = l.pool.Admit(a)
	}
	if err != nil {
		if err = refusal.Explain(l.chain, tx, err); errors.Is(err, chain.ErrNotHeld) {
			l.waiters.turnAway(tx.ID(), err)
		}
		return Change{}, err
	}
	change := Change{Dropped: dropped}
	change.Queued, _ = l.pool.Tx(tx.ID())
	l.publish(change)
	return change, nil
}

func (l *Ledger) screen(tx *hbs.Tx) (*mempool.Applicant, error) {
	a, err := l.pool.Screen(tx)
	if !errors.Is(err, hbs.ErrMissingCoin) {
		return a, err
	}
	proved, failure := l.index.withKeptProofs(tx)
	if failure != nil || proved == tx {
		return nil, cmp.Or(failure, err)
	}
	return l.pool.Screen(proved)
}

// runUnlocked lets go of the lock for as long as an applicant's scripts take.
func (l *Ledger) runUnlocked(a *mempool.Applicant) {
	if a.HasScripts() {
		l.mu.Unlock()
		defer l.mu.Lock()
		a.RunScripts()
	}
}

// Do runs a call that may change the chain, such as [chain.Chain.TryBreakTie]. The
// mempool, the index and the subscribers then follow its update, even if it comes
// with an error. The call must not use the ledger or keep the chain, and with
// disputes it must add no block.
//
// With [chain.ErrStorage] the chain may have changed and the mempool not.
func (l *Ledger) Do(call func(*chain.Chain) (chain.Update, error)) (Change, error) {
	if call == nil {
		return Change{}, errNoFunction
	}
	if l.node != nil {
		return l.node.change(func(e *peer.Engine, now time.Time) (peer.Output, error) { return e.Do(now, call) })
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	update, err := call(l.chain)
	if failure := update.Failure(); failure != nil && !errors.Is(err, chain.ErrStorage) {
		err = errors.Join(err, failure)
	}
	change := Change{Update: update}
	if change.moved() {
		var poolErr error
		change.Dropped, poolErr = l.pool.Update(update)
		if failure := errors.Join(poolErr, l.index.follow(update)); failure != nil {
			err = errors.Join(err, failure)
		}
	}
	l.publish(change)
	if failure := l.deliver(); failure != nil {
		err = errors.Join(err, failure)
	}
	return change, err
}

// deliver queues the arrivals that are due from one held shard to another, each as a change of its own.
func (l *Ledger) deliver() error {
	queued, dropped, err := l.pool.Deliver()
	for _, tx := range queued {
		l.publish(Change{Queued: tx, Dropped: dropped})
		dropped = nil
	}
	return err
}

// View runs queries on one state of the chain and the mempool, and returns their
// error. They must not change or keep the two, or use the ledger, which waits.
func (l *Ledger) View(queries func(*chain.Chain, *mempool.Pool) error) error {
	if queries == nil {
		return errNoFunction
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	return queries(l.chain, l.pool)
}

var errNoFunction = fmt.Errorf("%w: no function to call", hbs.ErrParams)
