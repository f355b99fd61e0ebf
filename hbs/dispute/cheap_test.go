package dispute_test

import (
	"testing"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/pow"
)

// newIdleLeaf returns a network whose difficulty has risen 64-fold, and two leaf blocks from
// before that which nobody has seen. The holder's orphan pool has room for nothing, as if it
// were being flushed, so the work that waits for those blocks is never there.
func newIdleLeaf(t *testing.T) (w *network, early *ct.Node) {
	w = newNetworkOf(t, 0, func(p *hbs.Params) { p.Policy.Window, p.Schedule.Target = 4, pow.NewWork(1<<8).Target().Compact() })
	w.nodes[0].Node = w.whole.Peer(chain.Config{Scope: chain.Scope{Hold: leaf}, MaxOrphanBytes: 1})
	w.start(0)
	early = w.whole.Fork()
	for range 2 {
		b := early.Build(leaf)
		// A hash that was lucky enough for today would be watched in its own right.
		for pow.Check(b.Merged.Work, pow.NewWork(64).Target().Compact()) == nil {
			b = early.Build(leaf)
		}
		early.Add(b)
	}
	for i := range 20 {
		b := w.whole.Build(ct.Root)
		if w.whole.Add(b); i >= 11 {
			w.whole.Now = w.whole.Now.Add(interval)
		}
		w.now = w.whole.Now
		w.publish(b)
	}
	_, err := w.nodes[0].AddBlock(early.Blocks[0], w.now)
	require.ErrorIs(t, err, chain.ErrLowWork)
	return w, early
}

// serve adds a miner that gives some nodes any block that they ask for, and says nothing else.
func (w *network) serve(peers []int, blocks ...*hbs.Block) {
	miner := &node{Node: w.whole.Peer(chain.Config{Scope: chain.Scope{Hold: leaf}}), peers: peers}
	index := len(w.nodes)
	w.nodes = append(w.nodes, miner)
	w.start(index)
	miner.Vouch(func(chain.Ref) bool { return true })
	w.give(miner, append(w.whole.Blocks, blocks...)...)
	w.overhear = func(l letter) bool {
		return l.from != index || (l.data[1]/kinds == giveVerb && l.data[1]%kinds < dossierKind)
	}
}

func TestAForgeryInACheapRunIsAccused(t *testing.T) {
	w, early := newIdleLeaf(t)
	w.mute = true
	run := []*hbs.Block{early.Blocks[0], early.Blocks[1], early.Forge(leaf, early.Payment(leaf, ct.Paying(2*ct.CoinValue)))}
	above := w.cover(run...)
	w.publish(above...)
	w.give(w.nodes[1], header(run[2]), header(run[1]), header(run[0]))
	require.Equal(t, strangers, w.following(last(above)))

	w.serve(everyone[:1], append(above[:1:1], run...)...)
	w.run(4 * patience)
	assert.Empty(t, w.following(last(above)))
}

func TestAForgeryAfterCheapBlocksIsAccusedBeforeAnyBlockNamesIt(t *testing.T) {
	w, early := newIdleLeaf(t)
	w.mute = true
	cheap := early.Blocks
	early.Vouch(func(chain.Ref) bool { return true })
	early.Now = w.now
	early.Add(w.whole.Blocks...)
	forged := early.Forge(leaf, early.Payment(leaf, ct.Paying(2*ct.CoinValue)))
	require.Equal(t, []chainhash.Hash{last(cheap).Hash(), w.whole.Round().Anchor()}, []chainhash.Hash{forged.Base.PrevBlock, forged.Anchor})
	w.publish(forged)
	w.give(w.nodes[1], header(cheap[1]), header(cheap[0]))
	require.Equal(t, []int{1}, w.following(forged))

	w.serve(everyone[:1], cheap...)
	w.run(6 * patience)
	assert.Empty(t, w.following(forged))
}
