package chain

import (
	"fmt"
	"math/big"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/pow"
)

// A far block needs at least this part of the work of a present one.
const leastPart = 16

// Vouch spares the blocks that pass a test from [ErrLowWork], beside those of earlier
// tests. The test must not call the chain. Package dispute sets one for all that is under a
// header with work: the orphan pool is a poor witness to that, since anyone can flush it.
func (c *Chain) Vouch(test func(Ref) bool) { c.vouched = append(c.vouched, test) }

// checkLeastWork keeps anyone from filling the storage with blocks at the target of
// long ago. A merged block is far if its anchor has less work than the best root block
// of a dispute depth ago. The orphans that wait for it count towards its work, so a
// fork that matters is taken once enough of it has come.
//
// A join wants none. It compares chains from their start, and the first to come could
// shut out a better one by raising its own difficulty fast.
func (c *Chain) checkLeastWork(n *index.Node) error {
	recent := c.index.Tip().Depth - c.params.DisputeDepth
	if c.params.Structure != hbs.Merged || c.joining || recent <= 0 || n.Anchor.Work.Cmp(c.index.Trunk()[recent].Work) >= 0 {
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
	if work := n.Header.Work().Add(c.orphans.tally().behind(n.Hash)).Big(); work.Cmp(least) < 0 {
		return fmt.Errorf("%w: %v hashes with those that wait for it, want %v", ErrLowWork, work, least)
	}
	return nil
}

// A workTally adds up the work of orphans. One hash can make a header at every level, each
// with any target that it meets, and counts once.
type workTally struct {
	*orphanage
	counted map[chainhash.Hash]bool
}

func (o *orphanage) tally() workTally { return workTally{o, make(map[chainhash.Hash]bool)} }

// behind returns the work of all orphans that wait for a block, directly or not.
func (t workTally) behind(hash chainhash.Hash) (work pow.Work) {
	for _, entry := range t.waiting[hash] {
		work = work.Add(t.from(entry))
	}
	return work
}

// from returns that of an orphan and those behind it. It counts the evicted too,
// or a cheap run that is larger than the pool could never be accepted.
func (t workTally) from(entry *orphan) pow.Work {
	behind := greater(entry.inherited, t.behind(entry.Hash))
	if m := entry.header.Merged; m != nil {
		if t.counted[m.Work] {
			return behind
		}
		t.counted[m.Work] = true
	}
	return behind.Add(entry.work)
}

func greater(a, b pow.Work) pow.Work {
	if a.Cmp(b) < 0 {
		return b
	}
	return a
}
