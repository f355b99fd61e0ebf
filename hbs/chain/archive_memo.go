package chain

import (
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/shard"
)

// An archiveMemo has what look-ups of old coins have lately decoded, since a script's
// coins lie close together. Archives only grow, so nothing in it goes stale.
type archiveMemo struct {
	chunks   memo[stretch, []item] // of coin logs, by the place at which each ends
	logSizes memo[stretch, int64]  // of coin logs, by the depth of the covering root block
}

// These keep an archiveMemo under 6 MiB.
const (
	memoChunks   = 256
	memoLogSizes = 1 << 14
)

// A stretch is a shard's archive up to some point.
type stretch struct {
	position shard.Position
	end      int64
}

// A memo is a cache that starts afresh when it is full. The zero value is empty.
type memo[K comparable, V any] map[K]V

func (m *memo[K, V]) get(key K, limit int, load func() (V, error)) (V, error) {
	if value, ok := (*m)[key]; ok {
		return value, nil
	}
	value, err := load()
	if err != nil {
		return value, err
	}
	if *m == nil || len(*m) >= limit {
		*m = make(memo[K, V])
	}
	(*m)[key] = value
	return value, nil
}

// coinChunk is [archive.chunk] for the log of coins. Do not change the items.
func (a archive) coinChunk(number int64) ([]item, error) {
	key := stretch{a.position, min((number+1)*chunkSize, a.size)}
	return a.memo.chunks.get(key, memoChunks, func() ([]item, error) { return a.chunk(number) })
}

// coinsCovered returns how much of a shard's log of coins a pruned root block covers.
func (c *Chain) coinsCovered(p shard.Position, top *index.Node) (int64, error) {
	return c.memo.logSizes.get(stretch{p, int64(top.Depth)}, memoLogSizes, func() (int64, error) {
		o, err := c.outline(p, top)
		if o == nil {
			return 0, err
		}
		return o.Logs[hbs.CoinLog].Size, err
	})
}
