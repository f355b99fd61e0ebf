package mempool

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/shard"
)

// Template returns a draft of the next block at a position, filled by fee rate.
// A transaction bids together with its unconfirmed ancestors, so a child can pay
// for its parent. One whose coin this block cannot see yet stays for a later one.
func (p *Pool) Template(position shard.Position) (*chain.Draft, error) {
	draft, err := p.chain.Draft(position)
	if err != nil {
		return nil, err
	}
	type family struct {
		members []*entry // ancestors first
		bid
	}
	var families []family
	for _, e := range p.queued(position) {
		f := family{members: append(p.ancestors(e, math.MaxInt), e)}
		if slices.ContainsFunc(f.members, func(member *entry) bool { return member.position != position }) {
			continue // that shard's block must come first
		}
		for _, member := range f.members {
			f.fee += member.fee
			f.weight += member.weight
		}
		families = append(families, f)
	}
	slices.SortStableFunc(families, func(a, b family) int { return cmp.Compare(b.rate(), a.rate()) })

	tried := make(map[*entry]bool)
	for _, f := range families {
		members, weight := slices.DeleteFunc(f.members, func(member *entry) bool { return tried[member] }), 0
		for _, member := range members {
			weight += member.weight
		}
		if weight > draft.Room() {
			continue
		}
		for _, member := range members {
			tried[member] = true
			if err := draft.Add(member.tx); errors.Is(err, chain.ErrStorage) {
				return nil, err
			}
		}
	}
	return draft, nil
}
