package mempool

import (
	"fmt"
	"slices"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/reward"
	"github.com/hbslib/go-hbs/segment"
)

// maxReplaced bounds the work that a replacement can ask for before its scripts have run.
const maxReplaced = 100

// LeastRaise returns what a replacement must pay on top of the fees of all that
// it replaces: its level's floor for its own size, and at least a satoshi. The
// floor is [hbs.Round.FeeRate], and the size that of [hbs.Tx.Sample].
func LeastRaise(floor reward.Rate, size segment.Bytes) segment.Satoshi {
	return max(1, floor.Fee(size))
}

// rivals returns the entries that spend a coin of tx, if the pool may replace them.
func (p *Pool) rivals(tx *hbs.Tx) ([]*entry, error) {
	w := p.newWalk()
	for _, in := range tx.Spends() {
		if rival := p.spenders[in.PreviousOutPoint]; rival != nil {
			if !p.config.ReplaceByFee {
				return nil, fmt.Errorf("%w: %v spends %v", ErrConflict, rival.tx.ID(), in.PreviousOutPoint)
			}
			w.visit(rival)
		}
	}
	if len(p.families(maxReplaced, w.found...)) > maxReplaced {
		return nil, fmt.Errorf("%w: %v would replace more than %d transactions", ErrConflict, tx.ID(), maxReplaced)
	}
	return w.found, nil
}

// checkReplacement makes sure that miners gain by e: more in all, and no later.
func (p *Pool) checkReplacement(e *entry, size segment.Bytes, rivals []*entry) error {
	want := LeastRaise(p.chain.Round().FeeRate(e.position.Level), size)
	for _, replaced := range p.families(unlimited, rivals...) {
		if slices.Contains(e.parents, replaced) {
			return fmt.Errorf("%w: %v depends on a transaction that it would replace", ErrConflict, e.tx.ID())
		}
		want += replaced.fee
	}
	if e.fee < want {
		return fmt.Errorf("%w: %v pays %d satoshis, want %d to replace it", ErrConflict, e.tx.ID(), e.fee, want)
	}
	rate := p.claimOf(e).rateOf(e)
	for _, rival := range rivals {
		if toBeat := p.claimOf(rival).rateOf(rival); rate <= toBeat {
			return fmt.Errorf("%w: %v pays %.4g satoshis a unit of cost, want more than the %.4g of %v", ErrConflict, e.tx.ID(), rate, toBeat, rival.tx.ID())
		}
	}
	return nil
}
