package snapshot

import (
	"github.com/hbslib/go-hbs/hbs/chain/internal/blockdb"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
)

// Plan adds the steps that make the snapshot a chain, in the place of the old one if there
// is one. The identity says whose records they then are.
func (j *Snapshot) Plan(s *store.Swap, identity store.Pair) error {
	if j.old == nil {
		return j.planStart(s, j.roots, identity)
	}
	if err := j.old.Blocks.LastingKeys(s.Remove); err != nil {
		return err
	}
	s.EndStep() // a step promotes before it removes
	if err := j.roots.Blocks.LastingKeys(s.Promote); err != nil {
		return err
	}
	if err := j.roots.Blocks.PassingKeys(s.Unstage); err != nil {
		return err
	}
	if err := j.planSpares(s); err != nil {
		return err
	}
	return j.planStart(s, j.old, identity)
}

// planStart plans what makes the snapshot a chain, in the place of the recent blocks of
// another. The joiner's own later root blocks must come again, with their bodies.
func (j *Snapshot) planStart(s *store.Swap, before *Source, identity store.Pair) error {
	if err := before.Blocks.PassingKeys(s.Remove); err != nil {
		return err
	}
	var ch store.Change
	j.roots.Blocks.PutHorizon(&ch, max(0, j.roots.Index.Horizon().Length()-1), nil)
	s.Put(append(ch.Batch, identity)...)
	return j.planDisputes(s, before)
}

// planDisputes keeps those about blocks that the new scope may see, and those that are
// buried in the root chain that the snapshot has too.
func (j *Snapshot) planDisputes(s *store.Swap, before *Source) error {
	var number int
	for _, m := range before.Index.Marks() {
		top := j.roots.Index.Horizon()
		if n := before.Index.Get(m.Hash); m.Buried == 0 && n != nil && top != nil {
			if shared := before.Index.Get(top.Hash); shared != nil && !shared.IsPruned() && shared.Covers(n) {
				m.Buried = shared.FirstCovering(n).Depth
			}
		} else if m.Buried > 0 && (m.Buried >= top.Length() || j.roots.Index.Trunk()[m.Buried].Hash != before.Index.Trunk()[m.Buried].Hash) {
			continue
		}
		if m.Buried == 0 && !j.scope.Follows(m.Position) {
			continue
		}
		m.Number, number = number, number+1
		s.Put(blockdb.MarkRecord(m))
		key := store.KeyDossier.Hash(m.Hash)
		switch evidence, err := before.Store.Get(key); {
		case err != nil:
			return err
		case len(evidence) > 0 && m.Buried == 0:
			s.Put(store.Pair{Key: key, Value: evidence})
		}
	}
	return nil
}
