package mempool

import (
	"errors"
	"slices"

	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/shard"
)

// Template returns a draft of the next block at a position, filled by fee for
// cost. A transaction bids together with those of its ancestors that the draft
// lacks, so a child can pay for its parent. One that the draft refuses, because it
// cannot see a coin yet or has no room after all, stays for a later block.
func (p *Pool) Template(position shard.Position) (*chain.Draft, error) {
	if _, _, err := p.Deliver(); err != nil {
		return nil, err
	}
	draft, err := p.chain.Draft(position)
	if err != nil {
		return nil, err
	}
	s := p.newSelection(position)
	for len(s.best) > 0 && draft.Room() >= s.lightest {
		next := s.best.first()
		if next.claim.weight > int64(draft.Room()) || next.claim.sigOps > int64(max(0, draft.SigOpRoom())) {
			s.withdraw(next)
			continue
		}
		line := p.lines(unlimited, next.entry)
		slices.SortFunc(line, byArrival)
		for _, e := range line {
			if !s.take(e) {
				continue
			}
			if err := draft.Add(e.whole()); errors.Is(err, chain.ErrStorage) {
				return nil, err
			}
		}
	}
	return draft, nil
}

// A candidate is an entry that a draft has not been offered yet.
type candidate struct {
	entry *entry
	claim claim // with its ancestors among the candidates
	rate  float64
	slot
}

func (c *candidate) before(other *candidate) bool {
	if c.rate != other.rate {
		return c.rate > other.rate
	}
	return c.entry.arrival < other.entry.arrival
}

// A selection is the candidates for one draft.
type selection struct {
	index      *index
	candidates map[*entry]*candidate
	best       ranking[*candidate]
	lightest   int
	effort     int // how many more members of large families may be ranked again
}

// Without a bound on effort, a hundred ancestors of a whole queue would each have
// all of it ranked again.
const (
	smallFamily    = 200
	effortPerEntry = 4
)

func (p *Pool) newSelection(position shard.Position) *selection {
	var entries []*entry
	if q := p.queues[position]; q != nil {
		entries = q.entries
	}
	s := &selection{
		index: &p.index, candidates: make(map[*entry]*candidate, len(entries)),
		lightest: unlimited, effort: effortPerEntry * len(entries),
	}
	for _, e := range entries {
		claim := p.claimOf(e)
		if claim.waits {
			continue
		}
		c := &candidate{entry: e, claim: claim, rate: claim.rateOf(e)}
		s.candidates[e], s.lightest = c, min(s.lightest, e.weight)
		s.best.add(c)
	}
	return s
}

func (s *selection) withdraw(c *candidate) {
	s.best.remove(c)
	delete(s.candidates, c.entry)
}

// take reports whether e was still a candidate. Its descendants bid without it
// from now on, unless large families have used up the effort. They then go on
// bidding with it, and may have to wait for the next block.
func (s *selection) take(e *entry) bool {
	taken := s.candidates[e]
	if taken == nil {
		return false
	}
	s.withdraw(taken)
	limit := max(smallFamily, s.effort)
	family := s.index.families(limit, e)
	if len(family) > smallFamily {
		s.effort -= len(family)
	}
	if len(family) > limit {
		return true
	}
	for _, descendant := range family[1:] {
		if c := s.candidates[descendant]; c != nil {
			c.claim = c.claim.without(e)
			c.rate = c.claim.rateOf(descendant)
			s.best.fix(c)
		}
	}
	return true
}
