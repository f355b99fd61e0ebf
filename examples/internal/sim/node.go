package sim

import (
	"cmp"
	"math/bits"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/hbs/mining"
	"github.com/hbslib/go-hbs/routing"
	"github.com/hbslib/go-hbs/shard"
)

// bucketSize is the number of peers that a node picks in each subtree.
const bucketSize = 4

// A node is one computer. A monitor is a node with a chain alone, such as the
// observer: it has a link to every other, relays nothing, and is never offline.
type node struct {
	id      int
	chain   *chain.Chain
	storage *storage
	pool    *mempool.Pool        // nil in a monitor
	router  *routing.Router[int] // nil in a monitor
	watch   *watch               // nil in a monitor, and without disputes
	links   []link               // nearest in the tree first

	offline  bool
	cutOff   bool          // on the far side of the partition
	busy     time.Duration // until when its uplink is
	retrying bool          // a timer will ask again for missing blocks
	ticking  bool          // a timer will call the router

	rigs      []rig
	pools     []*miningPool
	outbox    *mining.Outbox
	miner     *mining.Miner // in the merged structure
	lastDraft *hbs.Block    // of the root
	search    int           // numbers its searches for a block; only the last one counts

	stored, downloaded map[int]int64 // bytes, by level
}

// A link leads to a peer.
type link struct {
	*node
	depth int // the last level at which both hold the same shard
}

func (n *node) hold() shard.Position { return n.chain.Scope().Hold }

// populate makes the nodes. They are dealt evenly over the leaves or, if they are
// too few for that, over the subtrees of a higher level.
func (w *world) populate() error {
	if w.sharded() {
		w.holdLevel = min(w.Levels, bits.Len(uint(w.Nodes))) - 1
	}
	var err error
	shelf := newShelf()
	add := func(list *[]*node, scope chain.Scope) *node {
		n := &node{
			id: len(w.everyone), storage: shelf.newStorage(), outbox: w.newOutbox(),
			stored: make(map[int]int64), downloaded: make(map[int]int64),
		}
		var failed error
		n.chain, failed = chain.Open(w.rules, chain.Config{
			Scope: scope, Storage: n.storage, Scripts: &w.scripts, AssumeWork: true,
			MaxOrphans: 1 << 20, MaxOrphanBytes: 1 << 30,
		})
		w.everyone, *list, err = append(w.everyone, n), append(*list, n), cmp.Or(err, failed)
		return n
	}
	for i := range w.Nodes {
		add(&w.nodes, chain.Scope{Hold: shard.Position{Level: w.holdLevel, Index: i % w.width(w.holdLevel)}})
	}
	w.observer = add(&w.monitors, chain.Scope{})
	if w.sharded() && w.holdLevel < w.Levels-1 {
		w.probe = add(&w.monitors, chain.Scope{Hold: w.lastLeaf()})
	}
	if w.Structure == hbs.Tree {
		w.standIn = add(&w.monitors, chain.Scope{Hold: w.target(), Mode: chain.AllHeaders})
	}
	if w.Fault != faultNone {
		w.cheat = &cheat{world: w, node: add(new([]*node), chain.Scope{})}
	} else if w.Attacker > 0 {
		w.attacker = &attacker{node: add(&w.monitors, chain.Scope{Hold: w.target()})}
	}
	if err != nil {
		return err
	}
	if err := w.connect(); err != nil {
		return err
	}
	return w.startWatches()
}

func (w *world) lastLeaf() shard.Position {
	return shard.Position{Level: w.Levels - 1, Index: w.width(w.Levels-1) - 1}
}

// connect gives each node its mempool and router. A link joins two nodes if
// either has the other in its routing table.
func (w *world) connect() error {
	w.holders = map[shard.Position][]*node{{Level: hbs.PlainLevel}: w.nodes}
	for p := range w.tree.LeavesFirst() {
		for _, n := range w.nodes {
			if n.chain.Holds(p) {
				w.holders[p] = append(w.holders[p], n)
			}
		}
	}
	for _, n := range w.nodes {
		table, err := w.drawTable(n)
		if err != nil {
			return err
		}
		source := rand.NewPCG(w.random.Uint64(), uint64(n.id))
		if n.router, err = routing.NewRouter(table, source, routing.Config{HopTimeout: time.Second + 4*w.Latency}); err != nil {
			return err
		}
		if n.pool, err = mempool.New(n.chain, mempool.Config{MaxWeight: 1 << 30}); err != nil {
			return err
		}
		for _, peer := range table.Peers() {
			w.link(n, w.nodes[peer.ID])
		}
	}
	for _, n := range w.nodes {
		slices.SortStableFunc(n.links, func(a, b link) int { return b.depth - a.depth })
		for _, monitor := range w.monitors {
			monitor.links = append(monitor.links, link{n, w.holdLevel})
		}
	}
	return nil
}

func (w *world) drawTable(n *node) (*routing.Table[int], error) {
	table, err := routing.NewTable(routing.Peer[int]{ID: n.id, Hold: n.hold()},
		routing.TableConfig{Tree: w.tree, BucketSize: bucketSize, AllowLocal: true})
	if err != nil {
		return nil, err
	}
	for _, bucket := range table.Vacancies() {
		if bucket != n.hold() && w.tree.OnBranch(bucket, n.hold()) {
			continue // all nodes hold at one level: none is above or below
		}
		candidates, room := w.holders[bucket], bucketSize
		for _, i := range w.random.Perm(len(candidates)) {
			if peer := candidates[i]; peer != n && room > 0 {
				if err := table.Add(routing.Peer[int]{ID: peer.id, Hold: peer.hold()}); err != nil {
					return nil, err
				}
				room--
			}
		}
	}
	return table, nil
}

func (w *world) link(a, b *node) {
	if !slices.ContainsFunc(a.links, func(l link) bool { return l.node == b }) {
		depth := w.holdLevel - bits.Len(uint(a.hold().Index^b.hold().Index))
		a.links, b.links = append(a.links, link{b, depth}), append(b.links, link{a, depth})
	}
}

func (w *world) reaches(from, to *node) bool {
	return !from.offline && !to.offline && (!w.split || from.cutOff == to.cutOff)
}

// latency returns the one-way delay between two nodes: a fixed value from half
// to one and a half times the mean.
func (w *world) latency(a, b *node) time.Duration {
	pair := rand.NewPCG(w.Seed, uint64(min(a.id, b.id))<<32|uint64(max(a.id, b.id)))
	return time.Duration(float64(w.Latency) * (0.5 + float64(pair.Uint64()>>11)/(1<<53)))
}

// send carries bytes of a level over a link, after so many one-way trips to ask
// for them. They wait their turn on the sender's uplink. The action learns
// whether they came, or the receiver has gone offline meanwhile.
func (w *world) send(from, to *node, level, size, trips int, action func(came bool)) {
	from.busy = max(from.busy, w.now) + seconds(8*float64(size)/(w.Bandwidth*1e6))
	w.after(from.busy-w.now+time.Duration(trips+1)*w.latency(from, to), func() {
		if !to.offline {
			to.downloaded[level] += int64(size)
		}
		action(!to.offline)
	})
}

// A nodeSet has a bit for each node.
type nodeSet []uint64

func (w *world) newSet() nodeSet   { return make(nodeSet, len(w.everyone)/64+1) }
func (s nodeSet) has(n *node) bool { return s[n.id/64]&(1<<(n.id%64)) != 0 }
func (s nodeSet) add(n *node)      { s[n.id/64] |= 1 << (n.id % 64) }
func (s nodeSet) remove(n *node)   { s[n.id/64] &^= 1 << (n.id % 64) }
