package chain

import (
	"maps"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/archive"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/hbs/chain/internal/orphans"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/shard"
)

// prune moves the horizon up to the last root block of an age, as far as is safe.
func (c *Chain) prune(age int) error {
	for next := c.index.NextCut(age); next != nil; next = c.index.NextCut(age) {
		if err := c.advance(&cut{Chain: c, Cut: next}); err != nil {
			return err
		}
		c.orphans.RemoveIf(func(a orphans.Arrival) bool { return c.index.CheckHorizon(a.Header) != nil })
	}
	return nil
}

// A cut is one move of the horizon, with its write.
type cut struct {
	*Chain
	*index.Cut
	store.Change
}

// advance prunes in one write, and then in memory.
func (c *Chain) advance(cut *cut) error {
	for _, n := range cut.Roots {
		header, _ := n.Header.Encode() // it has passed CheckCommitment
		cut.Batch = append(cut.Batch, store.Pair{Key: store.KeyOldRoot.Number(n.Depth), Value: header})
	}
	rewards := make(map[shard.Position][]chainhash.Hash)
	for t := range c.index.Tracks() {
		if floor := cut.Floors[t]; floor != nil {
			m, err := cut.keepRemnant(floor)
			if err != nil {
				return err
			}
			rewards[t.Position] = m.Rewards
		}
	}
	if err := c.removeBlocks(cut.Gone, &cut.Change); err != nil {
		return err
	}
	c.putHorizon(&cut.Change, cut.Cut.Horizon.Depth, cut.Kept)
	marks, err := cut.pruneDisputes()
	if err != nil {
		return err
	}
	if err := c.store.Apply(&cut.Change); err != nil {
		return err
	}
	c.index.Prune(cut.Cut, marks)
	c.rewards, c.records, c.recent.node, c.recent.txs = rewards, len(marks), nil, nil
	return nil
}

// keepRemnant stores what outlasts a shard's blocks up to its new floor.
func (cut *cut) keepRemnant(floor *index.Node) (m archive.Remnant, err error) {
	t, c := floor.Track, byLogs{cut.Chain}
	if !t.IsTrunk() {
		m.Floor = floor.Header
	}
	if !c.Holds(t.Position) {
		if floor != t.Floor() && !t.IsTrunk() {
			archive.PutRemnant(&cut.Change, t.Position, m)
		}
		return m, nil
	}
	for _, log := range archive.Logs {
		a, head := c.archiveOf(t, log), floor.Logs()[log]
		if a.Size == head.Size {
			continue
		}
		var coins []hbs.Coin
		if err := c.walk(floor, log, a.Size, func(coin hbs.Coin) bool { coins = append(coins, coin); return true }); err != nil {
			return m, err
		}
		if err := a.ExtendTo(head.Root, coins, &cut.Change); err != nil {
			return m, err
		}
	}
	for _, n := range cut.Roots {
		if covered := n.Covered(t); covered != nil && !t.IsTrunk() {
			archive.PutOutline(&cut.Change, t.Position, n.Depth, covered.Header.Outline())
			m.Outlined = n.Depth
		}
	}
	peaks, err := c.peaks(floor)
	m.Sizes, m.Rewards = archive.SizesOf(floor.Logs()), peaks[hbs.RewardLog]
	archive.PutRemnant(&cut.Change, t.Position, m)
	return m, err
}

// removeBlocks deletes the records of blocks, and their part of the indexes.
func (c *Chain) removeBlocks(gone map[*index.Node]bool, ch *store.Change) error {
	for _, n := range slices.SortedFunc(maps.Keys(gone), func(a, b *index.Node) int { return a.Serial - b.Serial }) {
		if ch.Remove(store.KeyHeader.Number(n.Serial)); !c.Holds(n.Track.Position) {
			continue
		}
		ch.Remove(append(logKeys(n), store.KeyBody.Number(n.Serial))...)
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
func (c *Chain) unindex(tx *hbs.Tx, gone map[*index.Node]bool, ch *store.Change) error {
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
