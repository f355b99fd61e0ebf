package chain

import (
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
)

// pruneDisputes returns those that outlast the cut, and numbers them anew. One that
// the horizon covers stays overruled for good, without its dossier. One whose block
// can never be accepted again ends.
func (cut *cut) pruneDisputes() (marks []index.Mark, _ error) {
	for _, old := range cut.index.Marks() {
		m, n := old, cut.index.Get(old.Hash)
		ended := cut.Gone[n]
		switch {
		case m.Buried > 0:
			ended = false
		case n != nil && cut.Cut.Horizon.Covers(n):
			m.Buried, ended = cut.Cut.Horizon.FirstCovering(n).Depth, false
			if m.Invalid {
				cut.Remove(store.KeyDossier.Hash(m.Hash))
			}
		case n == nil && m.Invalid:
			d, err := cut.Dossier(m.Hash)
			if err != nil {
				return nil, err
			}
			ended = cut.index.IsShutOut(d.Path[0])
		}
		if ended {
			cut.Remove(store.KeyDossier.Hash(m.Hash))
			continue
		}
		if m.Number = len(marks); m != old {
			cut.Batch = append(cut.Batch, markRecord(m))
		}
		marks = append(marks, m)
	}
	for number := len(marks); number < cut.records; number++ {
		cut.Remove(store.KeyDispute.Number(number))
	}
	return marks, nil
}
