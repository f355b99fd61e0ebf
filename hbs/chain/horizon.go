package chain

import (
	"errors"
	"fmt"
	"math"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/internal/merklelog"
	"github.com/hbslib/go-hbs/shard"
)

// The horizon is the last root block that is pruned, and a shard's floor is the last
// of its blocks that the horizon covers. Floors and old root blocks stay in the
// index as headers. Every other block there builds on its shard's floor, and has no
// anchor on a fork that the horizon has left behind.

// Horizon returns the last root block that is pruned with all that it covers, or nil.
func (c *Chain) Horizon() *hbs.Header { return c.trunk.floor.headerOrNil() }

// isPruned reports whether n is a floor, a root block before the horizon, or genesis.
func (n *node) isPruned() bool { return n.number == 0 }

// notFound reports something that the chain may have had, if it is pruned.
func (c *Chain) notFound(what string, id fmt.Stringer) error {
	if c.trunk.floor == nil {
		return fmt.Errorf("%w: %s %v", ErrNotFound, what, id)
	}
	return fmt.Errorf("%w: %s %v (or else %w)", ErrNotFound, what, id, ErrPruned)
}

// checkHorizon refuses a followed header that does not build on its shard's floor,
// as far as that can be told without the blocks between.
func (c *Chain) checkHorizon(h *hbs.Header) error {
	if c.trunk.floor == nil {
		return nil
	}
	floor, prev := c.track(h.Position).floor, c.index[h.Base.PrevBlock]
	switch {
	case floor == nil:
		return nil
	case prev != nil && (prev.track != floor.track || prev.depth >= floor.depth):
		return nil
	case prev == nil && h.Base.PrevBlock != (chainhash.Hash{}) && h.Height > floor.header.Height+1:
		return nil
	}
	return fmt.Errorf("%w: shard %v is final up to height %d", ErrPruned, h.Position, floor.header.Height)
}

// A remnant is the record of what is left of one shard's pruned blocks.
type remnant struct {
	floor *hbs.Header // nil for the root, whose floor is the horizon
	// The rest is of a held shard. It lags behind the floor only during a join.
	sizes    [len(archivedLogs)]int64
	rewards  []chainhash.Hash // the peaks of that log
	outlined int              // the depth of the last root block whose outline is stored
}

func putRemnant(ch *store.Change, p shard.Position, m remnant) {
	value := codec.AppendUvarints(nil, uint64(m.sizes[hbs.SpentLog]), uint64(m.sizes[hbs.CoinLog]), uint64(m.outlined))
	if value = codec.AppendHashes(value, m.rewards); m.floor != nil {
		header, _ := m.floor.Encode() // it has passed CheckCommitment
		value = append(value, header...)
	}
	ch.Put(store.KeyRemnant.Shard(p), value)
}

func (c *Chain) loadRemnant(p shard.Position) (m remnant, found bool, err error) {
	found, err = c.store.ReadIfAny(store.KeyRemnant.Shard(p), func(r *codec.Reader) {
		for log := range m.sizes {
			m.sizes[log] = int64(r.Uvarint(merklelog.MaxSize))
		}
		m.outlined, m.rewards = int(r.Uvarint(math.MaxInt32)), r.Hashes(merklelog.MaxDepth)
		if p != root {
			var err error
			if m.floor, err = hbs.DecodeHeader(r.Bytes(len(r.Rest()))); err != nil {
				r.Failf("%w", err)
			}
		}
	})
	return m, found, err
}

// putHorizon records its depth, and the serial numbers of the blocks after it as runs.
func (c *Chain) putHorizon(ch *store.Change, depth int, kept []*node) {
	value := codec.AppendUvarints(nil, uint64(depth), uint64(c.serial))
	for len(kept) > 0 {
		run := 1
		for run < len(kept) && kept[run].serial == kept[0].serial+run {
			run++
		}
		value, kept = codec.AppendUvarints(value, uint64(kept[0].serial), uint64(run)), kept[run:]
	}
	ch.Put(store.KeyHorizon.Alone(), value)
}

// loadHorizon restores what was in the index when the chain was last pruned.
func (c *Chain) loadHorizon() error {
	if c.params.Structure != hbs.Merged {
		return nil
	}
	var depth, next int
	var runs [][2]int
	found, err := c.store.ReadIfAny(store.KeyHorizon.Alone(), func(r *codec.Reader) {
		depth, next = int(r.Uvarint(math.MaxInt32)), int(r.Uvarint(math.MaxInt))
		for len(r.Rest()) > 0 {
			runs = append(runs, [2]int{int(r.Uvarint(uint64(next))), int(r.Uvarint(uint64(next)))})
		}
	})
	if !found {
		return err
	}
	if err := c.loadOldRoots(depth); err != nil {
		return err
	}
	for _, run := range runs {
		for c.serial = run[0]; c.serial < run[0]+run[1]; {
			switch found, err := c.loadNext(); {
			case err != nil:
				return err
			case !found:
				return store.Damaged(store.KeyHeader.Number(c.serial), errors.New("it is missing"))
			}
		}
	}
	c.serial = next
	return nil
}

func (c *Chain) loadOldRoots(count int) error {
	t := c.trunk
	for t.best = []*node{c.nodes[0]}; len(t.best) <= count; {
		key := store.KeyOldRoot.Number(len(t.best))
		record, err := c.store.Get(key)
		if err != nil {
			return err
		}
		n, err := c.restoreOldRoot(record, t.tip())
		if err != nil {
			return store.Damaged(key, err)
		}
		c.index[n.hash], n.prev.next, t.best = n, []*node{n}, append(t.best, n)
		c.disputes.noteRoot(n)
	}
	if count == 0 {
		return nil
	}
	return c.loadFloors(t.tip())
}

func (c *Chain) restoreOldRoot(record []byte, prev *node) (*node, error) {
	h, err := hbs.DecodeHeader(record)
	if err != nil {
		return nil, err
	}
	if err := c.checkHeaderAlone(h); err != nil {
		return nil, err
	}
	n := &node{hash: h.Hash(), header: h, track: c.trunk, work: h.Work(), anchor: prev}
	n.follow(prev)
	return n, n.open(h.Plain)
}

// loadFloors makes n the floor of its shard, and restores those that it names.
func (c *Chain) loadFloors(n *node) error {
	t := n.track
	if t.floor, t.base = n, n; c.Holds(t.position) {
		m, _, err := c.loadRemnant(t.position)
		if err != nil {
			return err
		}
		logs := n.logs()
		if t.rewards = m.rewards; !m.hasRewards(logs) || m.sizes != sizesOf(logs) {
			return store.Damaged(store.KeyRemnant.Shard(t.position), errors.New("it is not of the shard's last pruned block"))
		}
	}
	for i, p := range c.followedChildren(t.position) {
		if n.named = append(n.named, nil); n.header.Tip(i) == (chainhash.Hash{}) {
			continue
		}
		m, _, err := c.loadRemnant(p)
		if err != nil {
			return err
		}
		if err := c.checkFloor(m.floor, p, n.header.Tip(i)); err != nil {
			return store.Damaged(store.KeyRemnant.Shard(p), err)
		}
		floor := &node{hash: m.floor.Hash(), header: m.floor, track: c.track(p), anchor: c.index[m.floor.Anchor]}
		floor.depth, floor.jump = int(m.floor.Height-c.params.Genesis.Height-1), floor
		c.attach(floor.track)
		c.index[floor.hash], floor.track.best, n.named[i] = floor, []*node{floor}, floor
		if err := c.loadFloors(floor); err != nil {
			return err
		}
	}
	return nil
}

// checkFloor reports whether h is the header with a hash, and can be a floor at p.
func (c *Chain) checkFloor(h *hbs.Header, p shard.Position, hash chainhash.Hash) error {
	if h == nil || h.Merged == nil || h.Hash() != hash || h.Position != p {
		return fmt.Errorf("want block %v at %v", hash, p)
	}
	anchor, length := c.index[h.Anchor], h.Height-c.params.Genesis.Height
	if anchor == nil || anchor.track != c.trunk || !anchor.isPruned() || length < 1 || length > math.MaxInt/2 {
		return fmt.Errorf("block %v has an impossible anchor or height", hash)
	}
	if err := c.checkChildCount(h); err != nil {
		return err
	}
	return c.checkHeaderAlone(h)
}

func (m remnant) hasRewards(logs hbs.Logs) bool {
	return merklelog.Fits(m.rewards, logs[hbs.RewardLog].Size, logs[hbs.RewardLog].Root)
}

func sizesOf(logs hbs.Logs) [len(archivedLogs)]int64 {
	return [...]int64{logs[hbs.SpentLog].Size, logs[hbs.CoinLog].Size}
}
