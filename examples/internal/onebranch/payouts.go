package onebranch

import (
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/internal/merklelog"
)

// A rewardBook is what the miners of a held shard need for its payouts.
type rewardBook struct {
	hashes  []chainhash.Hash // all of the log's
	unpaid  []hbs.Coin
	paydays map[int64][]hbs.Outline // by the height of the root block: the way up to it
}

func (b *rewardBook) note(block *hbs.Block, paid int64, peaks []chainhash.Hash) {
	leaves := block.Leaves(hbs.RewardLog)
	_, added := merklelog.Append(peaks, block.Merged.Logs[hbs.RewardLog].Size-int64(len(leaves)), leaves)
	b.hashes, b.unpaid = append(b.hashes, added...), append(b.unpaid[block.Paid()-paid:], block.Logged(hbs.RewardLog)...)
}

// notePayday keeps what a root block covers of each held shard.
func (e *byHomes) notePayday(root *mined) {
	var up []hbs.Outline
	for level, m := 0, root; m != nil; level, m = level+1, m.held {
		up = slices.Concat([]hbs.Outline{m.header.Outline()}, up)
		e.books[level].paydays[root.header.Height] = up
	}
}

func (e *byHomes) opening(s *heldShard) ([]*hbs.Tx, error) {
	height, _ := e.round.PayoutHeight()
	book, paid := e.books[s.position.Level], s.previous().Paid()
	up := book.paydays[height]
	if up == nil || up[0].Logs[hbs.RewardLog].Size <= paid {
		return nil, nil
	}
	due := up[0].Logs[hbs.RewardLog].Size
	rewards := book.unpaid[:e.round.Rules().PayoutEnd(paid, due)-paid]
	last := hbs.Opening{Log: hbs.RewardLog, Place: paid + int64(len(rewards)) - 1, Coin: rewards[len(rewards)-1]}
	var err error
	if last.Path, err = merklelog.Reader(func(number int64) (chainhash.Hash, error) { return book.hashes[number], nil }).Path(due, last.Place); err != nil {
		return nil, err
	}
	proof, err := hbs.NewCoinProof(last, up)
	if err != nil {
		return nil, err
	}
	payout, err := e.round.Rules().NewPayout(s.position, paid, rewards)
	if err == nil {
		payout, err = payout.WithProofs(proof)
	}
	return []*hbs.Tx{payout}, err
}
