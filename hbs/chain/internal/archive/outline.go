package archive

import (
	"encoding/binary"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/shard"
)

func outlineKey(p shard.Position, depth int) []byte {
	return binary.BigEndian.AppendUint64(store.KeyOutline.Shard(p), uint64(depth))
}

// PutOutline stores that of the last block of a shard that the root block at a depth covers.
func PutOutline(ch *store.Change, p shard.Position, depth int, o hbs.Outline) {
	ch.Put(outlineKey(p, depth), o.Encode())
}

// Outline reads it, and returns nil if that root block covers nothing of the shard.
func (s *Set) Outline(p shard.Position, depth int) (o *hbs.Outline, err error) {
	_, err = s.store.ReadIfAny(outlineKey(p, depth), func(r *codec.Reader) {
		var err error
		if o, err = hbs.DecodeOutline(r.Bytes(len(r.Rest()))); err != nil {
			r.Failf("%w", err)
		}
	})
	return o, err
}

// DamagedOutline reports one that is not what the archives need.
func DamagedOutline(p shard.Position, depth int, cause error) error {
	return store.Damaged(outlineKey(p, depth), cause)
}

// CoinsCovered returns how much of a lower shard's log of coins the root block at a depth covers.
func (s *Set) CoinsCovered(p shard.Position, depth int) (int64, error) {
	return s.memo.logSizes.get(stretch{p, int64(depth)}, memoLogSizes, func() (int64, error) {
		o, err := s.Outline(p, depth)
		if o == nil {
			return 0, err
		}
		return o.Logs[hbs.CoinLog].Size, err
	})
}
