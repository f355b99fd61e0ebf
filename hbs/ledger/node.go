package ledger

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/shard"
)

// NodeConfig sets a node up. Now and Random are required.
type NodeConfig struct {
	Config
	// Random seeds the node's choices, and must be unpredictable: use crypto/rand.Reader.
	Random io.Reader
	// First, Snapshot and NoDisputes are those of [peer.Config]. Set First on a node that
	// dials nobody, or it waits ten seconds for peers before it mines.
	First, Snapshot, NoDisputes bool
	// Budget is that of [peer.Config]. The node also keeps the branch of each wallet that it has
	// opened, and any shard in which one has money until that is swept.
	Budget peer.Budget
	// Notify, if set, is told of what is worth a line in a log, and Record of each change
	// once it is stored. Both are called under the ledger's lock.
	Notify func(peer.Event)
	Record func(Change)

	// Transport, if set, takes the place of [Node.Serve]. Name is then what it calls this node.
	Transport Transport
	Name      string
}

// A Transport carries a node's messages in a way of its own, with its own gossip, and can
// find a node by its name. It calls [Node.Connect], [Node.Deliver], [Node.Wrote] and
// [Node.Disconnect]. Its methods are called under the ledger's lock, and must not wait.
type Transport interface {
	Send(peer.Envelope)
	Publish(peer.Publication)
	Drop(peer.Drop)
}

// A Node is a ledger with a [peer.Engine]: it keeps in sync with its peers, answers them,
// and passes on all that is added to it. Make one with [OpenNode], and keep [Node.Run]
// running. It is safe for concurrent use.
type Node struct {
	*Ledger
	name      string
	first     bool
	budgeted  bool
	notify    func(peer.Event)
	transport Transport
	failed    chan struct{} // closed at a failure of the storage
	clock     chan struct{} // is full while a goroutine keeps the time

	// Under the ledger's lock.
	engine  *peer.Engine
	failure error
	due     time.Time     // at which Run wakes
	synced  chan struct{} // closed while it is
	asking  map[peer.Ticket]chan<- peer.Result
	stakes  []*stake // of its wallets
	links   *links   // nil with another transport
}

// OpenNode returns the node in the configured storage, or starts one there. It has no
// peers yet. A merged node runs disputes unless it is told not to.
func OpenNode(rules *hbs.Rules, config NodeConfig) (*Node, error) {
	l, err := newLedger(rules, config.Config)
	if err != nil {
		return nil, err
	}
	if config.Random == nil {
		return nil, fmt.Errorf("%w: a node needs a source of randomness, such as crypto/rand.Reader", hbs.ErrParams)
	}
	var seed [32 + 16]byte
	if _, err := io.ReadFull(config.Random, seed[:]); err != nil {
		return nil, fmt.Errorf("ledger: reading the node's seed: %w", err)
	}
	n := &Node{
		Ledger: l, name: cmp.Or(config.Name, hex.EncodeToString(seed[32:])), first: config.First, notify: config.Notify, transport: config.Transport,
		failed: make(chan struct{}), clock: make(chan struct{}, 1), synced: make(chan struct{}), asking: make(map[peer.Ticket]chan<- peer.Result),
	}
	if l.node = n; n.transport == nil {
		n.links = newLinks()
		n.transport = n.links
	}
	engine := peer.Config{
		Chain: l.config.Chain, Pool: config.Pool, Name: n.name, Random: rand.NewChaCha8([32]byte(seed[:])), Index: engineIndex{l},
		First: config.First, Snapshot: config.Snapshot, NoDisputes: config.NoDisputes, Dials: config.Transport != nil, HandOutScripts: true,
	}
	engine.Budget, n.budgeted = config.Budget, config.Budget.BytesPerDay > 0
	engine.Budget.Needs = func() []shard.Position {
		if config.Budget.Needs == nil {
			return n.walletsNeed()
		}
		return append(n.walletsNeed(), config.Budget.Needs()...)
	}
	if config.Disputes != nil {
		engine.Disputes = *config.Disputes
	}
	if n.engine, err = peer.Open(rules, engine, config.Now()); err != nil {
		return nil, err
	}
	if config.Record != nil {
		l.subscribe(config.Record)
	}
	if err := n.step((*peer.Engine).Tick).Err; err != nil {
		return nil, err
	}
	return n, nil
}

// Name returns what peers know the node by.
func (n *Node) Name() string { return n.name }

// Run keeps the node's time until ctx ends or the storage fails, and returns the cause. Run it once.
func (n *Node) Run(ctx context.Context) error { return n.keepTime(ctx, nil).Err }

// keepTime ticks the engine until a result comes, unless another caller does so. A question
// therefore ends even if Run has not begun, or has returned.
func (n *Node) keepTime(ctx context.Context, result <-chan peer.Result) peer.Result {
	timer := time.NewTimer(0)
	defer timer.Stop()
	var due <-chan time.Time
	var stirred <-chan struct{}
	for turn := n.clock; ; {
		select {
		case turn <- struct{}{}:
			defer func() { <-n.clock }()
			turn, due, stirred = nil, timer.C, n.stirred
			continue
		case <-due:
		case <-stirred:
		case r := <-result:
			return r
		case <-n.failed:
			return peer.Result{Err: n.failure}
		case <-ctx.Done():
			return peer.Result{Err: context.Cause(ctx)}
		}
		n.step(func(e *peer.Engine, now time.Time) peer.Output {
			out := e.Tick(now)
			n.due, _ = e.Deadline()
			timer.Reset(n.due.Sub(now))
			return out
		})
	}
}

// Status says how the node stands to its network, and who its peers are.
func (n *Node) Status() peer.Status {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.engine.Status()
}

// Thin is [peer.Engine.Thin].
func (n *Node) Thin(enough int) []peer.ThinShard {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.engine.Thin(enough)
}

// Synced returns a channel that is closed once the node is synced. It can fall behind
// again, so take the channel anew each time.
func (n *Node) Synced() <-chan struct{} {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.synced
}

// Connect is for a [Transport], and is [peer.Engine.Connect].
func (n *Node) Connect(name string, addr netip.Addr) {
	n.step(func(e *peer.Engine, now time.Time) peer.Output { return e.Connect(now, name, addr) })
}

// Disconnect is for a [Transport], and is [peer.Engine.Disconnect].
func (n *Node) Disconnect(name string) {
	n.step(func(e *peer.Engine, now time.Time) peer.Output { return e.Disconnect(now, name) })
}

// Wrote is for a [Transport], and is [peer.Engine.Wrote].
func (n *Node) Wrote(to string, bytes int) {
	n.step(func(e *peer.Engine, now time.Time) peer.Output { return e.Wrote(now, to, bytes) })
}

// Deliver is for a [Transport], and is [peer.Engine.Receive]. If the message is gossip
// to be passed on as it is, Deliver says so and does not publish it.
func (n *Node) Deliver(from string, m peer.Message) (relay bool) {
	n.stepWith(func(e *peer.Engine, now time.Time) peer.Output { return e.Receive(now, from, m) }, func(out *peer.Output, _ error) {
		out.Publish = slices.DeleteFunc(out.Publish, func(p peer.Publication) bool {
			same := p.Kind == m.Kind && bytes.Equal(p.Data, m.Data)
			relay = relay || same
			return same
		})
	})
	return relay
}

// DeliverReply is for a [Transport], and is [peer.Engine.ReceiveReply]. A node catches up
// much faster through it than through [Node.Deliver].
func (n *Node) DeliverReply(from string, serial uint64, frames [][]byte) {
	n.step(func(e *peer.Engine, now time.Time) peer.Output { return e.ReceiveReply(now, from, serial, frames) })
}

// step makes one call of the engine, and does all that its output asks for.
func (n *Node) step(call func(*peer.Engine, time.Time) peer.Output) peer.Output {
	return n.stepWith(call, func(*peer.Output, error) {})
}

// stepWith runs the checks of a call without the lock, which is how payments use all cores. It
// shows look the call's output and then that of each check, with its error, before acting on it.
func (n *Node) stepWith(call func(*peer.Engine, time.Time) peer.Output, look func(*peer.Output, error)) peer.Output {
	first := n.locked(func(e *peer.Engine, now time.Time) peer.Output {
		out := call(e, now)
		look(&out, nil)
		return out
	})
	for checks := first.Checks; len(checks) > 0; {
		checks[0].Run()
		checks = append(checks[1:], n.locked(func(e *peer.Engine, now time.Time) peer.Output {
			out, err := e.Resume(now, checks[0])
			look(&out, err)
			return out
		}).Checks...)
	}
	return first
}

// locked makes one call of the engine, and does all that its output asks for but the checks.
func (n *Node) locked(call func(*peer.Engine, time.Time) peer.Output) peer.Output {
	n.mu.Lock()
	defer n.mu.Unlock()
	out := call(n.engine, n.config.Now())
	n.chain, n.pool = n.engine.Chain(), n.engine.Pool()
	n.followScopes()
	for _, e := range out.Send {
		n.transport.Send(e)
	}
	for _, p := range out.Publish {
		n.transport.Publish(p)
	}
	for _, d := range out.Drop {
		n.transport.Drop(d)
	}
	for _, change := range out.Changes {
		n.publish(Change(change))
	}
	for _, r := range out.Results {
		if asker := n.asking[r.Ticket]; asker != nil {
			asker <- r
			delete(n.asking, r.Ticket)
		}
	}
	for i := 0; i < len(out.Events) && n.notify != nil; i++ {
		n.notify(out.Events[i])
	}
	n.followState(out.State)
	if out.Err != nil && n.failure == nil {
		n.failure = out.Err
		close(n.failed)
	}
	if due, ok := n.engine.Deadline(); ok && due.Before(n.due) {
		n.due = due
		n.stir()
	}
	return out
}

func (n *Node) followState(state peer.State) {
	select {
	case <-n.synced:
		if state != peer.Synced {
			n.synced = make(chan struct{})
			n.moves.Add(1) // which ends a miner's search
		}
	default:
		if state == peer.Synced {
			close(n.synced)
		}
	}
}

// change is step for a call that returns what it has done itself, which comes first.
func (n *Node) change(call func(*peer.Engine, time.Time) (peer.Output, error)) (change Change, err error) {
	out := n.step(func(e *peer.Engine, now time.Time) (out peer.Output) {
		out, err = call(e, now)
		return out
	})
	if len(out.Changes) > 0 {
		change = Change(out.Changes[0])
	}
	return change, err
}

func (n *Node) addTx(tx *hbs.Tx) (change Change, err error) {
	var checking, done bool
	n.stepWith(func(e *peer.Engine, now time.Time) (out peer.Output) {
		out, err = e.AddTx(now, tx)
		return out
	}, func(out *peer.Output, resumed error) {
		if checking {
			err = resumed
		}
		if checking = errors.Is(err, peer.ErrChecking); checking || done {
			return
		}
		if done = true; len(out.Changes) > 0 {
			change = Change(out.Changes[0])
		}
		if errors.Is(err, chain.ErrNotHeld) {
			n.waiters.turnAway(tx.ID(), err)
		}
	})
	return change, err
}

// engineIndex is a ledger's index as its engine sees it, always under the lock.
type engineIndex struct{ l *Ledger }

func (x engineIndex) Open(c *chain.Chain, storage chain.Storage) error {
	return x.l.openIndex(c, storage)
}
func (x engineIndex) Follow(update chain.Update) error             { return x.l.index.follow(update) }
func (x engineIndex) Proof(coin wire.OutPoint) (*hbs.Proof, error) { return x.l.index.keptProof(coin) }

func (x engineIndex) Page(script []byte, number int) (coins []wire.OutPoint, more bool, err error) {
	index, hash := x.l.index, sha256.Sum256(script)
	if err := index.catchUp(); err != nil {
		return nil, false, err
	}
	pages, entries, err := index.head(hash)
	if more = number < int(pages); more {
		entries, err = index.page(hash, uint32(number))
	} else {
		entries = append(entries, index.recentRewards(hash)...)
	}
	for entry := range slices.Chunk(entries, outPointSize) {
		coins = append(coins, outPointOf(entry))
	}
	return coins, more, err
}
