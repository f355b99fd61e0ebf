package chain

import (
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/shard"
)

// planReplacement plans the swap that puts the snapshot in the place of the old chain.
func (j *Joiner) planReplacement(s *store.Swap) error {
	if err := j.old.lastingKeys(s.Remove); err != nil {
		return err
	}
	s.EndStep() // a step promotes before it removes
	if err := j.roots.lastingKeys(s.Promote); err != nil {
		return err
	}
	if err := j.roots.passingKeys(s.Unstage); err != nil {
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
	if err := before.passingKeys(s.Remove); err != nil {
		return err
	}
	var ch store.Change
	j.roots.putHorizon(&ch, max(0, j.roots.index.Horizon().Length()-1), nil)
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
		s.Put(markRecord(m))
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

// A keySink takes the keys of records, some of them more than once.
type keySink func(keys ...[]byte)

// touched passes on the keys that a change would delete or write.
func (sink keySink) touched(ch *store.Change) {
	sink(ch.Deleted...)
	for _, pair := range ch.Batch {
		sink(pair.Key)
	}
}

// allKeys lists every record of a chain but its spares. Storage cannot list them itself.
func (c *Chain) allKeys(sink keySink) error {
	if err := c.lastingKeys(sink); err != nil {
		return err
	}
	return c.passingKeys(sink)
}

// lastingKeys lists the records that a snapshot consists of.
func (c *Chain) lastingKeys(sink keySink) error {
	for depth := 1; depth < c.index.Horizon().Length(); depth++ {
		sink(store.KeyOldRoot.Number(depth))
	}
	return c.shardKeys(root, sink)
}

func (c *Chain) shardKeys(p shard.Position, sink keySink) error {
	m, found, err := c.archives.Remnant(p)
	if err != nil || (!found && p != root) {
		return err
	}
	for sink(store.KeyRemnant.Shard(p)); !m.IsBare(); {
		var ch store.Change
		if m, err = c.archives.Shed(p, m, &ch); err != nil {
			return err
		}
		sink.touched(&ch)
	}
	for _, child := range c.params.Tree.Children(p) {
		if err := c.shardKeys(child, sink); err != nil {
			return err
		}
	}
	return nil
}

// passingKeys lists the records of the blocks after the horizon, of disputes, and of the
// chain itself.
func (c *Chain) passingKeys(sink keySink) error {
	for _, n := range c.index.Recent() {
		if sink(store.KeyHeader.Number(n.Serial)); !c.Holds(n.Track.Position) {
			continue
		}
		b, err := c.loadBlock(n)
		if err != nil {
			return err
		}
		sink(append(logKeys(n), store.KeyBody.Number(n.Serial))...)
		for _, tx := range b.Txs {
			sink(listKeys(tx)...)
			for _, coin := range tx.Coins() {
				sink(store.KeyCoin.OutPoint(coin.OutPoint))
			}
		}
	}
	for number := range c.records {
		sink(store.KeyDispute.Number(number))
	}
	for _, m := range c.index.Marks() {
		sink(store.KeyDossier.Hash(m.Hash))
	}
	sink(store.KeyPreferred.Alone(), store.KeyHorizon.Alone(), store.KeyIdentity.Alone(), store.KeyJoining.Alone())
	return nil
}
