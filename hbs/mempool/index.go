package mempool

import (
	"cmp"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/shard"
)

// An index holds the entries by ID, by the coins that they spend, and in the
// order of eviction. It applies no policy.
type index struct {
	entries  map[chainhash.Hash]*entry
	spenders map[wire.OutPoint]*entry
	queues   map[shard.Position]*queue
	crowded  ranking[*queue] // first is the one that must give way when the pool is full
	cost     cost
	share    cost   // of the pool, that each shard can count on
	walks    uint64 // tells the marks of one walk from those of earlier ones
}

func newIndex(share cost) index {
	return index{
		entries:  make(map[chainhash.Hash]*entry),
		spenders: make(map[wire.OutPoint]*entry),
		queues:   make(map[shard.Position]*queue),
		share:    share,
	}
}

type entry struct {
	stored
	position shard.Position
	arrival  uint64
	sigOps   int
	bid
	family bid   // with all its descendants
	claim  claim // zero if it must be worked out again

	parents  []*entry
	children map[*entry]struct{}
	walk     uint64 // the last that came by
	slot
}

// worth is the rate that an eviction would lose. A child can raise its parent's,
// but not lower it: that child goes first.
func (e *entry) worth() float64 { return max(e.rate(), e.family.rate()) }

func (e *entry) before(other *entry) bool {
	if a, b := e.worth(), other.worth(); a != b {
		return a < b
	}
	return e.arrival > other.arrival
}

// A parent always arrives before its children, so this order is one that a block can have.
func byArrival(a, b *entry) int { return cmp.Compare(a.arrival, b.arrival) }

// A queue is the entries of one shard, of which there is at least one.
type queue struct {
	entries   ranking[*entry]
	cost      cost
	overShare bool
	slot
}

func (q *queue) before(other *queue) bool {
	if q.overShare != other.overShare {
		return q.overShare
	}
	return q.entries.first().before(other.entries.first())
}

func (x *index) queued(position shard.Position) []*entry {
	if q := x.queues[position]; q != nil {
		return slices.SortedFunc(slices.Values(q.entries), byArrival)
	}
	return nil
}

// insert adds an entry whose parents are there, and whose children are not.
func (x *index) insert(e *entry) {
	x.entries[e.tx.ID()] = e
	for _, in := range e.tx.Spends() {
		x.spenders[in.PreviousOutPoint] = e
	}
	for _, parent := range e.parents {
		if parent.children == nil {
			parent.children = make(map[*entry]struct{})
		}
		parent.children[e] = struct{}{}
	}
	e.family = e.bid
	q := x.queues[e.position]
	if q == nil {
		q = new(queue)
		x.queues[e.position] = q
	}
	if q.entries.add(e); len(q.entries) == 1 {
		x.crowded.add(q)
	}
	x.resize(q, e.cost)
	x.credit(e, bid.plus)
}

// remove takes out an entry that has no parents, or no children. In the second
// case insert undoes it.
func (x *index) remove(e *entry) {
	x.credit(e, bid.minus)
	delete(x.entries, e.tx.ID())
	for _, in := range e.tx.Spends() {
		delete(x.spenders, in.PreviousOutPoint)
	}
	for _, parent := range e.parents {
		if delete(parent.children, e); len(parent.children) == 0 {
			parent.children = nil
		}
	}
	for child := range e.children {
		child.parents = slices.DeleteFunc(child.parents, func(parent *entry) bool { return parent == e })
	}
	q := x.queues[e.position]
	if len(q.entries) == 1 {
		x.crowded.remove(q)
		delete(x.queues, e.position)
		x.cost -= e.cost
		return
	}
	q.entries.remove(e)
	x.resize(q, -e.cost)
}

func (x *index) resize(q *queue, change cost) {
	x.cost += change
	q.cost += change
	q.overShare = q.cost > x.share
	x.crowded.fix(q)
}

// credit adds e's bid to the families of its ancestors, or takes it away.
func (x *index) credit(e *entry, apply func(family, member bid) bid) {
	for _, ancestor := range x.ancestors(e) {
		ancestor.family = apply(ancestor.family, e.bid)
		q := x.queues[ancestor.position]
		q.entries.fix(ancestor)
		x.crowded.fix(q)
	}
}

// removeFamilies takes out entries with all that depend on them, and returns
// them, parents first.
func (x *index) removeFamilies(heads ...*entry) []*entry {
	gone := x.families(unlimited, heads...)
	slices.SortFunc(gone, byArrival)
	for _, e := range slices.Backward(gone) {
		x.remove(e)
	}
	return gone
}

// release sorts and removes entries whose ancestors are all among them. Their
// other descendants stay.
func (x *index) release(entries []*entry) {
	for _, e := range x.families(unlimited, entries...) {
		e.claim = claim{}
	}
	slices.SortFunc(entries, byArrival)
	for _, e := range entries {
		x.remove(e)
	}
}

// restore undoes any number of calls of removeFamilies.
func (x *index) restore(gone []*entry) {
	for _, e := range slices.SortedFunc(slices.Values(gone), byArrival) {
		x.insert(e)
	}
}
