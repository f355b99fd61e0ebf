package peer

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/internal/refusal"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/shard"
)

// The relay knows where the blocks and transactions that wait have come from. Whatever the
// chain accepts is passed on at that moment, however it came and however long it waited.
type relay struct {
	sources map[chain.Ref]source // by position too, as anyone can relabel a root header as a plain one
	sweepAt int                  // the number of sources at which those of evicted orphans are forgotten
	rumours rumours
	early   earlyTxs
	carried []*hbs.Tx // of the mempool before a snapshot, until the node has caught up
}

func newRelay() relay {
	return relay{sources: make(map[chain.Ref]source), rumours: rumours{byLabel: make(map[label]*rumour)}}
}

// A source is who sent a block.
type source struct {
	from *remote
	// old is set for a block that was fetched to catch up, which peers have long had.
	old bool
}

// A way is how a block has come.
type way bool

const gossiped, fetched way = false, true

func (e *Engine) takeGossip(from *remote, m Message) error {
	b, tx, err := e.decodeItem(m.Data)
	switch {
	case err != nil:
		return err
	case (m.Kind == Header) != (b != nil && len(b.Txs) == 0), b != nil && b.Position != m.Shard:
		return invalid("the item does not belong in the topic of a %v at %v", m.Kind, m.Shard)
	case e.standsIn():
		return nil
	case b != nil:
		_, err := e.takeBlock(from, b, gossiped)
		return err
	}
	if err := e.checkPlace(tx, m.Shard); err != nil {
		return err
	}
	return e.takeTx(from, tx)
}

// checkPlace blames nobody for a wrong level, since those in use change with the round.
func (e *Engine) checkPlace(tx *hbs.Tx, claimed shard.Position) error {
	switch p, err := e.chain.Round().Place(tx); {
	case err != nil:
		return cmp.Or(blame(tx, err), err)
	case p.Level != claimed.Level:
		return hbs.ErrLevel
	case p != claimed:
		return invalid("transaction %v belongs in shard %v, not %v", tx.ID(), p, claimed)
	}
	return nil
}

// takeBlock adds a peer's block or header, and reports whether it is newly stored. The
// only errors are those for which the peer is to blame.
func (e *Engine) takeBlock(from *remote, b *hbs.Block, came way) (stored bool, err error) {
	r, ref := &e.relay, chain.Ref{Hash: b.Hash(), Position: b.Position}
	if e.chain.Has(ref.Hash) {
		return false, nil
	}
	if len(r.sources) >= r.sweepAt {
		maps.DeleteFunc(r.sources, func(ref chain.Ref, _ source) bool { return !e.chain.Waits(ref.Hash) })
		r.sweepAt = 2*len(r.sources) + 1024
	}
	earlier := r.sources[ref]
	waits := earlier.from != nil && e.chain.Waits(ref.Hash)
	r.sources[ref] = source{from, came == fetched && (e.progress.state != Synced || e.isOld(&b.Header))}
	if came == fetched && e.outweighs(from) {
		e.sync.leader = from
	}
	stored, err = e.addBlock(b)
	if e.sync.leader = nil; waits && !stored {
		r.sources[ref] = earlier // a forgery in its name must not take the blame off its sender
	} else if err != nil {
		delete(r.sources, ref)
	}
	if refusal.IsAny(err, chain.ErrLowWork, chain.ErrPruned) && from.greeted && from.Scope.Mode != chain.Light && !e.leads(from.survey.shown) {
		e.surveyChain(from) // it may be this node that is on the wrong fork
	}
	return stored, e.blameForBlock(from, b.Position, err)
}

func (e *Engine) isOld(h *hbs.Header) bool {
	return e.now.Sub(h.Base.Timestamp) > 2*max(e.params.Policy.Interval, pollPeriod(e.params))
}

// addBlock is the way in for every block.
func (e *Engine) addBlock(b *hbs.Block) (stored bool, err error) {
	var update chain.Update
	if e.watch != nil {
		update, err = e.watch.AddBlock(b, e.now)
	} else {
		update, err = e.chain.AddBlock(b, e.now)
	}
	err = e.follow(update, err)
	return b != nil && slices.Contains(update.Accepted, chain.Ref{Hash: b.Hash(), Position: b.Position}), err
}

// follow does all that a change of the chain calls for, and returns the error that came with it.
func (e *Engine) follow(update chain.Update, err error) error {
	e.fail(update.Failure())
	_ = e.check(err)
	change := Change{Update: update}
	if len(update.Connected)+len(update.Disconnected) > 0 {
		var poolErr error
		change.Dropped, poolErr = e.pool.Update(update)
		_ = e.check(errors.Join(poolErr, e.config.Index.Follow(update)))
		e.retryEarlySoon()
		e.followRoots(update)
	}
	if len(update.Accepted)+len(update.Connected)+len(update.Disconnected)+len(update.Missing)+len(update.Refused)+len(update.Overruled) > 0 {
		e.out.Changes = append(e.out.Changes, change)
	}
	e.heraldAll(update)
	for _, ref := range update.Accepted {
		s := e.takeSource(ref)
		if !e.chain.Has(ref.Hash) {
			continue // the chain has pruned since, for a later block of the same call
		}
		if !s.old {
			e.publishBlock(ref, s.from)
			e.noteMiner(ref, s)
		}
		if e.bringsOn(ref, s) {
			e.noteProgress()
		}
	}
	for _, refusal := range update.Refused {
		if from := e.takeSource(refusal.Ref).from; from != nil {
			e.judge(from, e.blameForBlock(from, refusal.Position, refusal.Err))
		}
	}
	if len(update.Missing) > 0 {
		e.wake(missingTimer, gossipLag)
	}
	if e.params.Structure == hbs.Tree && slices.ContainsFunc(update.Connected, func(ref chain.Ref) bool { return ref.Position == root }) {
		e.waitOutTie()
	}
	for _, lost := range change.Dropped {
		if errors.Is(lost.Err, hbs.ErrProofRoot) {
			e.renew(lost.Tx)
		}
	}
	return cmp.Or(e.failed, err)
}

// bringsOn reports whether an accepted block shows that the node is still catching up. Its
// own blocks and lower ones come anyway, and so do new root blocks. If those counted, one
// orphan that never ends its wait would keep the node from ever being synced.
func (e *Engine) bringsOn(ref chain.Ref, s source) bool {
	onTrunk := ref.Position.Level <= 0
	switch {
	case s.from == nil || e.snapshot != nil || e.marksTime(s.from):
		return false
	case e.behind():
		return onTrunk || s.old
	}
	// A hybrid's chain is not weighed, so such a node never knows that it is behind.
	if (!onTrunk && e.params.Structure != hbs.Hybrid) || !e.chain.IsBest(ref.Hash) {
		return false
	}
	h := e.chain.Header(ref.Hash)
	return h != nil && e.isOld(h)
}

// marksTime reports whether a peer's blocks bring the node no nearer to a chain that leads.
func (e *Engine) marksTime(p *remote) bool {
	return e.progress.settled && p.visit.complete && !e.outweighs(p)
}

func (e *Engine) takeSource(ref chain.Ref) source {
	s := e.relay.sources[ref]
	delete(e.relay.sources, ref)
	return s
}

// takeTx queues a peer's transaction. The only errors are those for which the peer is to blame.
func (e *Engine) takeTx(from *remote, tx *hbs.Tx) error {
	return e.queueThen(tx, from, func(err error) error {
		if isEarly(err) {
			e.relay.early.add(&earlyTx{from, TxMessage(root, tx).Data, e.now.Add(earlyPatience)})
		}
		return blame(tx, err)
	})
}

// queue puts a transaction in the mempool and passes it on. One that is there or in a best
// block gives [mempool.ErrKnown]: its witness goes unchecked, so it must not be passed on.
func (e *Engine) queue(tx *hbs.Tx, from *remote) error {
	a, err := e.screen(tx)
	if err != nil {
		return err
	}
	return e.admit(a, tx, from)
}

// screen is the half of queue before the scripts, and admit the other.
func (e *Engine) screen(tx *hbs.Tx) (*mempool.Applicant, error) {
	if e.standsIn() {
		return nil, ErrNotSynced
	}
	a, err := e.pool.Screen(tx)
	if errors.Is(err, hbs.ErrMissingCoin) {
		if proved := e.withKeptProofs(tx); proved != nil {
			a, err = e.pool.Screen(proved)
		}
	}
	if err != nil {
		return nil, e.turnDown(tx, err)
	}
	return a, nil
}

func (e *Engine) admit(a *mempool.Applicant, tx *hbs.Tx, from *remote) error {
	if e.standsIn() {
		return ErrNotSynced
	}
	_, dropped, err := e.pool.Admit(a)
	if err != nil {
		return e.turnDown(tx, err)
	}
	queued, p := e.pool.Tx(tx.ID())
	e.out.Changes = append(e.out.Changes, Change{Queued: queued, Dropped: dropped})
	e.publish(TxMessage(p, queued), tx.ID(), from)
	e.retryEarlySoon() // it may be a parent
	return nil
}

// turnDown returns the mempool's error in the terms of the engine, and counts the work of bad scripts.
func (e *Engine) turnDown(tx *hbs.Tx, err error) error {
	if errors.Is(err, hbs.ErrArrival) && tx.Proof(0) != nil && !e.chain.IsBest(tx.Proof(0).Root()) {
		// The chain has tried a proof of its own, and the sender's fork may have another coin.
		err = fmt.Errorf("%w: %v", hbs.ErrProofRoot, tx.Proof(0).Root())
	}
	if errors.Is(err, hbs.ErrScript) {
		const bytesPerUnit = 8 // a signature has some 80, and takes 100 µs
		e.server.work += work(len(tx.Encode()) / bytesPerUnit)
	}
	return e.check(refusal.Explain(e.chain, tx, err))
}

// withKeptProofs returns nil unless the index has any for tx.
func (e *Engine) withKeptProofs(tx *hbs.Tx) *hbs.Tx {
	proofs, added := make([]*hbs.Proof, len(tx.Msg().TxIn)), false
	for i, in := range tx.Msg().TxIn {
		kept, err := e.config.Index.Proof(in.PreviousOutPoint)
		_ = e.check(err)
		proofs[i], added = cmp.Or(kept, tx.Proof(i)), added || kept != nil
	}
	if proved, err := tx.WithProofs(proofs...); added && err == nil {
		return proved
	}
	return nil
}

// shards yields the open ones of the network, from the top down.
func (e *Engine) shards() iter.Seq[shard.Position] { return e.shardsOf(chain.Scope{}) }

// held yields the node's own.
func (e *Engine) held() iter.Seq[shard.Position] { return e.shardsOf(e.scope) }

func (e *Engine) shardsOf(s chain.Scope) iter.Seq[shard.Position] {
	return func(yield func(shard.Position) bool) {
		if s.Mode == chain.Light || (e.params.Structure == hbs.Hybrid && !yield(shard.Position{Level: hbs.PlainLevel})) {
			return
		}
		for level := range e.openLevels() {
			for p := range s.Held(e.tree, level) {
				if !yield(p) {
					return
				}
			}
		}
	}
}
