package chain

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
	lowest := c.index.LowestTie()
	if lowest == c.index.Tip() {
		return Update{}, nil
	}
	return c.outcome(c.blocks.Prefer(lowest))
}

// BreakTie is [Chain.TryBreakTie] without the error, for storage that cannot fail.
func (c *Chain) BreakTie() Update {
	update, _ := c.TryBreakTie()
	return update
}

// HoldBack makes a merged chain slow to give up a shard's best chain for a fork that
// has never been ahead of it. A block that names such a fork is not its own shard's tip
// until the fork gets ahead, or three more blocks are built on it.
//
// A root block is never held back: nodes see different parts of the tree, so any
// wait there would let cheap blocks waste honest root work.
//
// Package dispute calls it. A restart forgets which forks were late.
//
// It serves the engine: a program that runs a ledger's Node need not call it.
func (c *Chain) HoldBack() { c.index.HoldBack() }
