package chain

import (
	"github.com/hbslib/go-hbs/hbs/chain/internal/blockdb"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
)

// replaceOld retires the old chain, whose writes would damage the new one.
func (j *Joiner) replaceOld() error {
	err := j.checkReplaceable()
	if err == nil {
		err = j.end(j.old, j.planReplacement)
	}
	if j.finished {
		j.old.store.Retire(errReplaced)
	}
	return err
}

// planReplacement plans the swap that puts the snapshot in the place of the old chain.
func (j *Joiner) planReplacement(s *store.Swap) error {
	if err := j.old.blocks.LastingKeys(s.Remove); err != nil {
		return err
	}
	s.EndStep() // a step promotes before it removes
	if err := j.roots.blocks.LastingKeys(s.Promote); err != nil {
		return err
	}
	if err := j.roots.blocks.PassingKeys(s.Unstage); err != nil {
		return err
	}
	if err := j.planSpares(s); err != nil {
		return err
	}
	return j.planStart(s, j.old)
}

// planStart plans what makes the snapshot a chain, in the place of the recent blocks of
// another. The joiner's own later root blocks must come again, with their bodies.
func (j *Joiner) planStart(s *store.Swap, before *Chain) error {
	if err := before.blocks.PassingKeys(s.Remove); err != nil {
		return err
	}
	var ch store.Change
	j.roots.blocks.PutHorizon(&ch, max(0, j.roots.index.Horizon().Length()-1), nil)
	s.Put(append(ch.Batch, store.Identity(owner(j.roots.rules, j.scope)))...)
	return j.planDisputes(s, before)
}

// planDisputes keeps those about blocks that the new scope may see, and those that are
// buried in the root chain that the snapshot has too.
func (j *Joiner) planDisputes(s *store.Swap, before *Chain) error {
	var number int
	for _, m := range before.index.Marks() {
		top := j.roots.index.Horizon()
		if n := before.index.Get(m.Hash); m.Buried == 0 && n != nil && top != nil {
			if shared := before.index.Get(top.Hash); shared != nil && !shared.IsPruned() && shared.Covers(n) {
				m.Buried = shared.FirstCovering(n).Depth
			}
		} else if m.Buried > 0 && (m.Buried >= top.Length() || j.roots.index.Trunk()[m.Buried].Hash != before.index.Trunk()[m.Buried].Hash) {
			continue
		}
		if m.Buried == 0 && !j.scope.Follows(before.params.Tree, m.Position) {
			continue
		}
		m.Number, number = number, number+1
		s.Put(blockdb.MarkRecord(m))
		key := store.KeyDossier.Hash(m.Hash)
		switch evidence, err := before.store.Get(key); {
		case err != nil:
			return err
		case len(evidence) > 0 && m.Buried == 0:
			s.Put(store.Pair{Key: key, Value: evidence})
		}
	}
	return nil
}
