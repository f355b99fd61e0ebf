package chain

import (
	"bytes"
	"fmt"
	"maps"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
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

// A mark is a dispute with the number of its record.
type mark struct {
	Dispute
	number int
	buried int // the depth of the first root block to cover it, once that is pruned
	// pardoned is a condemned block that is dismissed. It is in dispute no more, and the
	// mark only keeps its dossier from condemning it again.
	pardoned bool
}

type disputes struct {
	marks   map[chainhash.Hash]*mark // also of blocks that are not in the index
	records int
	news    []Ref // overruled since the last update

	heaviest *node          // the root block with the most work, disputed or not
	ends     map[*node]bool // root blocks that have no next one
	// covering is the first block of the heaviest chain that is in a dispute, or nil.
	covering *node
}

func newDisputes() disputes {
	return disputes{marks: make(map[chainhash.Hash]*mark), ends: make(map[*node]bool)}
}

// active returns a block's mark, unless it has none or is pardoned.
func (d *disputes) active(hash chainhash.Hash) *mark {
	if m := d.marks[hash]; m != nil && !m.pardoned {
		return m
	}
	return nil
}

// inOrder returns all marks, oldest first.
func (d *disputes) inOrder() []*mark {
	return slices.SortedFunc(maps.Values(d.marks), func(a, b *mark) int { return a.number - b.number })
}

func (d *disputes) noteRoot(n *node) {
	delete(d.ends, n.prev)
	if d.ends[n] = true; d.heaviest == nil || n.work.Cmp(d.heaviest.work) > 0 {
		d.heaviest = n
	}
}

// taints reports whether n is to be left out, given that of the blocks before it.
func (d *disputes) taints(n *node) bool {
	disputed := func(n *node) bool { return n != nil && n.disputed }
	m := d.active(n.hash)
	return (m != nil && !m.Overruled) || disputed(n.prev) || slices.ContainsFunc(n.named, disputed)
}

// Condemn judges a dossier and, if it shows a fault, puts the last header of its
// path that the chain has accepted in dispute for good: or the first, if it has
// none. Pass the dossier on only then, and only to those who follow that header.
//
// It returns [ErrKnown] for a block that is condemned already, [ErrPruned] for a path
// that starts behind the horizon, and otherwise the reason of any verdict but [Invalid].
func (c *Chain) Condemn(d *hbs.Dossier) (Ref, Update, error) {
	anchor, err := c.checkPath(d)
	if err != nil {
		return Ref{}, Update{}, err
	}
	// Under a fault in an anchor the path may well go on through good blocks.
	sound, _ := c.anchored(d.Path, anchor)
	for i, h := range slices.Backward(d.Path[:sound]) {
		n := c.index[h.Hash()]
		if m := c.disputes.marks[h.Hash()]; m != nil && m.Invalid && (i == 0 || n != nil || m.buried > 0) {
			return m.Ref, Update{}, fmt.Errorf("%w: %v is condemned", ErrKnown, m.Hash)
		}
		if n != nil && i+1 < len(d.Path) && h.Base.PrevBlock == d.Path[i+1].Hash() {
			return Ref{}, Update{}, fmt.Errorf("%w: the fault is under a block before %v", ErrKnown, n.hash)
		}
		if n != nil {
			nearer := *d
			nearer.Path = append([]*hbs.Header{n.header}, d.Path[i+1:]...)
			d, anchor = &nearer, n.anchor
			break
		}
	}
	top := d.Path[0]
	ref := Ref{top.Hash(), top.Position}
	if err := c.checkWorthStoring(top); err != nil {
		return Ref{}, Update{}, err
	}
	j, d := c.judge(d, anchor)
	if j.Verdict != Invalid {
		return Ref{}, Update{}, j.Reason
	}
	encoded, err := d.Encode()
	if err != nil {
		return Ref{}, Update{}, fmt.Errorf("%w: %s", ErrUnusable, err.Error())
	}
	update, err := c.mark(Dispute{Ref: ref, Invalid: true}, store.Sealed(store.KeyDossier.Hash(ref.Hash), encoded))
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
	if err := c.checkHorizon(h); err != nil || c.config.AssumeWork {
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
func (c *Chain) Doubt(ref Ref, note []byte) (Update, error) {
	if n := c.index[ref.Hash]; n != nil && (n.header == nil || n.ref() != ref) {
		return Update{}, fmt.Errorf("%w: %v is no block at %v", hbs.ErrPosition, ref.Hash, ref.Position)
	}
	switch m := c.disputes.marks[ref.Hash]; {
	case c.params.Structure != hbs.Merged:
		return Update{}, fmt.Errorf("%w: only the merged structure has disputes", hbs.ErrParams)
	case !c.Follows(ref.Position):
		return Update{}, fmt.Errorf("%w: %v", ErrNotHeld, ref.Position)
	case m != nil && m.Invalid:
		return Update{}, nil
	}
	return c.mark(Dispute{Ref: ref}, store.Sealed(store.KeyDossier.Hash(ref.Hash), note))
}

// Note reads what was given to [Chain.Doubt].
func (c *Chain) Note(hash chainhash.Hash) ([]byte, error) {
	if m := c.disputes.marks[hash]; m == nil || m.Invalid {
		return nil, fmt.Errorf("%w: a doubt about %v", ErrNotFound, hash)
	}
	note, _, err := c.store.GetSealed(store.KeyDossier.Hash(hash))
	return bytes.Clone(note), err
}

// Dismiss ends a block's dispute, if it has one: when what was withheld has come,
// or an operator accepts the damage. The blocks that it frees count as first seen
// now, or their miner would win every tie. No dossier condemns the block again.
func (c *Chain) Dismiss(hash chainhash.Hash) (Update, error) {
	m := c.disputes.active(hash)
	if m == nil {
		return Update{}, nil
	}
	pardon := *m
	pardon.pardoned = true
	ch := store.Change{Batch: []store.Pair{preference(c.trunk.tip()), pardon.record()}}
	if !m.Invalid {
		ch.Batch[1], ch.Deleted = endedRecord(m.number), [][]byte{store.KeyDossier.Hash(hash)}
	}
	if err := c.store.Apply(&ch); err != nil {
		return Update{}, err
	}
	if *m = pardon; !m.Invalid {
		delete(c.disputes.marks, hash)
	}
	return c.observe(func() { c.reconsider(hash) }), nil
}

func (c *Chain) mark(d Dispute, evidence store.Pair) (Update, error) {
	m := &mark{Dispute: d, number: c.disputes.records}
	if old := c.disputes.marks[d.Hash]; old != nil {
		m.number, m.Overruled, m.buried = old.number, old.Overruled, old.buried
	}
	if err := c.store.Write(evidence, m.record()); err != nil {
		return Update{}, err
	}
	c.disputes.marks[d.Hash], c.disputes.records = m, max(c.disputes.records, m.number+1)
	return c.observe(func() { c.reconsider(d.Hash) }), nil
}

// Disputes returns all that have not ended, oldest first.
func (c *Chain) Disputes() []Dispute {
	var all []Dispute
	for _, m := range c.disputes.inOrder() {
		if !m.pardoned {
			all = append(all, m.Dispute)
		}
	}
	return all
}

// Dispute returns that of one block, if it has one of its own.
func (c *Chain) Dispute(hash chainhash.Hash) (Dispute, bool) {
	if m := c.disputes.active(hash); m != nil {
		return m.Dispute, true
	}
	return Dispute{}, false
}

// Disputed reports whether a dispute keeps an accepted block off the best chains:
// its own, or that of a block that it follows or names.
func (c *Chain) Disputed(hash chainhash.Hash) bool {
	n := c.index[hash]
	return n != nil && n.disputed
}

// Dependents returns the accepted blocks that follow or name a block, directly or
// not, oldest first.
func (c *Chain) Dependents(hash chainhash.Hash) (refs []Ref) {
	first := c.index[hash]
	if first == nil {
		return nil
	}
	found := map[*node]bool{first: true}
	for _, n := range c.nodes[first.number+1:] {
		if found[n.prev] || slices.ContainsFunc(n.named, func(tip *node) bool { return found[tip] }) {
			found[n], refs = true, append(refs, n.ref())
		}
	}
	return refs
}
