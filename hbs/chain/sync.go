package chain

import (
	"fmt"
	"iter"
	"math"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
)

// Locator returns hashes of the best root chain, from its tip back to genesis in
// growing steps, by which a peer's [Chain.After] finds where the two part.
func (c *Chain) Locator() []chainhash.Hash { return c.index.Locator() }

// After yields the best blocks that a peer with this locator may lack, each
// after all that it builds on: round by round, and last those that no root block
// covers yet. Send the peer those that its [Scope] holds or follows.
//
// Of what is pruned it yields the root blocks, whose headers are all that a light
// peer needs. Any other must first pass [Chain.CheckLocator].
//
// To answer in parts, stop after a block at level 0 or above; the peer puts its
// hash first in the next locator. Do not add blocks while iterating.
func (c *Chain) After(locator []chainhash.Hash) iter.Seq[Ref] {
	return c.Inventory(Scope{}, locator, nil)
}

// Inventory is [Chain.After] for a peer that has said more of itself. It leaves out the shards
// that the peer does not follow, and the best blocks up to each of its tips below the root.
//
// It serves the engine: a program that runs a ledger's Node need not call it.
func (c *Chain) Inventory(peer Scope, locator, tips []chainhash.Hash) iter.Seq[Ref] {
	return func(yield func(Ref) bool) {
		reached := make(map[*index.Track]int)
		for _, hash := range tips {
			if n := c.index.Get(hash); n != nil && n.IsBest() {
				reached[n.Track] = n.Length()
			}
		}
		needless := func(t *index.Track) int {
			if !peer.Follows(c.params.Tree, t.Position) {
				return math.MaxInt
			}
			return reached[t]
		}
		c.index.After(c.index.Common(locator), needless, func(n *index.Node) bool { return yield(Ref(n.Ref())) })
	}
}

// CheckLocator returns [ErrPruned] if a peer with this locator lacks blocks that are
// pruned here. Tell it so: it needs another peer, or a snapshot.
//
// It serves the engine: a program that runs a ledger's Node need not call it.
func (c *Chain) CheckLocator(locator []chainhash.Hash) error {
	if !c.index.Common(locator).Extends(c.index.Horizon()) {
		return fmt.Errorf("%w: all up to root height %d", ErrPruned, c.Horizon().Height)
	}
	return nil
}
