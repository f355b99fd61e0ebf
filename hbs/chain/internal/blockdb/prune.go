package blockdb

import (
	"maps"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/archive"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/shard"
)

// Prune moves the horizon up to the last root block of an age, as far as is safe.
func (db *DB) Prune(age int) error {
	for next := db.index.NextCut(age); next != nil; next = db.index.NextCut(age) {
		if err := db.advance(&cut{DB: db, Cut: next}); err != nil {
			return err
		}
	}
	return nil
}

// A cut is one move of the horizon, with its write.
type cut struct {
	*DB
	*index.Cut
	store.Change
}

// advance prunes in one write, and then in memory.
func (db *DB) advance(cut *cut) error {
	for _, n := range cut.Roots {
		header, _ := n.Header.Encode() // it has passed CheckCommitment
		cut.Batch = append(cut.Batch, store.Pair{Key: store.KeyOldRoot.Number(n.Depth), Value: header})
	}
	rewards, unpaid := make(map[shard.Position][]chainhash.Hash), make(map[shard.Position]archive.Span)
	for t := range db.index.Tracks() {
		if floor := cut.Floors[t]; floor != nil {
			m, err := cut.keepRemnant(floor)
			if err != nil {
				return err
			}
			rewards[t.Position], unpaid[t.Position] = m.Rewards, m.Unpaid
		}
	}
	if err := db.removeBlocks(cut.Gone, &cut.Change); err != nil {
		return err
	}
	db.PutHorizon(&cut.Change, cut.Horizon.Depth, cut.Kept)
	marks, err := cut.pruneDisputes()
	if err != nil {
		return err
	}
	if err := db.store.Apply(&cut.Change); err != nil {
		return err
	}
	db.index.Prune(cut.Cut, marks)
	db.rewards, db.unpaid, db.disputes, db.recent.node, db.recent.txs = rewards, unpaid, len(marks), nil, nil
	return nil
}

// keepRemnant stores what outlasts a shard's blocks up to its new floor.
func (cut *cut) keepRemnant(floor *index.Node) (m archive.Remnant, err error) {
	t, db := floor.Track, cut.DB
	if !t.IsTrunk() {
		m.Floor = floor.Header
	}
	if !db.scope.Holds(t.Position) {
		if floor != t.Floor() && !t.IsTrunk() {
			archive.PutRemnant(&cut.Change, t.Position, m)
		}
		return m, nil
	}
	for _, log := range archive.Logs {
		a, head := db.Archive(t, log), floor.Logs()[log]
		if a.Size == head.Size {
			continue
		}
		var coins []hbs.Coin
		if err := db.Walk(floor, log, a.Size, func(coin hbs.Coin) bool { coins = append(coins, coin); return true }); err != nil {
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
	if m.Unpaid, err = cut.keepUnpaid(floor); err != nil {
		return m, err
	}
	peaks, err := db.Peaks(floor)
	m.Sizes, m.Rewards = archive.SizesOf(floor.Logs()), peaks[hbs.RewardLog]
	archive.PutRemnant(&cut.Change, t.Position, m)
	return m, err
}

// removeBlocks deletes the records of blocks, and their part of the indexes.
func (db *DB) removeBlocks(gone map[*index.Node]bool, ch *store.Change) error {
	for _, n := range slices.SortedFunc(maps.Keys(gone), func(a, b *index.Node) int { return a.Serial - b.Serial }) {
		if ch.Remove(store.KeyHeader.Number(n.Serial)); !db.scope.Holds(n.Track.Position) {
			continue
		}
		if err := db.removeBody(n, gone, ch); err != nil {
			return err
		}
	}
	return nil
}

// removeBody deletes all but the header of one of the blocks that are gone.
func (db *DB) removeBody(n *index.Node, gone map[*index.Node]bool, ch *store.Change) error {
	ch.Remove(append(logKeys(n), store.KeyBody.Number(n.Serial))...)
	b, err := db.Block(n)
	if err != nil {
		return err
	}
	for _, tx := range b.Txs {
		if err := db.unindex(tx, gone, ch); err != nil {
			return err
		}
	}
	return nil
}

// unindex gives the same records for each of the blocks that have the transaction.
func (db *DB) unindex(tx *hbs.Tx, gone map[*index.Node]bool, ch *store.Change) error {
	for i, key := range listKeys(tx) {
		list, err := db.loadList(key)
		if err != nil {
			return err
		}
		if list = slices.DeleteFunc(list, func(at Location) bool { return gone[at.Block] }); len(list) > 0 {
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

// pruneDisputes returns those that outlast the cut, and numbers them anew. One that
// the horizon covers stays overruled for good, without its dossier. One whose block
// can never be accepted again ends.
func (cut *cut) pruneDisputes() (marks []index.Mark, _ error) {
	for _, old := range cut.index.Marks() {
		m, n := old, cut.index.Get(old.Hash)
		ended := cut.Gone[n]
		switch {
		case m.Buried > 0:
			ended = false
		case n != nil && cut.Horizon.Covers(n):
			m.Buried, ended = cut.Horizon.FirstCovering(n).Depth, false
			if m.Invalid {
				cut.Remove(store.KeyDossier.Hash(m.Hash))
			}
		case n == nil && m.Invalid:
			d, err := cut.Dossier(m.Hash)
			if err != nil {
				return nil, err
			}
			ended = cut.index.IsShutOut(d.Path[0])
		}
		if ended {
			cut.Remove(store.KeyDossier.Hash(m.Hash))
			continue
		}
		if m.Number = len(marks); m != old {
			cut.Batch = append(cut.Batch, MarkRecord(m))
		}
		marks = append(marks, m)
	}
	for number := len(marks); number < cut.disputes; number++ {
		cut.Remove(store.KeyDispute.Number(number))
	}
	return marks, nil
}
