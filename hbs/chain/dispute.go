package chain

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
)

// A Dispute is a block that the chain keeps off its best chains, with all that
// builds on it, although it has not seen it break a rule in a shard that it holds.
type Dispute struct {
	Ref
	// Invalid is set if a dossier condemns it. Otherwise something under it is withheld.
	Invalid bool
	// Overruled is set while the chain follows it all the same, since it would otherwise
	// be the dispute depth behind the heaviest root chain. Without that limit, one shard
	// with no honest holder could undo any depth of root chain.
	Overruled bool
}

func disputeOf(m index.Mark) Dispute { return Dispute{Ref(m.Ref), m.Invalid, m.Overruled} }

// Condemn judges a dossier and, if it shows a fault, puts the last header of its
// path that the chain has accepted in dispute for good: or the first, if it has
// none. Pass the dossier on only then, and only to those who follow that header.
//
// It returns [ErrKnown] for a block that is condemned already, [ErrPruned] for a path
// that starts behind the horizon, and otherwise the reason of any verdict but [Invalid].
//
// It serves the engine: a program that runs a ledger's Node need not call it.
func (c *Chain) Condemn(d *hbs.Dossier) (Ref, Update, error) {
	anchor, err := c.court.CheckPath(d)
	if err != nil {
		return Ref{}, Update{}, err
	}
	// Under a fault in an anchor the path may well go on through good blocks.
	sound, _ := c.court.Anchored(d.Path, anchor)
	for i, h := range slices.Backward(d.Path[:sound]) {
		n := c.index.Get(h.Hash())
		if m, _ := c.index.Mark(h.Hash()); m.Invalid && (i == 0 || n != nil || m.Buried > 0) {
			return Ref(m.Ref), Update{}, fmt.Errorf("%w: %v is condemned", ErrKnown, m.Hash)
		}
		if n != nil && i+1 < len(d.Path) && h.Base.PrevBlock == d.Path[i+1].Hash() {
			return Ref{}, Update{}, fmt.Errorf("%w: the fault is under a block before %v", ErrKnown, n.Hash)
		}
		if n != nil {
			own, err := c.index.HeaderOf(n)
			if err != nil {
				return Ref{}, Update{}, err
			}
			nearer := *d
			nearer.Path = append([]*hbs.Header{own}, d.Path[i+1:]...)
			d, anchor = &nearer, n.Anchor
			break
		}
	}
	top := d.Path[0]
	ref := Ref{top.Hash(), top.Position}
	if err := c.checkWorthStoring(top); err != nil {
		return Ref{}, Update{}, err
	}
	d, reason := c.court.Judge(d, anchor)
	if d == nil {
		return Ref{}, Update{}, reason
	}
	encoded, err := d.Encode()
	if err != nil {
		return Ref{}, Update{}, fmt.Errorf("%w: %s", ErrUnusable, err.Error())
	}
	update, err := c.outcome(c.blocks.Mark(index.Mark{Ref: index.Ref(ref), Invalid: true}, encoded))
	return ref, update, err
}

// checkWorthStoring wants the work of a block on a header that the chain follows,
// since a dossier has none of its own.
func (c *Chain) checkWorthStoring(h *hbs.Header) error {
	if !c.Follows(h.Position) {
		return fmt.Errorf("%w: %v", ErrNotHeld, h.Position)
	}
	if c.Has(h.Hash()) {
		return nil
	}
	if err := c.index.CheckHorizon(h); err != nil || c.config.AssumeWork {
		return err
	}
	if !c.Worked(h) || h.CheckWork() != nil {
		return fmt.Errorf("%w: its first header lacks the work of a block", ErrUnusable)
	}
	return nil
}

// Doubt puts a followed block in dispute until [Chain.Dismiss], since something
// under it is withheld. The chain need not have it yet. The note, which says what,
// replaces any earlier one and is kept for [Chain.Note].
//
// It serves the engine: a program that runs a ledger's Node need not call it.
func (c *Chain) Doubt(ref Ref, note []byte) (Update, error) {
	if n := c.index.Get(ref.Hash); n != nil && (n.IsGenesis() || refOf(n) != ref) {
		return Update{}, fmt.Errorf("%w: %v is no block at %v", hbs.ErrPosition, ref.Hash, ref.Position)
	}
	switch m, _ := c.index.Mark(ref.Hash); {
	case c.params.Structure != hbs.Merged:
		return Update{}, fmt.Errorf("%w: only the merged structure has disputes", hbs.ErrParams)
	case !c.Follows(ref.Position):
		return Update{}, fmt.Errorf("%w: %v", ErrNotHeld, ref.Position)
	case m.Invalid:
		return Update{}, nil
	}
	return c.outcome(c.blocks.Mark(index.Mark{Ref: index.Ref(ref)}, note))
}

// Note reads what was given to [Chain.Doubt].
//
// It serves the engine: a program that runs a ledger's Node need not call it.
func (c *Chain) Note(hash chainhash.Hash) ([]byte, error) {
	if m, ok := c.index.Mark(hash); !ok || m.Invalid {
		return nil, fmt.Errorf("%w: a doubt about %v", ErrNotFound, hash)
	}
	note, err := c.blocks.Evidence(hash)
	return bytes.Clone(note), err
}

// Dismiss ends a block's dispute, if it has one: when what was withheld has come,
// or an operator accepts the damage. The blocks that it frees count as first seen
// now, or their miner would win every tie. No dossier condemns the block again.
func (c *Chain) Dismiss(hash chainhash.Hash) (Update, error) {
	m, ok := c.index.Mark(hash)
	if !ok || m.Pardoned {
		return Update{}, nil
	}
	return c.outcome(c.blocks.Dismiss(m))
}

// Disputes returns all that have not ended, oldest first.
func (c *Chain) Disputes() []Dispute {
	var all []Dispute
	for _, m := range c.index.Marks() {
		if !m.Pardoned {
			all = append(all, disputeOf(m))
		}
	}
	return all
}

// Dispute returns that of one block, if it has one of its own.
func (c *Chain) Dispute(hash chainhash.Hash) (Dispute, bool) {
	if m, ok := c.index.Mark(hash); ok && !m.Pardoned {
		return disputeOf(m), true
	}
	return Dispute{}, false
}

// Disputed reports whether a dispute keeps an accepted block off the best chains:
// its own, or that of a block that it follows or names.
func (c *Chain) Disputed(hash chainhash.Hash) bool {
	n := c.index.Get(hash)
	return n != nil && n.Disputed()
}

// Dependents returns the accepted blocks that follow or name a block, directly or
// not, oldest first.
func (c *Chain) Dependents(hash chainhash.Hash) []Ref {
	if n := c.index.Get(hash); n != nil {
		return refsOf(c.index.Dependents(n))
	}
	return nil
}

// Buried reports whether a followed block is past doubt. More best root blocks than the
// dispute depth must cover it. They must also lead every undisputed chain without it by
// that depth, or have grown by one and a half times that depth since they became best: depth
// alone is not enough, since a private fork can have it and lead by one block.
//
// It serves the engine: a program that runs a ledger's Node need not call it.
func (c *Chain) Buried(hash chainhash.Hash) bool { return c.index.Buried(c.index.Get(hash)) }

// Confirmations counts the best root blocks that cover a followed block.
func (c *Chain) Confirmations(hash chainhash.Hash) int {
	return c.index.Confirmations(c.index.Get(hash))
}

// Dossier reads the one that condemned a block.
func (c *Chain) Dossier(hash chainhash.Hash) (*hbs.Dossier, error) { return c.blocks.Dossier(hash) }
