package chain

import (
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/shard"
)

// review loads the remnants from a shard down, and deletes what the scope has no use
// for. Children go first, since only their parent's remnant leads to them.
func (j *Joiner) review(p shard.Position) error {
	c, tree := j.roots, j.roots.params.Tree
	m, found, err := c.blocks.Archives().Remnant(p)
	if err != nil || (!found && p != root) {
		return err
	}
	for _, child := range tree.Children(p) {
		if err := j.review(child); err != nil {
			return err
		}
	}
	for !j.scope.Holds(tree, p) && !m.IsBare() {
		var ch store.Change
		if m, err = c.blocks.Archives().Shed(p, m, &ch); err != nil {
			return err
		}
		if err := c.store.Apply(&ch); err != nil {
			return err
		}
	}
	if !found || j.scope.Holds(tree, p) || (p != root && j.scope.Follows(tree, p)) {
		j.remnants[p] = m
		return nil
	}
	return c.store.Apply(&store.Change{Deleted: [][]byte{store.KeyRemnant.Shard(p)}})
}
