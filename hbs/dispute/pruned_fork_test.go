package dispute_test

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

// prune mines on until the first rounds are behind the horizon of every node.
func (w *network) prune() {
	depth := 2 * w.whole.Rules().Params().DisputeDepth
	w.whole.MineRounds(depth + 5)
	w.now = w.whole.Now
	for i, n := range w.nodes {
		n.Node = w.whole.Peer(chain.Config{Scope: n.Scope(), PruneDepth: depth})
		n.Add(w.whole.Blocks...)
		w.start(i)
	}
}

// publishOld is publish for blocks of which some are from behind the horizon.
func (w *network) publishOld(blocks ...*hbs.Block) {
	for _, n := range w.nodes {
		for _, b := range blocks {
			if n.Follows(b.Position) {
				err := n.addBlock(b)
				require.True(w.t, err == nil || errors.Is(err, chain.ErrKnown) || errors.Is(err, chain.ErrPruned), err)
			}
		}
	}
}

// nameStale is cover for a leaf block that does not follow the one named before.
func (w *network) nameStale(stale *hbs.Block) []*hbs.Block {
	naming := w.whole.Build(ct.At(levels-2, 0))
	naming.Children[0].Tip = stale.Hash()
	ct.Remine(naming)
	return append([]*hbs.Block{naming}, w.cover(naming)...)
}

// Pruned holders drop the stale header, so to them it is withheld.
func TestABlockThatNamesAPrunedForkIsThrownOut(t *testing.T) {
	w := newNetwork(t)
	stale := w.whole.Build(leaf)
	w.prune()
	above := w.nameStale(stale)
	w.publishOld(append(above, stale)...)
	require.NotEmpty(t, w.following(last(above)))
	w.run(interval / 3)
	assert.Empty(t, w.following(last(above)))
}

func TestOneUnprunedFollowerConvictsABlockThatNamesAPrunedFork(t *testing.T) {
	w := newNetwork(t)
	w.mute = true
	stale := w.whole.Build(leaf)
	w.prune()
	keeper := w.nodes[1]
	keeper.Node = w.whole.Peer(chain.Config{Scope: keeper.Scope()})
	keeper.Add(w.whole.Blocks...)
	keeper.Add(stale)
	w.start(1)
	above := w.nameStale(stale)
	w.publish(above...)
	w.run(2 * patience)
	assert.Empty(t, w.following(last(above)))
}
