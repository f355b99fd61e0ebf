package mempool

import (
	"cmp"
	"errors"
	"slices"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/shard"
)

// patience is the number of rounds for which a transaction that a
// reorganisation has made premature is tried again.
const patience = 4

// A parked transaction was valid before a reorganisation and may be so again,
// for instance once the new root chain covers the coin that it spends.
type parked struct {
	stored
	until int64 // round height
}

// readmit queues each transaction that is valid now, whatever its fee. The bounds
// come last, when each parent has the children back that pay for it.
func (p *Pool) readmit(retry []parked) (dropped []Dropped, failure error) {
	var grown []shard.Position
	for _, waiting := range retry {
		a, err := p.examine(waiting.whole(), nil)
		if err == nil {
			var replaced []Dropped
			replaced, err = p.admit(a, func(a contender) ([]*entry, error) { return nil, a.checkScripts() })
			dropped, grown = append(dropped, replaced...), append(grown, a.position)
		}
		if err == nil || errors.Is(err, ErrKnown) {
			continue
		}
		if !errors.Is(err, chain.ErrStorage) {
			included, failure := p.chain.Included(waiting.tx.ID())
			if included {
				continue
			}
			err = cmp.Or(failure, err)
		}
		var room cost
		switch {
		case errors.Is(err, chain.ErrStorage):
			room, failure = cost(p.config.MaxTotalWeight), err
		case premature(err) && p.chain.Round().Height() < waiting.until:
			room = cost(min(p.config.MaxWeight, p.config.MaxTotalWeight/2))
		}
		if with := p.parkedCost + p.prices.of(waiting.stored, 0); with <= room {
			p.parked, p.parkedCost = append(p.parked, waiting), with
		} else {
			dropped = append(dropped, Dropped{waiting.tx, err})
		}
	}
	return append(dropped, p.trim(grown)...), failure
}

// premature reports whether more blocks could cure the error.
func premature(err error) bool {
	return slices.ContainsFunc([]error{
		chain.ErrNotCovered, hbs.ErrProofRoot, hbs.ErrMissingCoin,
		hbs.ErrImmature, hbs.ErrLockTime, hbs.ErrSequenceLock, ErrAncestors,
	}, func(target error) bool { return errors.Is(err, target) })
}
