package peer

import (
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
)

// leadersAreCondemned reports whether the node can never accept any of the chains that lead
// its own. That it has condemned a block under some other chain says nothing of these.
func (e *Engine) leadersAreCondemned() bool {
	return !e.leads(e.progress.departed) &&
		!slices.ContainsFunc(e.peers, func(p *remote) bool { return e.leads(p.survey.shown) && !e.isCondemned(&p.survey) })
}

// isCondemned reports whether the next root block of a peer's chain waits for an invalid block.
func (e *Engine) isCondemned(s *survey) bool {
	next := slices.IndexFunc(s.ahead, func(hash chainhash.Hash) bool { return !e.chain.Has(hash) })
	if next < 0 {
		return false
	}
	visited := make(map[chainhash.Hash]bool)
	for stack := []chainhash.Hash{s.ahead[next]}; len(stack) > 0; {
		hash := stack[len(stack)-1]
		if stack = stack[:len(stack)-1]; visited[hash] || e.chain.Has(hash) {
			continue
		}
		visited[hash] = true
		if d, _ := e.chain.Dispute(hash); d.Invalid {
			return true
		}
		if h := e.chain.Orphan(hash); h != nil {
			stack = append(stack, h.Base.PrevBlock)
			for _, link := range h.Children {
				stack = append(stack, link.Tip)
			}
		}
	}
	return false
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
