package chain

import (
	"errors"
	"maps"
	"slices"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
)

// maxStep bounds the root blocks that one write prunes, and so its size.
const maxStep = 16

// prune moves the horizon up to the last root block of an age, as far as is safe.
func (c *Chain) prune(keep int) error {
	for {
		var horizon *node
		first := max(1, c.trunk.floor.length())
		for _, n := range c.trunk.best[first:min(first+maxStep, len(c.trunk.best))] {
			if c.age(n) < keep || !c.isFinal(n) {
				break
			}
			horizon = n
		}
		if horizon == nil {
			return nil
		}
		if err := c.advance(horizon); err != nil {
			return err
		}
	}
}

// A cut is one move of the horizon.
type cut struct {
	*Chain
	store.Change
	horizon *node
	floors  map[*track]*node
	kept    []*node // in order of number
	gone    map[*node]bool
}

// advance prunes up to a best root block in one write, and then in memory.
func (c *Chain) advance(horizon *node) error {
	cut := &cut{Chain: c, horizon: horizon, floors: make(map[*track]*node), gone: make(map[*node]bool)}
	roots := c.trunk.best[max(1, c.trunk.floor.length()):horizon.length()]
	for _, n := range roots {
		header, _ := n.header.Encode() // it has passed CheckCommitment
		cut.Batch = append(cut.Batch, store.Pair{store.KeyOldRoot.Number(n.depth), header})
	}
	remnants := make(map[*track]remnant)
	for t := range c.trunk.all() {
		floor := horizon.covered(t)
		if floor == nil {
			continue
		}
		m, err := cut.keepRemnant(floor, roots)
		if err != nil {
			return err
		}
		cut.floors[t], remnants[t] = floor, m
	}
	for _, n := range c.nodes[1:] {
		if cut.keeps(n) {
			cut.kept = append(cut.kept, n)
			continue
		}
		cut.gone[n] = true
	}
	if err := c.removeBlocks(cut.gone, &cut.Change); err != nil {
		return err
	}
	c.putHorizon(&cut.Change, horizon.depth, cut.kept)
	marks, err := cut.pruneDisputes()
	if err != nil {
		return err
	}
	if err := c.store.Apply(&cut.Change); err != nil {
		return err
	}
	for t, m := range remnants {
		t.rewards = m.rewards
	}
	cut.forget()
	c.disputes.marks, c.disputes.records = marks, len(marks)
	return nil
}

// keeps reports whether a block can still be on a best chain after the horizon.
func (cut *cut) keeps(n *node) bool {
	floor := cut.floors[n.track]
	if n.isBest() {
		return n.depth >= floor.length()
	}
	return n.extends(floor) && (n.anchor.extends(cut.horizon) || cut.horizon.extends(n.anchor))
}

// keepRemnant stores what outlasts a shard's blocks up to its new floor, which these
// root blocks cover.
func (cut *cut) keepRemnant(floor *node, roots []*node) (m remnant, err error) {
	t, c := floor.track, byLogs{cut.Chain}
	if t != c.trunk {
		m.floor = floor.header
	}
	if !c.Holds(t.position) {
		if floor != t.floor && t != c.trunk {
			putRemnant(&cut.Change, t.position, m)
		}
		return m, nil
	}
	for _, log := range archivedLogs {
		a, head := c.archive(t, log), floor.logs()[log]
		if a.size == head.Size {
			continue
		}
		var coins []hbs.Coin
		if err := c.walk(floor, log, a.size, func(coin hbs.Coin) bool { coins = append(coins, coin); return true }); err != nil {
			return m, err
		}
		switch root, err := a.extend(coins, &cut.Change); {
		case err != nil:
			return m, err
		case root != head.Root:
			return m, store.Damaged(a.key(store.KeyChunk, a.size/chunkSize), errors.New("the logs do not add up"))
		}
	}
	for _, n := range roots {
		if covered := n.covered(t); covered != nil && t != c.trunk {
			cut.Put(outlineKey(t.position, n.depth), covered.header.Outline().Encode())
			m.outlined = n.depth
		}
	}
	peaks, err := c.peaks(floor)
	m.sizes, m.rewards = sizesOf(floor.logs()), peaks[hbs.RewardLog]
	putRemnant(&cut.Change, t.position, m)
	return m, err
}

// removeBlocks deletes the records of blocks, and their part of the indexes.
func (c *Chain) removeBlocks(gone map[*node]bool, ch *store.Change) error {
	for _, n := range slices.SortedFunc(maps.Keys(gone), byNumber) {
		if ch.Remove(store.KeyHeader.Number(n.serial)); !c.Holds(n.track.position) {
			continue
		}
		ch.Remove(append(n.logKeys(), store.KeyBody.Number(n.serial))...)
		b, err := c.loadBlock(n)
		if err != nil {
			return err
		}
		for _, tx := range b.Txs {
			if err := c.unindex(tx, gone, ch); err != nil {
				return err
			}
		}
	}
	return nil
}

// unindex gives the same records for each of the blocks that have the transaction.
func (c *Chain) unindex(tx *hbs.Tx, gone map[*node]bool, ch *store.Change) error {
	for i, key := range listKeys(tx) {
		list, err := c.loadList(key)
		if err != nil {
			return err
		}
		if list = slices.DeleteFunc(list, func(at location) bool { return gone[at.block] }); len(list) > 0 {
			ch.Batch = append(ch.Batch, listRecord(key, list))
			continue
		}
		if ch.Remove(key); i == 0 {
			for _, coin := range tx.Coins() {
				ch.Remove(store.KeyCoin.OutPoint(coin.OutPoint))
			}
		}
	}
	return nil
}

// forget takes what is pruned out of the index, and leaves no pointer to it.
func (cut *cut) forget() {
	c := cut.Chain
	isOldRoot := func(n *node) bool { return n.track == c.trunk && n.isBest() }
	for t, floor := range cut.floors {
		if old := t.floor; old != nil && old != floor {
			cut.gone[old] = true
		}
	}
	for n := range cut.gone {
		if isOldRoot(n) {
			continue
		}
		siblings := &n.track.first
		if n.prev != nil {
			siblings = &n.prev.next
		}
		*siblings = slices.DeleteFunc(*siblings, func(other *node) bool { return other == n })
	}
	for n := range cut.gone {
		n.number = 0
		if n.track.peaksOf == n {
			n.track.peaksOf = nil
		}
		if !isOldRoot(n) {
			n.prev, n.jump = nil, n
		}
		if n == cut.floors[n.track] {
			continue
		}
		if n.named = nil; !isOldRoot(n) {
			n.next = nil
			delete(c.index, n.hash)
			delete(c.disputes.ends, n)
		}
	}
	for t, floor := range cut.floors {
		if t.floor = floor; t == c.trunk {
			t.base = floor
		} else {
			t.best = slices.Clone(t.best[floor.depth-t.best[0].depth:])
		}
	}
	c.nodes, c.recent.node, c.recent.txs = append([]*node{c.nodes[0]}, cut.kept...), nil, nil
	for i, n := range cut.kept {
		if n.number = i + 1; n.prev != nil && n.track != c.trunk {
			n.leap()
		}
	}
	c.orphans.removeIf(func(a arrival) bool { return c.checkHorizon(a.header) != nil })
}
