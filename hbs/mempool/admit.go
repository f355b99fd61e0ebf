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
func (p *Pool) Add(tx *hbs.Tx) (shard.Position, []Dropped, error) { return p.add(tx, nil) }

func (p *Pool) add(tx *hbs.Tx, screened *Applicant) (shard.Position, []Dropped, error) {
	a, err := p.price(tx, screened)
	if err != nil {
		return shard.Position{}, nil, err
	}
	dropped, err := p.admit(a, p.makeRoom)
	if err != nil {
		return shard.Position{}, nil, err
	}
	return a.position, dropped, nil
}

// A contender has passed every check but those of room and scripts.
type contender struct {
	*entry
	rivals       []*entry // that it outbids
	appraisal    chain.Appraisal
	checkScripts func() error
}

// price is examine with the floors of fees and tolls.
func (p *Pool) price(tx *hbs.Tx, screened *Applicant) (contender, error) {
	a, err := p.examine(tx, screened)
	if err != nil {
		return contender{}, err
	}
	return a, p.checkFee(tx, a)
}

// examine spares itself the chain's work if that was done for screened, which may be nil.
func (p *Pool) examine(tx *hbs.Tx, screened *Applicant) (contender, error) {
	position, err := p.place(tx)
	switch {
	case err != nil:
		return contender{}, err
	case p.entries[tx.ID()] != nil:
		return contender{}, fmt.Errorf("%w: %v", ErrKnown, tx.ID())
	case !p.chain.Holds(position):
		return contender{}, fmt.Errorf("%w: %v belongs in %v", chain.ErrNotHeld, tx.ID(), position)
	}
	rivals, err := p.rivals(tx)
	if err != nil {
		return contender{}, err
	}
	a, parents := contender{rivals: rivals}, p.parents(tx, position)
	if screened.stands(p, position, parents) {
		a.appraisal, a.checkScripts = screened.appraisal, screened.checkScripts
	} else {
		if a.appraisal, err = p.appraise(tx, position); err != nil {
			return contender{}, err
		}
		a.checkScripts = a.appraisal.CheckScripts
	}
	e := &entry{stored: store(a.appraisal.Tx), position: position, sigOps: a.appraisal.SigOps, parents: parents}
	if e.weight, err = p.weightOnceCited(a.appraisal.Tx, position); err != nil {
		return contender{}, err
	}
	e.bid = bid{a.appraisal.Fee, p.prices.of(e.stored, e.sigOps)}
	limit := p.config.MaxAncestors
	ancestors := p.lines(limit, e.parents...)
	if len(ancestors) > limit {
		return contender{}, fmt.Errorf("%w: %v has more than %d", ErrAncestors, tx.ID(), limit)
	}
	e.claim = newClaim(e, ancestors)
	if len(rivals) > 0 {
		err = p.checkReplacement(e, tx.Sample().Size, rivals)
	}
	a.entry = e
	return a, err
}

func (p *Pool) appraise(tx *hbs.Tx, position shard.Position) (chain.Appraisal, error) {
	return p.chain.Appraise(tx, position, func(outpoint wire.OutPoint) (hbs.Coin, bool) {
		if parent := p.maker(outpoint, position); parent != nil {
			return parent.tx.Coin(outpoint.Index)
		}
		return hbs.Coin{}, false
	})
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

// admit puts a contender in the place of its rivals, and keeps it if settle
// agrees. Otherwise it puts back all that was there, and that settle has evicted.
func (p *Pool) admit(a contender, settle func(contender) (evicted []*entry, err error)) ([]Dropped, error) {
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
