package chain

import (
	"fmt"
	"math/big"
	"slices"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
)

// A far block needs at least this part of the work of a present one.
const leastPart = 16

// Vouch spares the blocks that pass a test from [ErrLowWork], beside those of earlier
// tests. The test must not call the chain. Package dispute sets one for all that is under a
// header with work: the orphan pool is a poor witness to that, since anyone can flush it.
//
// It serves the engine: a program that runs a ledger's Node need not call it.
func (c *Chain) Vouch(test func(Ref) bool) { c.vouched = append(c.vouched, test) }

// checkLeastWork keeps anyone from filling the storage with blocks at the target of
// long ago. A merged block is far if its anchor has less work than the best root block
// of a dispute depth ago. A line of orphans that waits for it counts towards its work, so a
// fork that matters is taken once enough of it has come.
//
// A join wants none before [Joiner.Vouch].
func (c *Chain) checkLeastWork(n *index.Node) error {
	recent := c.index.Tip().Depth - c.params.DisputeDepth
	if c.params.Structure != hbs.Merged || (c.joining && c.vouched == nil) || recent <= 0 || n.Anchor.Work.Cmp(c.index.Trunk()[recent].Work) >= 0 {
		return nil
	}
	if slices.ContainsFunc(c.vouched, func(test func(Ref) bool) bool { return test(refOf(n)) }) {
		return nil
	}
	bits, inUse := c.Round().Target(n.Track.Position.Level)
	if !inUse {
		bits, _ = n.Anchor.Round.Target(n.Track.Position.Level)
	}
	target, _ := bits.Target() // a round's are valid
	least := new(big.Int).Div(target.Work().Big(), big.NewInt(leastPart))
	if work := n.Header.Work().Add(c.orphans.WorkBehind(n.Hash)).Big(); work.Cmp(least) < 0 {
		return fmt.Errorf("%w: %v hashes with those that wait for it, want %v", ErrLowWork, work, least)
	}
	return nil
}
