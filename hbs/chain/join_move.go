package chain

import (
	"slices"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/internal/merklelog"
	"github.com/hbslib/go-hbs/shard"
)

// review loads the remnants from a shard down, and deletes what the scope has no use
// for. Children go first, since only their parent's remnant leads to them.
func (j *Joiner) review(p shard.Position) error {
	c, tree := j.roots, j.roots.params.Tree
	m, found, err := c.loadRemnant(p)
	if err != nil || (!found && p != root) {
		return err
	}
	for _, child := range tree.Children(p) {
		if err := j.review(child); err != nil {
			return err
		}
	}
	for !j.scope.Holds(tree, p) && !m.isBare() {
		var ch store.Change
		if m, err = c.shed(p, m, &ch); err != nil {
			return err
		}
		if err := c.store.Apply(&ch); err != nil {
			return err
		}
	}
	if !found || j.scope.Holds(tree, p) || (p != root && j.scope.Follows(tree, p)) {
		j.remnants[p] = m
		return nil
	}
	return c.store.Apply(&store.Change{Deleted: [][]byte{store.KeyRemnant.Shard(p)}})
}

// isBare reports whether the shard has no archives or outlines.
func (m remnant) isBare() bool { return m.outlined == 0 && m.sizes == sizesOf(hbs.Logs{}) }

// shed adds to a change what deletes a bounded part of a shard's archives and outlines,
// from their ends.
func (c *Chain) shed(p shard.Position, m remnant, ch *store.Change) (remnant, error) {
	const step = 64 * chunkSize
	for _, log := range archivedLogs {
		a := archive{c, p, log, m.sizes[log]}
		m.sizes[log] = max(0, a.size-1) / step * step
		if err := a.truncate(m.sizes[log], ch); err != nil {
			return m, err
		}
	}
	for end := max(0, m.outlined-step); m.outlined > end; m.outlined-- {
		ch.Remove(outlineKey(p, m.outlined))
	}
	m.rewards = nil
	putRemnant(ch, p, m)
	return m, nil
}

// truncate adds to a change what shortens the archive to so many whole chunks' entries.
func (a archive) truncate(size int64, ch *store.Change) error {
	for index := merklelog.Count(size); index < merklelog.Count(a.size); index++ {
		if height, _ := merklelog.Split(index); height >= chunkHeight {
			ch.Remove(a.key(store.KeyLogHash, index))
		}
	}
	var keys [][]byte
	place := size
	_, err := a.walk(size, func(coin hbs.Coin) bool {
		if place%chunkSize == 0 {
			ch.Remove(a.key(store.KeyChunk, place/chunkSize))
		}
		if len(a.log.Entry(coin)) > maxInline {
			ch.Remove(a.key(store.KeyLongEntry, place))
		}
		keys, place = append(keys, spotKey(a.log, coin.OutPoint)), place+1
		return true
	})
	if err != nil {
		return err
	}
	for _, key := range slices.CompactFunc(keys, slices.Equal) {
		spots, err := a.loadSpots(key)
		if err != nil {
			return err
		}
		putSpots(ch, key, slices.DeleteFunc(spots, func(s spot) bool { return s.position == a.position && s.place >= size }))
	}
	return nil
}
