package mempool

import (
	"errors"
	"fmt"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
)

// Deliver queues the arrivals of the coins that are [due] and go from one held shard to
// another. It returns them, and what had to make room. It does nothing until the root tip
// has moved again, and [Pool.Template] calls it. An error means that the storage failed.
//
// [due]: chain.Chain.Departures
func (p *Pool) Deliver() (queued []*hbs.Tx, dropped []Dropped, _ error) {
	round, since := p.chain.Round(), int64(0)
	if p.delivered == round {
		return nil, nil, nil
	}
	if p.delivered != nil {
		since = min(p.delivered.Height(), round.Height()-1)
	}
	for d, err := range p.chain.Departures(since) {
		var arrival *hbs.Tx
		if err == nil {
			arrival, err = p.awaited(d)
		}
		if arrival != nil {
			var evicted []Dropped
			if _, evicted, err = p.Add(arrival); err == nil {
				queued, dropped = append(queued, arrival), append(dropped, evicted...)
			}
		}
		if errors.Is(err, chain.ErrStorage) { // any other refusal waits for the next offer
			return queued, dropped, err
		}
	}
	p.delivered = round
	return queued, dropped, nil
}

// awaited returns the arrival of a departure from a held shard, if the pool wants it.
func (p *Pool) awaited(d chain.Departure) (*hbs.Tx, error) {
	if wanted, err := p.Awaits(d); !wanted {
		return nil, err
	}
	return p.chain.Arrival(d)
}

// Awaits reports whether a departure's home is held, and its arrival is neither queued
// nor in a best block there.
func (p *Pool) Awaits(d chain.Departure) (bool, error) {
	if !p.chain.Holds(d.Home) || p.entries[d.Arrival] != nil {
		return false, nil
	}
	arrived, err := p.chain.Arrived(d)
	return !arrived && err == nil, err
}

// checkFee holds a transaction against its level's floor, and its tolls against those of
// their homes: a coin whose toll is too low would never arrive.
func (p *Pool) checkFee(tx *hbs.Tx, a contender) error {
	round, level, fee := p.chain.Round(), a.position.Level, a.fee
	floor := round.LeastFee(tx, level)
	if _, arrives := tx.Arrival(); arrives {
		floor = p.chain.LeastToll(a.tx) // which has a current proof
	}
	if fee < floor {
		return fmt.Errorf("%w: %v pays %d satoshis, want %d at level %d", ErrFee, tx.ID(), fee, floor, level)
	}
	return checkTolls(round, tx)
}

func checkTolls(round *hbs.Round, tx *hbs.Tx) error {
	if _, marked := tx.Shard(); !marked {
		return nil
	}
	for _, coin := range tx.Coins() {
		if fair := round.Toll(coin.Home, coin.Script); coin.Departs && coin.Toll < fair {
			return fmt.Errorf("%w: %v has a toll of %d satoshis, want %d at level %d", ErrFee, coin.OutPoint, coin.Toll, fair, coin.Home)
		}
	}
	return nil
}

// dropLapsed removes the payments whose tolls a new level has made too low, once half of the
// window has passed in which they still do. Mined after it, they would strand their coins.
func (p *Pool) dropLapsed() []Dropped {
	round, params := p.chain.Round(), p.chain.Rules().Params()
	window := int64(params.Policy.Window)
	if params.Spend != hbs.HomeShard || (round.Height()-1-params.Genesis.Height)%window < window/2 {
		return nil
	}
	var lapsed []*entry
	for _, e := range p.entries {
		if checkTolls(round, e.tx) != nil {
			lapsed = append(lapsed, e)
		}
	}
	return p.report(p.removeFamilies(lapsed...), ErrFee)
}
