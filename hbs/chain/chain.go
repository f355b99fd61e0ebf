package chain

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/blockdb"
	"github.com/hbslib/go-hbs/hbs/chain/internal/coins"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/hbs/chain/internal/judge"
	"github.com/hbslib/go-hbs/hbs/chain/internal/orphans"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/shard"
)

// A Chain is one node's view of a network. Make one with [Open]. It is not safe
// for concurrent use, not even by queries alone.
//
// It keeps the headers that it is given and hands them out again, so treat every
// header that goes in or comes out, also as part of a block, as read-only.
type Chain struct {
	rules  *hbs.Rules
	params hbs.Params
	config Config
	scheme scheme

	store     *store.Store
	index     *index.Index
	blocks    *blockdb.DB
	orphans   *orphans.Pool
	validator *coins.Validator
	court     judge.Court

	joining  bool             // it has the root headers of a [Joiner]
	joiner   *Joiner          // that is to replace it, or nil
	prunedAt *index.Node      // the root tip when the chain was last pruned
	nameable func(Ref) bool   // see [Chain.NameOnly]
	vouched  []func(Ref) bool // see [Chain.Vouch]
	unread   error            // see [Chain.Header]
	// faults has the shard at fault under some condemned blocks, since a dossier is long.
	faults map[chainhash.Hash]shard.Position
}

// AddBlock validates and stores a block. Of a shard that the chain follows but
// does not hold, it takes the header. A block without transactions stands for its
// header, and so gives [ErrNeedBody] in a held shard.
//
// A block that builds on unknown ones is no error: it waits, and the update
// lists what is missing. After an error nothing has changed, but that the chain
// may have pruned. It does that first, so an update's blocks can be read until the next call.
func (c *Chain) AddBlock(b *hbs.Block, now time.Time) (Update, error) {
	if b == nil {
		return Update{}, fmt.Errorf("%w: no block", hbs.ErrEncoding)
	}
	if !c.Holds(b.Position) || len(b.Txs) == 0 {
		return c.AddHeader(&b.Header, now)
	}
	return c.add(&b.Header, b, now)
}

// AddHeader is [Chain.AddBlock] for a shard that the chain follows but does not hold.
func (c *Chain) AddHeader(h *hbs.Header, now time.Time) (Update, error) {
	switch {
	case h == nil:
		return Update{}, fmt.Errorf("%w: no header", hbs.ErrEncoding)
	case c.Holds(h.Position):
		return Update{}, fmt.Errorf("%w: %v", ErrNeedBody, h.Position)
	case !c.rules.Has(h.Position):
		return Update{}, fmt.Errorf("%w: %v is not in this network", hbs.ErrPosition, h.Position)
	case !c.Follows(h.Position):
		return Update{}, fmt.Errorf("%w: %v", ErrNotHeld, h.Position)
	}
	return c.add(h, nil, now)
}

// add takes a header, and in a held shard the block that has it.
func (c *Chain) add(h *hbs.Header, b *hbs.Block, now time.Time) (Update, error) {
	if err := c.unread; err != nil {
		c.unread = nil
		return Update{}, fmt.Errorf("reading an old root block: %w", err)
	}
	ref := index.Ref{Hash: h.Hash(), Position: h.Position}
	if c.index.Get(ref.Hash) != nil {
		return Update{}, fmt.Errorf("%w: %v", ErrKnown, ref.Hash)
	}
	if tip := c.index.Tip(); c.config.PruneDepth > 0 && tip != c.prunedAt {
		if err := c.prune(c.config.PruneDepth); err != nil {
			return Update{}, fmt.Errorf("pruning: %w", err)
		}
		c.prunedAt = tip
	}

	a := orphans.Arrival{Ref: ref, Header: h, Block: b}
	if !c.config.ShareHeaders {
		a = copied(a)
	}
	err := c.checkHeaderAlone(a.Header)
	if err == nil && b != nil {
		err = c.checkBodyAlone(a.Block)
	}
	var update Update
	if err == nil {
		err = c.accept(a, now, &update)
	}
	if err != nil {
		return Update{}, fmt.Errorf("block %v at %v: %w", ref.Hash, ref.Position, err)
	}
	for i := 0; i < len(update.Accepted); i++ { //nolint:intrange // the list grows as orphans are accepted
		for _, orphan := range c.orphans.Release(update.Accepted[i].Hash) {
			if c.Has(orphan.Hash) {
				continue // a relabelled copy
			}
			if err := c.accept(orphan, now, &update); err != nil {
				update.Refused = append(update.Refused, Refusal{Ref(orphan.Ref), err})
			}
		}
	}
	return c.report(update), nil
}

// copied parts a header from its block, so that keeping it keeps no transactions.
func copied(a orphans.Arrival) orphans.Arrival {
	header := *a.Header
	if a.Header = &header; a.Block != nil {
		a.Block = &hbs.Block{Header: header, Txs: slices.Clone(a.Block.Txs)}
	}
	return a
}

// checkHeaderAlone and checkBodyAlone run the checks that need no other block. Only after
// them is it certain that this data is the block with this hash, and no forgery in its name.
func (c *Chain) checkHeaderAlone(h *hbs.Header) error {
	if err := cmp.Or(h.CheckCommitment(), c.rules.CheckChainID(h)); err != nil || c.config.AssumeWork {
		return err
	}
	return h.CheckWork()
}

func (c *Chain) checkBodyAlone(b *hbs.Block) error {
	if weight := b.Weight(); weight > c.params.MaxWeight {
		return fmt.Errorf("%w: the block weighs %d, want at most %d", hbs.ErrWeight, weight, c.params.MaxWeight)
	}
	return b.CheckBody()
}

// accept stores and indexes a block if it is valid, or makes it wait.
func (c *Chain) accept(a orphans.Arrival, now time.Time, update *Update) error {
	n, missing, err := c.index.Link(a.Header, a.Hash)
	if err != nil {
		return err
	}
	if len(missing) > 0 {
		c.orphans.Add(a, missing[0])
		update.Missing = append(update.Missing, exported(missing)...)
		return nil
	}
	lineage := c.index.Lineage(n)
	if err := n.Anchor.Round.CheckHeader(a.Header, lineage, now); err != nil {
		return err
	}
	if err := c.checkLeastWork(n); err != nil {
		return err
	}
	b := a.Block
	var plain difficulty.Totals
	var records []store.Pair
	if b != nil {
		if lineage.Peaks, err = c.scheme.peaks(n.Prev); err != nil {
			return err
		}
		if err := c.storedLedger(b.Position, n.Anchor, n.Prev, c.index.PastOf(n)).CheckBody(b, lineage); err != nil {
			return err
		}
		if records = c.scheme.records(n, b, lineage.Peaks); n.IsPlain() {
			plain = b.Totals()
		}
	}
	if err := n.Open(plain); err != nil {
		return err
	}
	if err := c.blocks.Save(n, b, plain, records); err != nil {
		return err
	}
	c.orphans.Remove(n.Ref())
	if !c.joining { // it may take long to hear from all peers
		c.index.SetClock(now)
	}
	c.index.Insert(n)
	update.Accepted = append(update.Accepted, refOf(n))
	return nil
}

// prune moves the horizon up to the last root block of an age, as far as is safe.
func (c *Chain) prune(age int) error {
	before := c.index.Horizon()
	err := c.blocks.Prune(age)
	if c.index.Horizon() != before {
		c.orphans.RemoveIf(func(a orphans.Arrival) bool { return c.index.CheckHorizon(a.Header) != nil })
	}
	return err
}
