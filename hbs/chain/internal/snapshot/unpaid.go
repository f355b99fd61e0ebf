package snapshot

import (
	"fmt"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/archive"
	"github.com/hbslib/go-hbs/hbs/chain/internal/blockdb"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/shard"
)

// Under the home-shard rule a snapshot also has the rewards that are not paid out.

// unpaidEnd returns the place at which a piece of them ends.
func unpaidEnd(from int64, want archive.Span) int64 { return min(from+hbs.MaxPayoutRewards, want.End) }

func (c *Source) serveUnpaid(r Request, floor *index.Node) ([]byte, error) {
	want := archive.UnpaidAt(floor.Header)
	if want.End == 0 || r.From < want.Start || r.From > want.End {
		return nil, fmt.Errorf("%w: %v", blockdb.ErrNotFound, r)
	}
	s, err := c.Blocks.Stretch(floor, floor.Logs(), r.From, unpaidEnd(r.From, want))
	if err != nil {
		return nil, err
	}
	return s.Encode(), nil
}

func (in *intake) takeUnpaid() error {
	floor := in.floor(in.Position)
	want := archive.UnpaidAt(floor)
	s, err := hbs.DecodeStretch(in.piece.Bytes(len(in.piece.Rest())))
	if err != nil || s.From != in.From || s.From+int64(len(s.Rewards)) != unpaidEnd(in.From, want) || !s.Opens(floor.Merged.Logs) {
		in.piece.Failf("the log does not have these rewards")
		return nil //nolint:nilerr // the reader has it
	}
	in.remnant.Unpaid, err = in.roots.Blocks.Archives().KeepUnpaid(in.Position, in.remnant.Unpaid, want, *s, &in.Change)
	return err
}

func (j *Snapshot) takeOwnUnpaid(p shard.Position) error {
	m, floor := j.remnants[p], j.floor(p)
	want := archive.UnpaidAt(floor)
	if m.Unpaid.End >= want.End || m.Unpaid.Next(want) < archive.UnpaidAt(j.old.Index.Track(p).Floor().HeaderOrNil()).Start {
		return nil
	}
	tip, _, err := j.ownLog(p, hbs.RewardLog)
	if tip == nil {
		return err
	}
	s, err := j.old.Blocks.Stretch(tip, floor.Merged.Logs, m.Unpaid.Next(want), want.End)
	if err != nil {
		return err
	}
	var ch store.Change
	if m.Unpaid, err = j.roots.Blocks.Archives().KeepUnpaid(p, m.Unpaid, want, s, &ch); err != nil {
		return err
	}
	return j.store(p, m, &ch)
}
