package chain

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/hbs/chain/internal/snapshot"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/shard"
)

// Errors of a join.
var (
	// ErrJoining reports a join that is not finished. Call [Join] to resume it.
	ErrJoining = errors.New("chain: the join from a snapshot is not finished")
	// ErrPiece reports a wrong piece, which no sound peer would have sent.
	ErrPiece = snapshot.ErrPiece
	// ErrUnwanted reports a piece that is not asked for any more. Nobody is to blame.
	ErrUnwanted = snapshot.ErrUnwanted
)

// A Joiner fills storage with a snapshot: what a pruned chain keeps of all up to a
// buried root block. It trusts that block as a light client does, and checks each
// piece against it. Make one with [Join]. It is not safe for concurrent use.
//
//  1. Give it the peers' root headers: [Joiner.Locator] and [Joiner.AddHeader].
//  2. Call [Joiner.Aim].
//  3. Have peers [Chain.Serve] its [Joiner.Requests], and [Joiner.Add] their answers.
//  4. Call [Joiner.Finish] and [Open], add the [Chain.Spares], and fetch the later blocks
//     in the ordinary way.
type Joiner struct {
	roots    *Chain // a light one, whose horizon is the buried block
	old      *Chain // the one to be replaced, or nil
	scope    Scope
	snapshot *snapshot.Snapshot
	aimed    bool
	finished bool
	failure  error // what Finish returns once it is finished
}

var lightScope = Scope{Mode: Light}

// Join starts or resumes a join of the configured scope, in storage that is a
// [Deleter] and has no open chain.
//
// The storage may have a chain of the same network: one that has fallen too far behind,
// or one of another scope. The snapshot then grows beside it, and takes from it all that
// it can. That chain stays whole, and can be opened, until [Joiner.Finish] replaces it.
func Join(rules *hbs.Rules, config Config) (*Joiner, error) {
	if err := config.complete(rules); err != nil {
		return nil, err
	}
	if err := config.checkPrunable(rules); err != nil {
		return nil, err
	}
	storage := backend{config.Storage}
	old := newChain(rules, config, storage)
	if err := old.store.ResumeSwap(nil); err != nil {
		return nil, err
	}
	stored, found, err := old.storedScope()
	if err != nil {
		return nil, err
	}
	switch joining, err := old.isJoining(); {
	case err != nil:
		return nil, err
	case joining || !found:
		return newJoiner(rules, config, storage, nil)
	}
	before := config
	before.Scope = stored
	old = newChain(rules, before, storage)
	if err := old.start(); err != nil {
		return nil, err
	}
	staged, err := old.store.Get(store.StagedKey(store.KeyJoining.Alone()))
	if err != nil {
		return nil, err
	}
	spares, err := old.source().CountSpares()
	if err != nil {
		return nil, err
	}
	if len(staged) == 0 && spares == 0 && old.Horizon() == nil && len(old.index.Recent()) == 0 { // there is nothing to lose
		return newJoiner(rules, config, storage, nil)
	}
	return old.Join(config.Scope)
}

// Join is the function [Join] for a chain that is open. The chain can take blocks and
// answer peers meanwhile, in turn with the joiner, and is of no use after [Joiner.Finish].
// An earlier joiner of this chain ends, and what has come to it stays.
func (c *Chain) Join(scope Scope) (*Joiner, error) {
	config := c.config
	config.Scope = scope
	if err := cmp.Or(config.complete(c.rules), config.checkPrunable(c.rules)); err != nil {
		return nil, err
	}
	if err := c.store.ResumeSwap(nil); err != nil { // of an Abandon that failed
		return nil, err
	}
	if c.joiner != nil {
		c.joiner.finished, c.joiner.failure = true, errFinished
	}
	j, err := newJoiner(c.rules, config, store.Staging(backend{config.Storage}), c)
	if err != nil {
		return nil, err
	}
	c.joiner = j
	if err := j.takeOwnRoots(); err != nil {
		return nil, err
	}
	if !j.isOutweighed() && !j.isMisled() {
		return j, nil
	}
	if err := j.Abandon(); err != nil {
		return nil, err
	}
	return c.Join(scope)
}

// newJoiner takes storage that has no blocks, or has a join. The old chain may be nil.
func newJoiner(rules *hbs.Rules, config Config, storage store.Backend, old *Chain) (*Joiner, error) {
	j := &Joiner{scope: config.Scope, old: old}
	config.Scope, config.PruneDepth = lightScope, 0
	c := newChain(rules, config, storage)
	j.roots, c.joining = c, true
	c.index.ReadOldRootsWith(nil) // their records move when the join ends
	mark := joinMark(j.scope)
	stored, err := c.store.Get(mark.Key)
	if err == nil && !bytes.Equal(stored, mark.Value) {
		err = c.store.Write(mark)
	}
	if err != nil {
		return nil, err
	}
	if err := c.start(); err != nil {
		return nil, err
	}
	var replaced *snapshot.Source
	if old != nil {
		replaced = old.source()
	}
	if j.snapshot, err = snapshot.Open(c.source(), replaced, treeScope{j.scope, rules.Tree()}); err != nil {
		return nil, err
	}
	return j, nil
}

// A treeScope is a scope in one tree.
type treeScope struct {
	scope Scope
	tree  shard.Tree
}

func (s treeScope) Holds(p shard.Position) bool   { return s.scope.Holds(s.tree, p) }
func (s treeScope) Follows(p shard.Position) bool { return s.scope.Follows(s.tree, p) }

// joinMark is the record that a join of a scope is under way.
func joinMark(s Scope) store.Pair {
	return store.Sealed(store.KeyJoining.Alone(), s.appendTo([]byte{1}))
}

func (c *Chain) isJoining() (bool, error) {
	if c.params.Structure != hbs.Merged {
		return false, nil
	}
	record, err := c.store.Get(store.KeyJoining.Alone())
	return len(record) > 0, err
}

// checkJoined gives [ErrJoining] unless the storage is ready for the configured scope.
func (c *Chain) checkJoined() error {
	if c.params.Structure != hbs.Merged {
		return nil
	}
	if err := c.store.ResumeSwap(c.config.checkPrunable(c.rules)); err != nil {
		return err
	}
	if joining, err := c.isJoining(); joining || err != nil {
		return cmp.Or(err, ErrJoining)
	}
	staged, err := c.store.Get(store.StagedKey(store.KeyJoining.Alone()))
	if !bytes.Equal(staged, joinMark(c.config.Scope).Value) {
		return err
	}
	if stored, _, err := c.storedScope(); err != nil || stored != c.config.Scope {
		return cmp.Or(err, ErrJoining)
	}
	return nil
}

// Locator is [Chain.Locator].
func (j *Joiner) Locator() []chainhash.Hash { return j.roots.Locator() }

// Tip returns the best root header so far, or nil.
func (j *Joiner) Tip() *hbs.Header { return j.roots.Tip(root) }

// Vouch gives a joiner the least work of any chain, with [Chain.Vouch] of a test. Without
// it anyone can fill the storage with cheap forks. With it, the first chain to come can shut
// out a better one by raising its own difficulty fast, so weigh a chain whose header gets
// [ErrLowWork], and vouch for it if it is the heavier.
func (j *Joiner) Vouch(test func(Ref) bool) {
	j.roots.Vouch(func(ref Ref) bool { return (j.old != nil && j.old.Has(ref.Hash)) || (test != nil && test(ref)) })
}

// AddHeader is [Chain.AddHeader] of a light chain. It gives [ErrUnwanted] for one that builds
// on a fault which the old chain has found in a shard that is to be held.
func (j *Joiner) AddHeader(h *hbs.Header, now time.Time) (Update, error) {
	if j.finished {
		return Update{}, errFinished
	}
	if j.isRefuted(h) {
		return Update{}, fmt.Errorf("%w: block %v builds on a condemned one", ErrUnwanted, h.Hash())
	}
	return j.roots.AddHeader(h, now)
}

var errFinished = fmt.Errorf("%w: the join is finished", ErrUnwanted)

// Aim takes the latest root block that is buried for the snapshot's. No fork before
// it can be followed afterwards, so first add the headers of all peers.
//
// Call it again, after newer headers, if peers have pruned that block. The logs
// and outlines that have come stay.
func (j *Joiner) Aim() error {
	if j.finished {
		return errFinished
	}
	if err := j.takeOwnRoots(); err != nil {
		return err
	}
	if err := j.roots.prune(index.BurialAge(&j.roots.params)); err != nil {
		return err
	}
	j.aimed = true
	return j.snapshot.TakeOwn(root)
}

// Horizon returns the buried block, or nil if there is none yet.
func (j *Joiner) Horizon() *hbs.Header { return j.roots.Horizon() }

// Requests returns up to 256 pieces that can be asked for at once, and none before
// [Joiner.Aim] or when all have come. Each piece that is added may lead to more.
func (j *Joiner) Requests() (requests []Request) {
	if j.aimed && !j.finished {
		for _, piece := range j.snapshot.Requests() {
			requests = append(requests, Request{piece})
		}
	}
	return requests
}

// Add checks a peer's answer to a request, and stores it in one write. Only [ErrPiece]
// is the sender's fault, and after it nothing has changed.
func (j *Joiner) Add(r Request, piece []byte) error {
	if !j.aimed || j.finished {
		return fmt.Errorf("%w: %v", ErrUnwanted, r)
	}
	return j.snapshot.Add(r.piece, piece)
}

// Finish makes the storage that of a chain whose horizon is the buried block, or that
// has no blocks if none is buried yet. It gives [ErrJoining] while anything is missing,
// and if the old chain has pruned past that block, has more work on another fork, or has
// meanwhile found a fault under the snapshot.
//
// Only then does it delete the chain that was there. Its blocks that build on the
// snapshot are set aside as [Chain.Spares]. If it fails or is cut off, the next [Open]
// finds the old chain or the new one, whole.
func (j *Joiner) Finish() error {
	switch {
	case j.finished:
		return j.failure
	case !j.aimed || len(j.Requests()) > 0:
		return ErrJoining
	case j.old != nil:
		return j.replaceOld()
	}
	return j.end(j.roots, j.plan)
}

func (j *Joiner) plan(s *store.Swap) error {
	return j.snapshot.Plan(s, store.Identity(owner(j.roots.rules, j.scope)))
}

// Abandon deletes all that has come, and leaves the chain that was in the storage as it
// is. Call it to start again when a better chain forks off before the buried block.
func (j *Joiner) Abandon() error {
	if j.finished {
		return errFinished
	}
	c, remove := j.roots, (*store.Swap).Remove
	if j.old != nil {
		c, remove = j.old, (*store.Swap).Unstage
	}
	err := j.end(c, func(s *store.Swap) error { return j.roots.blocks.AllKeys(func(keys ...[]byte) { remove(s, keys...) }) })
	j.failure = cmp.Or(err, errFinished)
	return err
}

func (j *Joiner) end(c *Chain, plan func(*store.Swap) error) error {
	s := c.store.NewSwap()
	if err := plan(s); err != nil {
		return err
	}
	// From here on the storage may have changed, whatever is returned.
	j.finished, j.failure, c.joiner = true, s.Commit(), nil
	return j.failure
}
