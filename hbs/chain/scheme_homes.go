package chain

import (
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/coins"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/internal/merklelog"
	"github.com/hbslib/go-hbs/shard"
)

// byHomes is the scheme of the home-shard rule. A payment spends only what its own shard has
// logged, so whatever it brings is dropped, and the holder shows its coins. Only an arrival
// has a proof from another shard.
type byHomes struct{ byLogs }

func (c byHomes) equip(l *ledger, tx *hbs.Tx, room int) (*hbs.Tx, error) {
	if !tx.Keyless() {
		tx, _ = tx.WithProofs() // it has passed CheckPlace
	}
	return c.byLogs.equip(l, tx, room)
}

func (c byHomes) attach(tx *hbs.Tx, _ shard.Position, _ int) (*hbs.Tx, error) {
	source, arrives := tx.Arrival()
	if given := coins.Rooted(tx.Proof(0)); !arrives || !c.Holds(source) || (given != nil && c.IsBest(given.Root())) {
		return tx, nil
	}
	made, found, err := c.madeAt(source, tx.Msg().TxIn[0].PreviousOutPoint)
	if !found {
		return tx, err
	}
	return c.withProofOf(tx, source, made.Coin, made.place)
}

// opening returns the payout that is due in the block that a node stands for.
func (c byHomes) opening(n *index.Node) (*hbs.Tx, error) {
	height, mature := n.Anchor.Round.PayoutHeight()
	if !mature {
		return nil, nil
	}
	p, top, paid := n.Track.Position, n.Anchor.Ancestor(int(height-c.params.Genesis.Height)), n.Prev.HeaderOrNil().Paid()
	logged := n.Prev.Logs()[hbs.RewardLog].Size
	if paid >= logged {
		return nil, nil
	}
	covered, err := c.blocks.Outline(p, top)
	if err != nil || covered == nil {
		return nil, err
	}
	// Nobody has checked the headers under a snapshot, so a later log need not start with an earlier.
	due := covered.Logs[hbs.RewardLog]
	if due.Size <= paid || due.Size > logged {
		return nil, nil
	}
	if peaks, err := c.blocks.Hashes(n.Prev, hbs.RewardLog).Peaks(due.Size); err != nil || !merklelog.Fits(peaks, due.Size, due.Root) {
		return nil, err
	}
	end := c.rules.PayoutEnd(paid, due.Size)
	rewards, err := c.blocks.Rewards(n.Prev, paid, end)
	if err != nil {
		return nil, err
	}
	proof, err := c.blocks.Prove(n.Prev, top, hbs.Opening{Log: hbs.RewardLog, Place: end - 1, Coin: rewards[len(rewards)-1]})
	if err != nil {
		return nil, err
	}
	payout, err := c.rules.NewPayout(p, paid, rewards)
	if err != nil {
		return nil, nil //nolint:nilerr // a snapshot can have rewards that no coinbase made, and no payout can have
	}
	return payout.WithProofs(proof)
}
