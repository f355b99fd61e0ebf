package coins

import (
	"fmt"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/shard"
)

// Arrivals and payouts have no scripts to run. Their outputs' signature operations do not
// count, or a payer or a miner could make one that fits in no block.

// checkKeyless applies the rules for either.
func (v *view) checkKeyless(tx *hbs.Tx) (Spend, error) {
	named, proof := tx.Msg().TxIn[0].PreviousOutPoint, Rooted(tx.Proof(0))
	if proof == nil {
		return Spend{}, fmt.Errorf("%w: %v has no proof of %v", hbs.ErrMissingCoin, tx.ID(), named)
	}
	covering, source, err := v.validator.index.CheckProof(proof, v.Anchor)
	if err != nil {
		return Spend{}, fmt.Errorf("%v: %w", tx.ID(), err)
	}
	if _, ok := tx.Arrival(); !ok {
		return Spend{Tx: tx}, v.checkPayout(tx, covering, source)
	}
	departed, _ := proof.Coin(named)
	return Spend{Tx: tx, Fee: departed.Toll}, v.checkArrival(tx, source, departed)
}

// checkArrival takes the coin that the proof shows, and the shard whose log has it.
func (v *view) checkArrival(tx *hbs.Tx, source shard.Position, departed hbs.Coin) error {
	want, err := v.validator.index.Rules().NewArrival(source, departed)
	if err != nil {
		return err
	}
	if want.WitnessID() != tx.WitnessID() {
		return fmt.Errorf("%w: %v is not that of %v from shard %v", hbs.ErrArrival, tx.ID(), departed.OutPoint, source)
	}
	outpoint := wire.OutPoint{Hash: tx.ID()}
	_, arrived := v.Fresh(outpoint)
	if !arrived {
		arrived, err = v.witness().Made(outpoint)
	}
	if arrived {
		return fmt.Errorf("%w: %v has arrived before", hbs.ErrDoubleSpend, departed.OutPoint)
	}
	return err
}

// checkPayout takes the root block and the shard of the proof. That the payout starts
// where the last one ended is a rule of the block.
func (v *view) checkPayout(tx *hbs.Tx, covering *index.Node, source shard.Position) error {
	from, to, _ := tx.Payout()
	log, last, due, _ := tx.Proof(0).Opened()
	height, mature := v.Anchor.Round.PayoutHeight()
	switch covered, _ := covering.Anchor.RoundStart(); {
	case !mature || covered != height:
		return fmt.Errorf("%w: its proof is not under the root block whose rewards are due", hbs.ErrPayout)
	case source != v.Position || log != hbs.RewardLog || last != to-1:
		return fmt.Errorf("%w: its proof is not of this shard's reward at place %d", hbs.ErrPayout, to-1)
	case to != v.validator.index.Rules().PayoutEnd(from, due):
		return fmt.Errorf("%w: it is of places %d to %d, and %d are due", hbs.ErrPayout, from, to, due)
	}
	wrong, err := v.witness().Misstates(tx)
	if wrong {
		return fmt.Errorf("%w: %v is not what places %d to %d earn", hbs.ErrPayout, tx.ID(), from, to)
	}
	return err
}

// witness is that of a merged shard, and no other has keyless transactions.
func (v *view) witness() Witness { return v.past.(logged).Witness }
