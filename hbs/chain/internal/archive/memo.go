package archive

import "github.com/hbslib/go-hbs/shard"

// A recall has what look-ups of old coins have lately decoded, since a script's
// coins lie close together. Archives only grow, so nothing in it goes stale.
type recall struct {
	chunks   memo[stretch, []item] // of coin logs, by the place at which each ends
	logSizes memo[stretch, int64]  // of coin logs, by the depth of the covering root block
}

// These keep a recall under 6 MiB.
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

// coinChunk is [Archive.chunk] for the log of coins. Do not change the items.
func (a Archive) coinChunk(number int64) ([]item, error) {
	key := stretch{a.position, min((number+1)*chunkSize, a.Size)}
	return a.set.memo.chunks.get(key, memoChunks, func() ([]item, error) { return a.chunk(number) })
}
