package chain

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/shard"
)

var errNarrowed = errors.New("this chain has been narrowed, so use the one that took its place")

// Narrow deletes all that a hold below the chain's own does not need, but for disputes, and returns
// the chain of that hold. This one then gives [ErrStorage], and its orphans are forgotten. It needs a
// merged chain that leaves no shard out and has no joiner, in storage that is a [Deleter].
//
// It reads each body that it deletes. If it fails or is cut off, the storage has the old
// chain or the new one, whole, and [StoredScope] says which.
func (c *Chain) Narrow(hold shard.Position) (*Chain, error) {
	config := c.config
	config.Hold = hold
	if err := cmp.Or(config.complete(c.rules), config.checkPrunable(c.rules)); err != nil {
		return nil, err
	}
	switch {
	case !c.rules.Tree().Contains(c.config.Hold, hold) || config.Without.Len() > 0:
		return nil, fmt.Errorf("%w: a chain that holds %s cannot narrow to %v", hbs.ErrParams, c.config.describe(), hold)
	case c.joiner != nil:
		return nil, ErrJoining
	}
	if err := c.store.ResumeSwap(nil); err != nil { // of an Abandon that failed
		return nil, err
	}
	plan := c.store.NewSwap()
	if err := c.blocks.PlanNarrowing(plan, treeScope{config.Scope, c.rules.Tree()}); err != nil {
		return nil, err
	}
	plan.Put(store.Identity(owner(c.rules, config.Scope)))
	err := plan.Commit()
	if c.store.Retire(errNarrowed); err != nil {
		return nil, err
	}
	return Open(c.rules, config)
}

// StoredScope returns that of the chain in the configured storage, or else of an unfinished
// join there. For new storage it returns the configured one.
func StoredScope(rules *hbs.Rules, config Config) (Scope, error) {
	if err := config.complete(rules); err != nil {
		return Scope{}, err
	}
	c := newChain(rules, config, backend{config.Storage})
	if err := c.store.ResumeSwap(config.checkPrunable(rules)); err != nil {
		return Scope{}, err
	}
	scope, found, err := c.storedScope()
	if err != nil || !found {
		return config.Scope, err
	}
	_, err = c.store.ReadIfAny(store.KeyJoining.Alone(), func(r *codec.Reader) {
		if r.Byte(); len(r.Rest()) > 0 { // the first releases did not say
			scope = readScope(r)
		}
	})
	return scope, err
}

// A Volume is how much one shard has added to the chain. Of one that is only followed, the
// chain knows no bodies.
type Volume struct {
	Shard                  shard.Position
	Blocks, Txs            int // the second with coinbases
	HeaderBytes, BodyBytes int
}

// Volumes returns what a root block is the first to cover, itself too, for each followed shard
// that has a part in it. It gives [ErrNotFound] for any other block, and [ErrPruned] for an old one.
func (c *Chain) Volumes(rootBlock chainhash.Hash) (volumes []Volume, _ error) {
	top := c.index.Get(rootBlock)
	switch {
	case top == nil || top.IsGenesis() || top.Ref().Position != root:
		return nil, c.notFound("root block", rootBlock)
	case top.IsPruned():
		return nil, fmt.Errorf("%w: block %v", ErrPruned, rootBlock)
	}
	for t := range c.index.Tracks() {
		v := Volume{Shard: t.Position}
		for n, before := top.Covered(t), top.Prev.Covered(t); n != before && n.HeaderOrNil() != nil; n = n.Own() {
			header, _ := n.Header.Encode() // it has passed CheckCommitment
			if v.Blocks, v.HeaderBytes = v.Blocks+1, v.HeaderBytes+len(header); !c.Holds(t.Position) {
				continue
			}
			bytes, txs, err := c.blocks.BodySize(n)
			if err != nil {
				return nil, err
			}
			v.BodyBytes, v.Txs = v.BodyBytes+bytes, v.Txs+txs
		}
		if v.Blocks > 0 {
			volumes = append(volumes, v)
		}
	}
	return volumes, nil
}
