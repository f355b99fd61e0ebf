package mempool

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/hbslib/go-hbs/shard"
)

// victim returns the entry that must go next, with its descendants, for a shard
// and then the whole pool to be within their bounds. It is nil once they are.
func (p *Pool) victim(position shard.Position) *entry {
	return cmp.Or(p.victimOfShard(position), p.victimOfTotal())
}

func (p *Pool) victimOfShard(position shard.Position) *entry {
	if q := p.queues[position]; q != nil && q.cost > cost(p.config.MaxWeight) {
		return q.entries.first()
	}
	return nil
}

func (p *Pool) victimOfTotal() *entry {
	if p.cost+p.parkedCost <= cost(p.config.MaxTotalWeight) || len(p.crowded) == 0 {
		return nil
	}
	return p.crowded.first().entries.first()
}

// hasRoom reports whether an entry would fit with nothing evicted or replaced.
func (p *Pool) hasRoom(e *entry) bool {
	inShard := e.cost
	if q := p.queues[e.position]; q != nil {
		inShard += q.cost
	}
	return inShard <= cost(p.config.MaxWeight) && p.cost+p.parkedCost+e.cost <= cost(p.config.MaxTotalWeight)
}

// makeRoom evicts for a contender that was just inserted, and fails when its
// own turn comes.
//
// Scripts run after the first look and before the first eviction. So a fee that
// is too low for any room costs no scripts, and a forgery costs no evictions.
func (p *Pool) makeRoom(a contender) (evicted []*entry, err error) {
	line := p.lines(unlimited, a.entry)
	victim := p.victim(a.position)
	if !slices.Contains(line, victim) {
		if err := a.checkScripts(); err != nil {
			return nil, err
		}
	}
	for ; victim != nil; victim = p.victim(a.position) {
		if slices.Contains(line, victim) {
			return evicted, fmt.Errorf("%w: no room for %v in %v", ErrFull, a.tx.ID(), a.position)
		}
		evicted = append(evicted, p.removeFamilies(victim)...)
	}
	return evicted, nil
}

// trim evicts until these shards, and then the whole pool, are within their bounds.
func (p *Pool) trim(grown []shard.Position) []Dropped {
	var evicted []*entry
	for _, position := range grown {
		for victim := p.victimOfShard(position); victim != nil; victim = p.victimOfShard(position) {
			evicted = append(evicted, p.removeFamilies(victim)...)
		}
	}
	for victim := p.victimOfTotal(); victim != nil; victim = p.victimOfTotal() {
		evicted = append(evicted, p.removeFamilies(victim)...)
	}
	return p.report(evicted, ErrFull)
}
