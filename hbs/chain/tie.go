package chain

import (
	"bytes"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
)

// TryBreakTie moves to the root chain with the lowest hash among those with the
// most work, so that all nodes that know the same blocks choose the same one.
//
// A tie normally ends with the next block. In a lockstep tree of branch nodes
// there may be none: each side lacks the shards that mine for the other. Call
// it once a round has lasted several intervals, and no sooner, or a
// latecomer with a lucky hash could replace a root block that everyone has seen.
//
// It looks at every known block. The choice outlasts a restart; if the storage
// fails to take it, nothing changes.
func (c *Chain) TryBreakTie() (Update, error) {
	tip := c.trunk.tip()
	lowest := tip
	for _, n := range c.nodes {
		if n.track == c.trunk && n.work == tip.work && !n.disputed && bytes.Compare(n.hash[:], lowest.hash[:]) < 0 {
			lowest = n
		}
	}
	if lowest == tip {
		return Update{}, nil
	}
	if err := c.store.Write(preference(lowest)); err != nil {
		return Update{}, err
	}
	return c.observe(func() { c.chooseAll(lowest) }), nil
}

// BreakTie is [Chain.TryBreakTie] without the error, for storage that cannot fail.
func (c *Chain) BreakTie() Update {
	update, _ := c.TryBreakTie()
	return update
}

// preference is the record of a choice among equals that the order of arrival
// would not give again.
func preference(tip *node) store.Pair { return store.Sealed(store.KeyPreferred.Alone(), tip.hash[:]) }

func (c *Chain) loadPreference() (*node, error) {
	hash, _, err := c.store.GetSealed(store.KeyPreferred.Alone())
	if len(hash) != chainhash.HashSize {
		return nil, err
	}
	return c.index[chainhash.Hash(hash)], nil
}
