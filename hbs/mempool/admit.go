package mempool

import (
	"fmt"
	"slices"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/shard"
)

// Add validates a transaction and queues it in its shard, with any proofs that
// the chain can supply. It returns the shard, and the transactions that it
// replaced or that had to make room. After an error nothing has changed.
func (p *Pool) Add(tx *hbs.Tx) (shard.Position, []Dropped, error) {
	a, err := p.examine(tx)
	if err != nil {
		return shard.Position{}, nil, err
	}
	if err := p.checkFee(tx, a); err != nil {
		return shard.Position{}, nil, err
	}
	dropped, err := p.admit(a, p.makeRoom)
	if err != nil {
		return shard.Position{}, nil, err
	}
	return a.position, dropped, nil
}

// An applicant has passed every check but those of room and scripts.
type applicant struct {
	*entry
	rivals       []*entry // that it outbids
	checkScripts func() error
}

func (p *Pool) examine(tx *hbs.Tx) (applicant, error) {
	position, err := p.place(tx)
	switch {
	case err != nil:
		return applicant{}, err
	case p.entries[tx.ID()] != nil:
		return applicant{}, fmt.Errorf("%w: %v", ErrKnown, tx.ID())
	case !p.chain.Holds(position):
		return applicant{}, fmt.Errorf("%w: %v belongs in %v", chain.ErrNotHeld, tx.ID(), position)
	}
	rivals, err := p.rivals(tx)
	if err != nil {
		return applicant{}, err
	}
	appraisal, err := p.chain.Appraise(tx, position, func(outpoint wire.OutPoint) (hbs.Coin, bool) {
		if parent := p.maker(outpoint, position); parent != nil {
			return parent.tx.Coin(outpoint.Index)
		}
		return hbs.Coin{}, false
	})
	if err != nil {
		return applicant{}, err
	}
	e := &entry{stored: store(appraisal.Tx), position: position, sigOps: appraisal.SigOps, parents: p.parents(tx, position)}
	if e.weight, err = p.weightOnceCited(appraisal.Tx, position); err != nil {
		return applicant{}, err
	}
	e.bid = bid{appraisal.Fee, p.prices.of(e.stored, e.sigOps)}
	limit := p.config.MaxAncestors
	ancestors := p.lines(limit, e.parents...)
	if len(ancestors) > limit {
		return applicant{}, fmt.Errorf("%w: %v has more than %d", ErrAncestors, tx.ID(), limit)
	}
	e.claim = newClaim(e, ancestors)
	if len(rivals) > 0 {
		err = p.checkReplacement(e, tx.Sample().Size, rivals)
	}
	return applicant{e, rivals, appraisal.CheckScripts}, err
}

func (p *Pool) place(tx *hbs.Tx) (shard.Position, error) {
	round := p.chain.Round()
	position, err := round.Place(tx)
	if err != nil || p.config.Level == nil || !p.anyLevel {
		return position, err
	}
	if _, marked := tx.Level(); marked {
		return position, nil
	}
	return round.PlaceAt(tx, min(p.config.Level(tx), round.Levels()-1))
}

// maker returns the entry from which a transaction at a position may take a coin.
func (p *Pool) maker(outpoint wire.OutPoint, position shard.Position) *entry {
	if e := p.entries[outpoint.Hash]; e != nil && (p.anyLevel || e.position == position) {
		return e
	}
	return nil
}

func (p *Pool) parents(tx *hbs.Tx, position shard.Position) []*entry {
	w := p.newWalk()
	for _, in := range tx.Spends() {
		if parent := p.maker(in.PreviousOutPoint, position); parent != nil {
			w.visit(parent)
		}
	}
	return w.found
}

// admit puts an applicant in the place of its rivals, and keeps it if settle
// agrees. Otherwise it puts back all that was there, and that settle has evicted.
func (p *Pool) admit(a applicant, settle func(applicant) (evicted []*entry, err error)) ([]Dropped, error) {
	replaced := p.removeFamilies(a.rivals...)
	p.arrivals++
	a.arrival = p.arrivals
	p.insert(a.entry)
	evicted, err := settle(a)
	if err != nil {
		p.remove(a.entry)
		p.restore(slices.Concat(replaced, evicted))
		return nil, err
	}
	p.revise(a.entry)
	return append(p.report(replaced, ErrReplaced), p.report(evicted, ErrFull)...), nil
}
