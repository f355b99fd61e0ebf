package snapshot

import (
	"errors"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/archive"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/internal/merklelog"
	"github.com/hbslib/go-hbs/shard"
)

// A snapshot takes what it can from the chain that it replaces, which may be the last
// holder of a shard. That chain can be behind, ahead or on another fork, so all that is
// taken from it is held against the snapshot's hashes.

// TakeOwn fills in a shard and those below it, as far as their floors are known.
func (j *Snapshot) TakeOwn(p shard.Position) error {
	if j.old == nil || j.roots.Index.Horizon() == nil {
		return nil
	}
	if j.floor(p) == nil {
		m := j.remnants[p]
		if m.Floor = j.ownHeader(j.named(p)); m.Floor == nil || j.roots.Blocks.CheckFloor(m.Floor, p, j.named(p)) != nil {
			return nil //nolint:nilerr // a peer is asked
		}
		if err := j.store(p, m, new(store.Change)); err != nil {
			return err
		}
	}
	if j.scope.Holds(p) && j.old.Scope.Holds(p) {
		for _, take := range []func(shard.Position) error{j.takeSpares, j.takeOwnLogs, j.takeOwnRewards, j.takeOwnUnpaid, j.takeOwnOutlines} {
			if err := take(p); err != nil {
				return err
			}
		}
	}
	for _, child := range j.followedChildren(p) {
		if err := j.TakeOwn(child); err != nil {
			return err
		}
	}
	return nil
}

// ownFloor returns the block of the old chain that is a shard's floor in the snapshot, or nil.
func (j *Snapshot) ownFloor(p shard.Position) *index.Node {
	if h := j.floor(p); h != nil {
		return j.old.Index.Get(h.Hash())
	}
	return nil
}

// ownLog returns a block of the old chain whose log starts with the whole of the
// floor's, and that log's peaks at the floor. It returns nil if it knows of none.
func (j *Snapshot) ownLog(p shard.Position, log hbs.Log) (*index.Node, []chainhash.Hash, error) {
	head, tip := j.floor(p).Merged.Logs[log], j.ownFloor(p)
	if t := j.old.Index.Track(p); tip == nil || !tip.Extends(t.Floor()) {
		tip = t.Tip() // the floor may be among its pruned blocks
	}
	if tip == nil || tip.Logs()[log].Size < head.Size {
		return nil, nil, nil
	}
	switch peaks, err := j.old.Blocks.Hashes(tip, log).Peaks(head.Size); {
	case err == nil && merklelog.Fits(peaks, head.Size, head.Root):
		return tip, peaks, nil
	case errors.Is(err, store.ErrFailed):
		return nil, nil, err
	}
	return nil, nil, nil
}

// lastShared returns the last root block of the snapshot whose shards the old chain can
// still read, or nil.
func (j *Snapshot) lastShared() *index.Node {
	for n := j.roots.Index.Horizon(); n.Length() >= max(2, j.old.Index.Horizon().Length()); n = n.Prev {
		if own := j.old.Index.Get(n.Hash); own != nil {
			return own
		}
	}
	return nil
}

func (j *Snapshot) takeOwnLogs(p shard.Position) error {
	for _, log := range archive.Logs {
		size := j.floor(p).Merged.Logs[log].Size
		if j.remnants[p].Sizes[log] >= size {
			continue
		}
		tip, _, err := j.ownLog(p, log)
		if err != nil {
			return err
		}
		if tip == nil { // the shard has gone on, and a peer has the rest
			tip = j.lastShared().Covered(j.old.Index.Track(p))
			size = min(size, tip.Logs()[log].Size)
		}
		if err := j.copyLog(tip, p, log, size); err != nil {
			return err
		}
	}
	return nil
}

// copyLog copies entries up to a size, a piece's worth in each write.
func (j *Snapshot) copyLog(tip *index.Node, p shard.Position, log hbs.Log, size int64) error {
	old := j.old
	for m := j.remnants[p]; m.Sizes[log] < size; {
		from := m.Sizes[log]
		var coins []hbs.Coin
		var bytes int
		if err := old.Blocks.Walk(tip, log, from, func(coin hbs.Coin) bool {
			coins, bytes = append(coins, coin), bytes+len(coin.Script)
			return int64(len(coins)) < min(pieceEntries, size-from) && bytes < pieceBytes
		}); err != nil {
			return err
		}
		m.Sizes[log] += int64(len(coins))
		var ch store.Change
		peaks, err := old.Blocks.Hashes(tip, log).Peaks(m.Sizes[log])
		if err != nil {
			return err
		}
		if err := j.roots.Blocks.Archives().Archive(p, log, from).ExtendTo(merklelog.Root(peaks), coins, &ch); err != nil {
			return err
		}
		if err := j.store(p, m, &ch); err != nil {
			return err
		}
	}
	return nil
}

func (j *Snapshot) takeOwnRewards(p shard.Position) error {
	m := j.remnants[p]
	if m.HasRewards(j.floor(p).Merged.Logs) {
		return nil
	}
	tip, peaks, err := j.ownLog(p, hbs.RewardLog)
	if tip == nil {
		return err
	}
	m.Rewards = peaks
	return j.store(p, m, new(store.Change))
}

// takeOwnOutlines goes as far as the parent's have come, and the old chain knows the blocks.
func (j *Snapshot) takeOwnOutlines(p shard.Position) error {
	parent, below := j.tree.Parent(p)
	if !below {
		return nil
	}
	end := j.roots.Index.Horizon().Depth
	if parent != root {
		end = j.remnants[parent].Outlined
	}
	for m, known := j.remnants[p], true; known && m.Outlined < end; {
		var ch store.Change
		for last := min(end, m.Outlined+pieceOutlines); m.Outlined < last; m.Outlined++ {
			top := j.roots.Index.Trunk()[m.Outlined+1]
			want, err := j.covered(p, top)
			if err != nil {
				return err
			}
			if want == (chainhash.Hash{}) {
				continue
			}
			o, err := j.ownOutline(p, top.Depth, want)
			if err != nil {
				return err
			}
			if known = o != nil; !known {
				break
			}
			archive.PutOutline(&ch, p, top.Depth, *o)
		}
		if m.Outlined == j.remnants[p].Outlined {
			break
		}
		if err := j.store(p, m, &ch); err != nil {
			return err
		}
	}
	return nil
}

// ownOutline returns that of a block which the root block at a depth covers, or nil.
func (j *Snapshot) ownOutline(p shard.Position, depth int, hash chainhash.Hash) (*hbs.Outline, error) {
	for _, h := range []*hbs.Header{j.ownHeader(hash), j.floor(p)} {
		if h != nil && h.Hash() == hash {
			o := h.Outline()
			return &o, nil
		}
	}
	if depth >= j.old.Index.Horizon().Length() {
		return nil, nil
	}
	o, err := j.old.Blocks.Outline(p, j.old.Index.Trunk()[depth])
	if err != nil || o == nil || o.Hash() != hash {
		return nil, err
	}
	return o, nil
}
