package peer

import (
	"slices"
	"sort"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
)

// leadersAreCondemned reports whether the node can never accept any of the chains that lead
// its own. That it has condemned a block under some other chain says nothing of these.
func (e *Engine) leadersAreCondemned() bool {
	mayLead := func(s *survey) bool { return e.leads(s.shown) && !e.isCondemned(s) }
	return !slices.ContainsFunc(e.progress.departed, mayLead) && !slices.ContainsFunc(e.peers, func(p *remote) bool { return mayLead(&p.survey) })
}

// keepDeparted remembers the chain of a peer that leaves, unless another stands for it.
func (e *Engine) keepDeparted(s *survey) {
	const most = 16
	all := slices.Concat(e.progress.departed, []*survey{{shown: s.shown, ahead: s.ahead}})
	slices.SortStableFunc(all, func(a, b *survey) int { return b.shown.Cmp(a.shown) })
	var kept []*survey
	for _, s := range all {
		if !e.isCondemned(s) && !slices.ContainsFunc(kept, s.isPartOf) {
			kept = append(kept, s)
		}
	}
	if len(kept) > most { // the last stands for all lighter ones, so nothing may condemn it
		kept = append(kept[:most-1], &survey{shown: kept[most-1].shown})
	}
	e.progress.departed = kept
}

// isPartOf reports whether a heavier chain can be condemned only if this one is too, or is accepted.
func (s *survey) isPartOf(heavier *survey) bool {
	return len(heavier.ahead) == 0 || (len(s.ahead) > 0 && slices.Contains(heavier.ahead, s.ahead[len(s.ahead)-1]))
}

// isCondemned reports whether the next root block of a peer's chain waits for an invalid block.
func (e *Engine) isCondemned(s *survey) bool {
	next := sort.Search(len(s.ahead), func(i int) bool { return !e.chain.Has(s.ahead[i]) })
	if next == len(s.ahead) {
		return false
	}
	d, _ := e.chain.Dispute(s.ahead[next])
	return d.Invalid || len(slices.Collect(e.chain.Obstacles(e.chain.Orphan(s.ahead[next])))) > 0
}

// isRefuted reports whether a root header builds on a block that the node has found invalid itself.
func (e *Engine) isRefuted(h *hbs.Header) bool {
	return slices.ContainsFunc(slices.Collect(e.chain.Obstacles(h)), e.chain.Refutes)
}

// missing returns the blocks for which orphans wait, but for those that could only be refused again.
func (e *Engine) missing() []chain.Ref {
	return slices.DeleteFunc(e.chain.Missing(), func(ref chain.Ref) bool { return e.chain.Refutes(ref.Hash) })
}

// noteAhead takes the next header of a survey.
func (s *survey) noteAhead(c *chain.Chain, b *hbs.Block) {
	if _, follows := c.Standing(b.Base.PrevBlock); follows {
		s.ahead = nil
	}
	if len(s.ahead) < 2*rootsPage {
		s.ahead = append(s.ahead, b.Hash())
	}
}
