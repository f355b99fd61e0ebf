package blockdb

import (
	"errors"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/archive"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
)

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
