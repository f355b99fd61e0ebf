package mempool_test

import (
	"cmp"
	"math/big"
	"slices"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/segment"
)

// A payment is a transaction with what its maker knows of it.
type payment struct {
	*hbs.Tx
	level, sigOps, cost int
	fee                 segment.Satoshi
}

func (p *payment) inputs() (outpoints []wire.OutPoint) {
	for _, in := range p.Msg().TxIn {
		outpoints = append(outpoints, in.PreviousOutPoint)
	}
	return outpoints
}

func (p *payment) spendsFrom(parent *payment) bool {
	return slices.ContainsFunc(p.inputs(), func(o wire.OutPoint) bool { return o.Hash == parent.ID() })
}

func (p *payment) conflictsWith(other *payment) bool {
	return slices.ContainsFunc(p.inputs(), func(o wire.OutPoint) bool { return slices.Contains(other.inputs(), o) })
}

// A model is the policy of the package comment for a stack of three levels: a list in
// order of arrival, with no index, and with exact fractions.
type model []*payment

func (m model) where(keep func(*payment) bool) model {
	return slices.DeleteFunc(slices.Clone(m), func(p *payment) bool { return !keep(p) })
}

func (m model) has(p *payment) bool { return slices.Contains(m, p) }

func (m model) without(gone model) model {
	return m.where(func(p *payment) bool { return !gone.has(p) })
}

func (m model) at(level int) model { return m.where(func(p *payment) bool { return p.level == level }) }

func (m model) ids() (list []string) {
	for _, p := range m {
		list = append(list, p.ID().String())
	}
	return list
}

func (m model) sum() (fee segment.Satoshi, cost, weight, sigOps int) {
	for _, p := range m {
		fee, cost, weight, sigOps = fee+p.fee, cost+p.cost, weight+p.Weight(), sigOps+p.sigOps
	}
	return fee, cost, weight, sigOps
}

func (m model) cost() int {
	_, cost, _, _ := m.sum()
	return cost
}

func (m model) rate() *big.Rat {
	fee, cost, _, _ := m.sum()
	return big.NewRat(int64(fee), int64(cost))
}

// downFrom returns heads and their descendants.
func (m model) downFrom(heads ...*payment) (family model) {
	for _, p := range m {
		if slices.Contains(heads, p) || slices.ContainsFunc(family, p.spendsFrom) {
			family = append(family, p)
		}
	}
	return family
}

// upTo returns the ancestors of last, and last.
func (m model) upTo(last *payment) model {
	line := model{last}
	for _, p := range slices.Backward(m) {
		if slices.ContainsFunc(line, func(child *payment) bool { return child.spendsFrom(p) }) {
			line = slices.Insert(line, 0, p)
		}
	}
	return line
}

func (m model) worth(p *payment) *big.Rat {
	return slices.MaxFunc([]*big.Rat{model{p}.rate(), m.downFrom(p).rate()}, (*big.Rat).Cmp)
}

func (m model) minedAt(p *payment) *big.Rat {
	return slices.MinFunc([]*big.Rat{model{p}.rate(), m.upTo(p).rate()}, (*big.Rat).Cmp)
}

// victim returns what must go next after an arrival at a level, or nil.
func (m model) victim(level, parked int, config mempool.Config) *payment {
	among := m.at(level)
	if among.cost() <= config.MaxWeight {
		if m.cost()+parked <= config.MaxTotalWeight {
			return nil
		}
		if among = m.where(func(p *payment) bool { return m.at(p.level).cost() > config.MaxTotalWeight/3 }); len(among) == 0 {
			among = slices.Clone(m)
		}
	}
	slices.Reverse(among)
	return slices.MinFunc(among, func(a, b *payment) int { return m.worth(a).Cmp(m.worth(b)) })
}

// add returns the pool after a valid payment has come, or why it is refused.
func (m model) add(p *payment, parked int, config mempool.Config) (model, error) {
	rivals, line := m.where(p.conflictsWith), m.upTo(p)
	switch {
	case len(rivals) > 0 && !config.ReplaceByFee:
		return m, mempool.ErrConflict
	case len(line)-1 > config.MaxAncestors:
		return m, mempool.ErrAncestors
	}
	replaced := m.downFrom(rivals...)
	if fees, _, _, _ := replaced.sum(); len(replaced) > 0 && (p.fee <= fees || slices.ContainsFunc(line, replaced.has) ||
		slices.ContainsFunc(rivals, func(rival *payment) bool { return m.minedAt(p).Cmp(m.minedAt(rival)) <= 0 })) {
		return m, mempool.ErrConflict
	}
	next := append(m.without(replaced), p)
	for victim := next.victim(p.level, parked, config); victim != nil; victim = next.victim(p.level, parked, config) {
		if next = next.without(next.downFrom(victim)); !next.has(p) {
			return m, mempool.ErrFull
		}
	}
	return next, nil
}

// template returns what a draft with this room is offered, in order.
func (m model) template(level, room, sigOpRoom int) (taken model) {
	candidates := m.at(level).where(func(p *payment) bool { return len(m.upTo(p).at(level)) == len(m.upTo(p)) })
	for len(candidates) > 0 {
		left := m.without(taken)
		best := slices.MaxFunc(candidates, func(a, b *payment) int {
			return cmp.Or(left.minedAt(a).Cmp(left.minedAt(b)), slices.Index(m, b)-slices.Index(m, a))
		})
		line := left.upTo(best)
		if _, _, weight, sigOps := line.sum(); weight <= room && sigOps <= sigOpRoom {
			taken, room, sigOpRoom = append(taken, line...), room-weight, sigOpRoom-sigOps
		}
		candidates = candidates.without(taken).without(model{best})
	}
	return taken
}
