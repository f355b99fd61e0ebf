package index

import (
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
)

// A Mark is a dispute about a block, which need not be in the index.
type Mark struct {
	Ref
	Invalid   bool // a dossier condemns it; otherwise something under it is withheld
	Overruled bool // the index decides this
	// Pardoned is a condemned block that is dismissed. It is in dispute no more, and the
	// mark only keeps its dossier from condemning it again.
	Pardoned bool

	Number int // of its record, which orders marks by age
	Buried int // the depth of the first root block to cover it, once that is pruned
}

type disputes struct {
	marks map[chainhash.Hash]*Mark // also of blocks that are not in the index
	news  []Ref                    // overruled since the last update

	heaviest *Node          // the root block with the most work, disputed or not
	ends     map[*Node]bool // root blocks that have no next one
	// covering is the first block of the heaviest chain that is in a dispute, or nil.
	covering *Node
}

func newDisputes() disputes {
	return disputes{marks: make(map[chainhash.Hash]*Mark), ends: make(map[*Node]bool)}
}

// active returns a block's mark, unless it has none or is pardoned.
func (d *disputes) active(hash chainhash.Hash) *Mark {
	if m := d.marks[hash]; m != nil && !m.Pardoned {
		return m
	}
	return nil
}

func (d *disputes) noteRoot(n *Node) {
	delete(d.ends, n.Prev)
	if d.ends[n] = true; d.heaviest == nil || n.Work.Cmp(d.heaviest.Work) > 0 {
		d.heaviest = n
	}
}

// taints reports whether n is to be left out, given that of the blocks before it.
func (d *disputes) taints(n *Node) bool {
	disputed := func(n *Node) bool { return n != nil && n.disputed }
	m := d.active(n.Hash)
	return (m != nil && !m.Overruled) || disputed(n.Prev) || slices.ContainsFunc(n.named, disputed)
}

// Mark returns that of a block, pardoned or not.
func (x *Index) Mark(hash chainhash.Hash) (Mark, bool) {
	if m := x.disputes.marks[hash]; m != nil {
		return *m, true
	}
	return Mark{}, false
}

// Marks returns all, oldest first.
func (x *Index) Marks() []Mark {
	marks := make([]Mark, 0, len(x.disputes.marks))
	for _, m := range x.disputes.marks {
		marks = append(marks, *m)
	}
	slices.SortFunc(marks, func(a, b Mark) int { return a.Number - b.Number })
	return marks
}

// SetMark begins or changes a dispute, and chooses the best chains again.
func (x *Index) SetMark(m Mark) {
	x.disputes.marks[m.Hash] = &m
	x.reconsider(m.Hash)
	x.release()
}

// EndMark ends one in the same way.
func (x *Index) EndMark(hash chainhash.Hash) {
	delete(x.disputes.marks, hash)
	x.reconsider(hash)
	x.release()
}

func (d *disputes) replaceMarks(marks []Mark) {
	d.marks = make(map[chainhash.Hash]*Mark, len(marks))
	for _, m := range marks {
		d.marks[m.Hash] = &m
	}
}

// Dependents returns the blocks that follow or name a block, directly or not, oldest first.
func (x *Index) Dependents(first *Node) (all []*Node) {
	found := map[*Node]bool{first: true}
	for _, n := range x.nodes[first.number+1:] {
		if found[n.Prev] || slices.ContainsFunc(n.named, func(tip *Node) bool { return found[tip] }) {
			found[n], all = true, append(all, n)
		}
	}
	return all
}
