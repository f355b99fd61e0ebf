package hbs

import (
	"bytes"
	"cmp"
	"slices"
	"time"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/segment"
)

// CheckHeader reports whether h is what a miner had to make of this round and
// lineage. It is one of the steps of validation, which package chain runs in
// this order:
//
//	Header.CheckCommitment, Header.CheckWork, Block.CheckBody   on their own
//	Round.CheckHeader, Round.CheckBlock                          in a round
//	anchors, coins, Block.CheckLogs and scripts                  in a history
func (r *Round) CheckHeader(h *Header, l Lineage, now time.Time) error {
	if h == nil {
		return ErrEncoding.with("no header")
	}
	want, err := r.inherit(h.Position, h.Seed, l)
	if err != nil {
		return err
	}
	if err := cmp.Or(r.rules.CheckChainID(h), r.rules.variant.checkInherited(h, want)); err != nil {
		return err
	}
	switch latest := now.Add(r.rules.params.MaxFuture).Unix(); {
	case h.Base.PrevBlock != want.Base.PrevBlock:
		return ErrPrevious.with("%v, want %v", h.Base.PrevBlock, want.Base.PrevBlock)
	case h.Base.Bits != want.Base.Bits:
		return ErrTarget.with("%08x, want %08x", h.Base.Bits, want.Base.Bits)
	case h.time() <= r.median:
		return ErrTimeTooOld.with("%d, want after %d", h.time(), r.median)
	case h.time() > latest && r.rules.variant.timed(h.Position.Level):
		return ErrTimeTooNew.with("%d, want at most %d", h.time(), latest)
	case r.plain:
		return nil
	}
	if err := r.checkExtension(h, want, l); err != nil {
		return err
	}
	// This comes last, so that a chain can excuse it in what the first release stored.
	if start := r.windowStart(h.Position); h.time() < start {
		return ErrTimeWarp.with("%d, want at least %d (%w)", h.time(), start, ErrTimeTooOld)
	}
	return nil
}

func (r *Round) checkExtension(h, want *Header, l Lineage) error {
	children := len(r.rules.Tree().Children(h.Position))
	plainKnown := l.Plain != nil || r.rules.params.Structure != Hybrid
	switch {
	case h.Anchor != want.Anchor:
		return ErrAnchor.with("%v, want %v", h.Anchor, want.Anchor)
	case h.Height != want.Height:
		return ErrHeight.with("%d, want %d", h.Height, want.Height)
	case h.Minted != want.Minted:
		return ErrReward.with("%d satoshis minted so far, want %d", h.Minted, want.Minted)
	case !h.Schedule.Equal(want.Schedule):
		return ErrSchedule.with("%v, want %v", h.Schedule, want.Schedule)
	case len(h.Children) != children:
		return ErrLink.with("%d children, want %d", len(h.Children), children)
	case len(h.Tally) != len(want.Tally):
		return ErrTally.with("%d levels, want %d", len(h.Tally), len(want.Tally))
	case h.Tally[0].Blocks != want.Tally[0].Blocks+1:
		return ErrTally.with("%d blocks, want %d", h.Tally[0].Blocks, want.Tally[0].Blocks+1)
	case plainKnown && h.Plain != want.Plain:
		return ErrTally.with("%+v for the plain blocks, want %+v", h.Plain, want.Plain)
	case l.Children == nil && children > 0: // the lineage does not show them
		return r.checkClosedLevels(h)
	}
	return r.checkChildren(h, want, l)
}

func (r *Round) checkChildren(h, want *Header, l Lineage) error {
	switch err := r.nameChildren(want, l); {
	case err != nil:
		return err
	case !slices.Equal(h.Children, want.Children):
		return ErrLink.with("%v, want %v", h.Children, want.Children)
	case !slices.Equal(h.Tally[1:], want.Tally[1:]):
		return ErrTally.with("%+v below this shard, want %+v", h.Tally[1:], want.Tally[1:])
	case h.Beacon != want.Beacon:
		return ErrBeacon.with("%x, want %x", h.Beacon, want.Beacon)
	}
	return nil
}

// CheckBlock checks the body of a block whose header has passed: its weight,
// the places of its transactions, its tally and its coinbase's tag. It returns
// the fees that the coinbase claims, which the transactions must pay exactly.
func (r *Round) CheckBlock(b *Block, previous *Header) (fees segment.Satoshi, err error) {
	if b == nil {
		return 0, ErrEncoding.with("no block")
	}
	if err := b.checkTxsMade(); err != nil {
		return 0, err
	}
	if weight, limit := b.Weight(), r.rules.params.MaxWeight; weight > limit {
		return 0, ErrWeight.with("the block weighs %d, want at most %d", weight, limit)
	}
	coinbase := b.Txs[0]
	if tag := coinbaseTag(b.Position, r.heightOf(&b.Header)); !bytes.HasPrefix(coinbase.msg.TxIn[0].SignatureScript, tag) {
		return 0, ErrCoinbase.with("its script does not start with %x, for its position and height", tag)
	}
	if _, marked := coinbase.Level(); r.rules.params.Spend == HomeShard {
		err = r.checkRewards(b, previous)
	} else if marked {
		err = r.checkLevel(coinbase, b.Position.Level)
	}
	if err != nil {
		return 0, err
	}
	if err := r.CheckPlace(b.Position, b.Txs[1:]...); err != nil {
		return 0, err
	}
	if !b.isPlain() {
		var before difficulty.Tally
		if previous != nil {
			before = previous.Tally
		}
		if added, want := b.Tally.Sub(before), b.Totals(); len(added) == 0 || added[0] != want {
			return 0, ErrTally.with("it does not add this block's %+v", want)
		}
	}
	return coinbase.sample.Value - r.subsidyOf(&b.Header, previous), nil
}
