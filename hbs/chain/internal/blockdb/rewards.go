package blockdb

import (
	"errors"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/archive"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/internal/codec"
)

// hasReward reports whether a block has a record of its reward. A payout needs those of
// a whole day, and must not read their bodies.
func hasReward(n *index.Node) bool {
	return n.Header.Merged != nil && n.Header.Merged.HomeShard && n.Logs()[hbs.RewardLog].Size > n.Prev.Logs()[hbs.RewardLog].Size
}

func (db *DB) loadReward(n *index.Node) ([]hbs.Coin, error) {
	var reward hbs.Coin
	err := db.store.Read(store.KeyReward.Number(n.Serial), func(r *codec.Reader) {
		var err error
		if reward, err = hbs.RewardLog.Coin(r.Bytes(len(r.Rest()))); err != nil {
			r.Failf("%w", err)
		}
	})
	return []hbs.Coin{reward}, err
}

// Rewards reads some places of that log in the chain that ends with tip. They must not
// start before what its floor leaves unpaid.
func (db *DB) Rewards(tip *index.Node, from, to int64) (rewards []hbs.Coin, err error) {
	if from < to {
		err = db.Walk(tip, hbs.RewardLog, from, func(reward hbs.Coin) bool {
			rewards = append(rewards, reward)
			return int64(len(rewards)) < to-from
		})
	}
	return rewards, err
}

// Stretch shows those places in a log that the chain's starts with.
func (db *DB) Stretch(tip *index.Node, logs hbs.Logs, from, to int64) (s hbs.Stretch, err error) {
	hashes := db.Hashes(tip, hbs.RewardLog)
	if s.Rewards, err = db.Rewards(tip, from, to); err != nil {
		return s, err
	}
	if s.Peaks, err = hashes.Peaks(from); err != nil {
		return s, err
	}
	s.From = from
	if s.Path, err = hashes.PrefixPath(logs[hbs.RewardLog].Size, to); err == nil && !s.Opens(logs) {
		err = store.Damaged(store.KeyUnpaid.Shard(tip.Track.Position), errors.New("the rewards do not add up"))
	}
	return s, err
}

// keepUnpaid moves the archive of a shard's rewards on to its new floor.
func (cut *cut) keepUnpaid(floor *index.Node) (archive.Span, error) {
	old, want := cut.unpaid[floor.Track.Position], archive.UnpaidAt(floor.Header)
	if old == want {
		return old, nil
	}
	more, err := cut.Stretch(floor, floor.Logs(), old.Next(want), want.End)
	if err != nil {
		return old, err
	}
	return cut.archives.KeepUnpaid(floor.Track.Position, old, want, more, &cut.Change)
}
