package routing

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/hbslib/go-hbs/shard"
)

// deadAfter is the number of receipts a peer must miss in a row to be taken
// for dead.
const deadAfter = 2

// A Peer is a node of the network. ID is any identity that the transport
// authenticates.
type Peer[ID comparable] struct {
	ID   ID
	Addr netip.Addr

	// Hold is the node's place: it holds every shard on a branch through it.
	Hold shard.Position
}

// DefaultHold returns the place of a minimal full node with the given identity.
func DefaultHold(tree shard.Tree, id []byte) shard.Position { return tree.Leaf(shard.KeyOf(id)) }

// A Table is a bounded set of peers, ordered by the shard prefix they share
// with its owner. It has a bucket for each sibling of a shard on the way from
// the root to the owner's hold, one for each child of that hold, one for peers
// with the same hold and one for peers above it.
//
// Make one with [NewTable]. It is not safe for concurrent use.
type Table[ID comparable] struct {
	config   TableConfig
	self     Peer[ID]
	branch   branch // of self.Hold
	buckets  []bucket[ID]
	bucketOf map[ID]int
	inRange  map[netip.Prefix]int
}

type bucket[ID comparable] struct {
	shard     shard.Position
	firstLeaf int         // below shard
	entries   []entry[ID] // oldest first
}

type entry[ID comparable] struct {
	Peer[ID]
	firstLeaf int // below Hold
	misses    int // receipts missed in a row, up to deadAfter
}

// NewTable returns an empty table for the node self, whose Addr is not used.
func NewTable[ID comparable](self Peer[ID], config TableConfig) (*Table[ID], error) {
	config, err := config.withDefaults()
	if err = cmp.Or(err, checkShard(ErrArgument, "hold", config.Tree, self.Hold)); err != nil {
		return nil, err
	}
	t := &Table[ID]{config: config, self: self, branch: branchOf(config.Tree, self.Hold)}
	// The root names the bucket of all peers above, and the own hold that of
	// its equals. The buckets come out sorted.
	t.buckets = append(t.buckets, bucket[ID]{})
	for _, parent := range config.Tree.Branch(self.Hold) {
		for _, child := range config.Tree.Children(parent) {
			if child == self.Hold || !config.Tree.Contains(child, self.Hold) {
				t.buckets = append(t.buckets, bucket[ID]{shard: child, firstLeaf: firstLeaf(config.Tree, child)})
			}
		}
	}
	room := min(t.Cap(), 256) // a wide tree's table is mostly empty
	t.bucketOf, t.inRange = make(map[ID]int, room), make(map[netip.Prefix]int, room)
	return t, nil
}

// Self returns the owner of the table.
func (t *Table[ID]) Self() Peer[ID] { return t.self }

// Len returns the number of peers.
func (t *Table[ID]) Len() int { return len(t.bucketOf) }

// Cap returns the greatest number of peers that the table can have. For a leaf
// of a binary tree it is L + 1 buckets.
func (t *Table[ID]) Cap() int { return len(t.buckets) * t.config.BucketSize }

// Add enters a peer, or updates its address and hold and takes it for alive.
//
// Old peers are kept over new ones, so a flood of identities displaces nobody;
// only a peer that a [Router] has found dead gives way. Add returns
// [ErrBucketFull] or [ErrRangeFull] if there is no room. After an error the
// table is unchanged.
func (t *Table[ID]) Add(p Peer[ID]) error {
	if err := checkShard(ErrArgument, "hold", t.config.Tree, p.Hold); err != nil {
		return err
	}
	if p.ID == t.self.ID {
		return fmt.Errorf("%w: peer is the table's owner, want another node", ErrArgument)
	}
	block, err := t.config.rangeOf(p.Addr)
	if err != nil {
		return err
	}
	added := entry[ID]{Peer: p, firstLeaf: firstLeaf(t.config.Tree, p.Hold)}
	index := t.bucketFor(&added)
	b := &t.buckets[index]

	// Find all who must give way before removing any.
	leaving := make([]ID, 0, 2)
	if len(b.entries) >= t.config.BucketSize {
		e := yielding(b.entries, p.ID, nil)
		if e == nil {
			return fmt.Errorf("%w: %d peers for shard %v, want fewer", ErrBucketFull, len(b.entries), b.shard)
		}
		leaving = append(leaving, e.ID)
	}
	if count := t.inRange[block]; count >= t.config.MaxPerRange {
		e := t.yieldingIn(block, p.ID)
		if e == nil {
			return fmt.Errorf("%w: %d in %v, want fewer", ErrRangeFull, count, block)
		}
		leaving = append(leaving, e.ID)
	}
	for _, id := range append(leaving, p.ID) {
		t.Remove(id)
	}

	if b.entries == nil {
		b.entries = make([]entry[ID], 0, t.config.BucketSize)
	}
	b.entries = append(b.entries, added)
	t.bucketOf[p.ID] = index
	if block.IsValid() {
		t.inRange[block]++
	}
	return nil
}

// Remove takes a peer out and reports whether it was there.
func (t *Table[ID]) Remove(id ID) bool {
	e := t.find(id)
	if e == nil {
		return false
	}
	if block := t.rangeOf(e); t.inRange[block] > 1 {
		t.inRange[block]--
	} else {
		delete(t.inRange, block)
	}
	b := &t.buckets[t.bucketOf[id]]
	b.entries = slices.DeleteFunc(b.entries, func(e entry[ID]) bool { return e.ID == id })
	delete(t.bucketOf, id)
	return true
}

// Peer returns the peer with an identity.
func (t *Table[ID]) Peer(id ID) (Peer[ID], bool) {
	if e := t.find(id); e != nil {
		return e.Peer, true
	}
	return Peer[ID]{}, false
}

// Peers returns all peers, bucket by bucket from the root down.
func (t *Table[ID]) Peers() []Peer[ID] { return t.Holders(shard.Position{}) }

// Holders returns the peers that hold a shard, in the order of [Table.Peers].
// They are the node's neighbours for gossip within that shard.
func (t *Table[ID]) Holders(target shard.Position) []Peer[ID] {
	if !t.config.Tree.Has(target) {
		return nil
	}
	var peers []Peer[ID]
	branch := branchOf(t.config.Tree, target)
	for _, b := range t.buckets {
		for _, e := range b.entries {
			if _, holds := branch.meet(e.Hold.Level, e.firstLeaf); holds {
				peers = append(peers, e.Peer)
			}
		}
	}
	return peers
}

// Vacancies returns the shards whose buckets have a free place or a dead peer:
// where peer discovery should look next. The root stands for nodes whose hold
// is above the owner's, or is the root.
func (t *Table[ID]) Vacancies() []shard.Position {
	var shards []shard.Position
	for _, b := range t.buckets {
		if len(b.entries) < t.config.BucketSize || yielding(b.entries, t.self.ID, nil) != nil {
			shards = append(shards, b.shard)
		}
	}
	return shards
}

// bucketFor returns the index of the bucket where e belongs.
func (t *Table[ID]) bucketFor(e *entry[ID]) int {
	var name shard.Position
	if depth, _ := t.branch.meet(e.Hold.Level, e.firstLeaf); depth < e.Hold.Level {
		name, _ = t.config.Tree.Ancestor(e.Hold, depth+1)
	} else if e.Hold == t.self.Hold {
		name = e.Hold
	}
	index, _ := slices.BinarySearchFunc(t.buckets, name, func(b bucket[ID], p shard.Position) int { return b.shard.Compare(p) })
	return index
}

func (t *Table[ID]) find(id ID) *entry[ID] {
	index, ok := t.bucketOf[id]
	if !ok {
		return nil
	}
	entries := t.buckets[index].entries
	return &entries[slices.IndexFunc(entries, func(e entry[ID]) bool { return e.ID == id })]
}

func (t *Table[ID]) rangeOf(e *entry[ID]) netip.Prefix {
	block, _ := t.config.rangeOf(e.Addr) // Add has checked the address.
	return block
}

// yieldingIn returns the entry of an address range that gives way to id.
func (t *Table[ID]) yieldingIn(block netip.Prefix, id ID) *entry[ID] {
	inBlock := func(e *entry[ID]) bool { return t.rangeOf(e) == block }
	if e := t.find(id); e != nil && inBlock(e) {
		return e
	}
	for _, b := range t.buckets {
		if e := yielding(b.entries, id, inBlock); e != nil {
			return e
		}
	}
	return nil
}

// yielding returns the entry that gives way to id: its own, or else the oldest
// dead one that passes the filter, if there is a filter.
func yielding[ID comparable](entries []entry[ID], id ID, filter func(*entry[ID]) bool) *entry[ID] {
	var dead *entry[ID]
	for i := range entries {
		e := &entries[i]
		if (e.ID != id && e.misses < deadAfter) || (filter != nil && !filter(e)) {
			continue
		}
		if e.ID == id {
			return e
		}
		dead = cmp.Or(dead, e)
	}
	return dead
}

// missed counts a missing receipt and reports whether the peer has just become
// dead. It stays until it is replaced, so an outage does not empty the table.
func (t *Table[ID]) missed(id ID) bool {
	e := t.find(id)
	if e == nil || e.misses == deadAfter {
		return false
	}
	e.misses++
	return e.misses == deadAfter
}

// heard takes a peer for alive.
func (t *Table[ID]) heard(id ID) {
	if e := t.find(id); e != nil {
		e.misses = 0
	}
}
