package sim

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/mining"
	"github.com/hbslib/go-hbs/shard"
)

// A mine is the miners of a network. They keep no state: each works through a
// node that holds the branch to which the last root block has sent it.
type mine struct {
	random *rand.Rand
	leaves []shard.Position // by miner
	// yield is the blocks that a miner's hash finds at each level. A concurrent
	// miner divides its hashes among the levels by their shares; in lockstep all go
	// to the one shard of its branch whose turn it is. A merged hash works for all.
	yield map[int]float64

	shuffled time.Duration // when the round began
}

// overdue is the length of a lockstep round at which the stand-in takes on every
// shard. Two root blocks of one height can split the shards between them so that
// neither side can finish a round, and no new root block would ever settle it.
const overdue = 3 * paperInterval

// A rig is the hashing that goes into one shard through one node, and in the
// merged structure into all shards above it too.
type rig struct {
	at   shard.Position
	rate float64     // blocks per second
	pool *miningPool // nil if its jobs are always fresh
}

func (w *world) startMining() {
	w.mine = mine{random: newRandom(w.Seed, streamMining), yield: make(map[int]float64)}
	for level := w.top(); level < w.Levels; level++ {
		if w.mine.yield[level] = 1 / w.work(level); w.Structure == hbs.Concurrent {
			w.mine.yield[level] *= w.share(level)
		}
	}
	w.shuffle(shard.Beacon{}.Shuffle(w.rules.Genesis()))
}

func (w *world) newOutbox() *mining.Outbox {
	switch w.Broadcast {
	case broadcastWhole:
		return mining.WholeMultiBlock()
	case broadcastGrouped:
		return mining.Grouped(workOf(groupShare * hashRate * w.interval().Seconds() / w.stretch))
	}
	return mining.EachBlock()
}

// shuffle sends each miner to a branch, by the shuffled shard function.
func (w *world) shuffle(s shard.Shuffle) {
	w.mine.leaves = w.mine.leaves[:0]
	for miner := range w.miners {
		id := binary.BigEndian.AppendUint32(nil, uint32(miner))
		w.mine.leaves = append(w.mine.leaves, w.tree.Leaf(s.KeyOf(id)))
	}
	if w.Crowd > 1 {
		w.mine.leaves[len(w.miners)-1] = w.lastLeaf()
	}
	w.mine.shuffled = w.now
	w.assignMiners()
	if w.standIn != nil {
		w.after(w.scaled(overdue), func() {
			if w.now-w.mine.shuffled >= w.scaled(overdue) {
				w.assignMiners()
			}
		})
	}
}

// assignMiners attaches each miner to an online node that holds its branch, or
// as much of the branch as any does.
func (w *world) assignMiners() {
	for _, n := range w.nodes {
		n.rigs = n.rigs[:0]
	}
	type seat struct {
		node *node
		at   shard.Position
	}
	seats, staffed := make(map[seat]int), make(map[shard.Position]bool)
	for miner, leaf := range w.mine.leaves {
		branch := w.tree.Branch(leaf)
		if w.Structure == hbs.Hybrid {
			branch = slices.Insert(branch, 0, shard.Position{Level: hbs.PlainLevel})
		}
		var host *node
		for _, at := range slices.Backward(branch) {
			if host == nil {
				if host = w.onlineHolder(at, miner); host == nil {
					continue
				}
			}
			if at.Level > w.reach(miner) {
				continue
			}
			i, ok := seats[seat{host, at}]
			if !ok {
				i, host.rigs = len(host.rigs), append(host.rigs, rig{at: at, pool: w.poolAt(host, at)})
				seats[seat{host, at}] = i
				staffed[at] = staffed[at] || w.reaches(host, w.observer)
			}
			if host.rigs[i].rate += w.miners[miner] * w.mine.yield[at.Level]; w.merged() {
				break
			}
		}
	}
	for _, n := range w.nodes {
		w.search(n)
	}
	if w.standIn != nil {
		w.assignStandIn(staffed)
	}
}

// assignStandIn keeps a lockstep round from waiting for ever. Miners who would
// wait lend a shard without any the hash rate that it should have.
func (w *world) assignStandIn(staffed map[shard.Position]bool) {
	w.standIn.rigs = w.standIn.rigs[:0]
	for at := range w.tree.LeavesFirst() {
		if at.Level > 0 && (!staffed[at] || w.now-w.mine.shuffled >= w.scaled(overdue)) {
			w.standIn.rigs = append(w.standIn.rigs, rig{at: at, rate: hashRate * w.tree.MinerFraction(at.Level) * w.mine.yield[at.Level]})
		}
	}
	w.search(w.standIn)
}

// onlineHolder returns the first ready holder of a shard from some place in
// their list on, or nil.
func (w *world) onlineHolder(at shard.Position, start int) *node {
	holders := w.holders[at]
	for i := range holders {
		if n := holders[(start+i)%len(holders)]; n.ready() {
			return n
		}
	}
	return nil
}

// search draws when a node next finds a block, and where. Hashing has no memory,
// so it may start afresh whenever anything changes.
func (w *world) search(n *node) {
	n.search++
	var total float64
	var finder rig
	for _, r := range n.rigs {
		if w.lockstep() && !n.chain.Ready(r.at) {
			continue
		}
		_, often := w.easiest(n, r)
		if total += often * r.rate; w.mine.random.Float64()*total < often*r.rate {
			finder = r
		}
	}
	if total == 0 || w.stopped > 0 {
		return
	}
	search := n.search
	w.after(wait(w.mine.random, total), func() {
		switch {
		case n.search != search || w.stopped > 0:
		case w.attacker != nil && n == w.attacker.node:
			w.attackerFinds(finder.at)
		case w.cheat != nil && n == w.cheat.node:
			w.cheat.finds(finder.at)
		case w.merged():
			w.findMerged(n, finder)
		default:
			w.find(n, finder.at)
		}
	})
}

// find makes the block that an honest node has found, and sends what its policy allows.
func (w *world) find(n *node, at shard.Position) {
	mined, err := w.draft(n, at)
	if !w.ok(n, err) {
		return
	}
	for _, due := range n.outbox.Add(w.enter(n, mined).Block) {
		w.publish(w.blocks[due.Hash()])
	}
	w.search(n)
}

// draft returns a node's next block in a shard, with the payments that it has queued.
func (w *world) draft(n *node, at shard.Position) (*hbs.Block, error) {
	start := n.chain.Draft
	if n.engine != nil {
		start = n.engine.Pool().Template
	}
	draft, err := start(at)
	if err != nil {
		return nil, err
	}
	return w.finish(draft, w.mine.random, w.now)
}

// enter records a block, and adds it to its miner's chain alone.
func (w *world) enter(n *node, mined *hbs.Block) *block {
	b := w.record(n, mined)
	b.private = true
	b.gossip = n.add(b)
	return b
}

func (w *world) record(n *node, mined *hbs.Block) *block {
	b := &block{Block: mined, hash: mined.Hash(), miner: n, found: w.now}
	b.size, b.headerSize = w.noteItem(item{b, true}), w.noteItem(item{b, false})
	if previous := w.blocks[mined.Base.PrevBlock]; previous != nil {
		b.depth = previous.depth + 1
	}
	w.blocks[b.hash], w.mined = b, append(w.mined, b)
	if w.cheat != nil {
		w.cheat.history.Add(mined)
		w.noteFlaws(b)
	}
	return b
}

func (w *world) publish(b *block) {
	b.private = false
	if w.show(b.miner, b); b.miner.engine == nil {
		w.handOver(b)
	}
	w.broadcast(b.miner, b.gossip)
	b.gossip = nil
}

// handOver gives a monitor's block to a node of its shard, as a miner does. Until one is in
// reach, a node of the shard above gets the header.
func (w *world) handOver(b *block) {
	inReach := func(n *node) bool { return w.reaches(b.miner, n) }
	holders := w.holders[b.Position]
	if !slices.ContainsFunc(holders, inReach) {
		w.waiting = append(w.waiting, func() { w.handOver(b) })
		parent, _ := w.tree.Parent(b.Position)
		holders = w.holders[parent]
	}
	if i := slices.IndexFunc(holders, inReach); i >= 0 {
		n := holders[i]
		w.after(w.upload(b.miner, b.size)+w.latency(b.miner, n), func() { w.broadcast(n, n.add(b)) })
	}
}
