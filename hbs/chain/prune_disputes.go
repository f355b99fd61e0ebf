package chain

import (
	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
)

// pruneDisputes returns those that outlast the cut, and numbers them anew. One that
// the horizon covers stays overruled for good, without its dossier. One whose block
// can never be accepted again ends.
func (cut *cut) pruneDisputes() (map[chainhash.Hash]*mark, error) {
	marks := make(map[chainhash.Hash]*mark)
	for _, old := range cut.disputes.inOrder() {
		m, n := *old, cut.index[old.Hash]
		ended := cut.gone[n]
		switch {
		case m.buried > 0:
			ended = false
		case n != nil && cut.horizon.covers(n):
			m.buried, ended = cut.horizon.firstCovering(n).depth, false
			if m.Invalid {
				cut.Remove(store.KeyDossier.Hash(m.Hash))
			}
		case n == nil && m.Invalid:
			d, err := cut.Dossier(m.Hash)
			if err != nil {
				return nil, err
			}
			ended = cut.isShutOut(d.Path[0])
		}
		if ended {
			cut.Remove(store.KeyDossier.Hash(m.Hash))
			continue
		}
		if m.number = len(marks); m != *old {
			cut.Batch = append(cut.Batch, m.record())
		}
		marks[m.Hash] = &m
	}
	for number := len(marks); number < cut.disputes.records; number++ {
		cut.Remove(store.KeyDispute.Number(number))
	}
	return marks, nil
}

// isShutOut reports whether a header that the chain lacks can never build on its shard's
// floor. An invalid one may claim any height, but its anchor falls behind in the end.
func (c *Chain) isShutOut(h *hbs.Header) bool {
	anchor, floor := c.index[h.Anchor], c.track(h.Position).floor
	return anchor == nil || c.checkHorizon(h) != nil || (floor != nil && !anchor.extends(floor.anchor))
}
