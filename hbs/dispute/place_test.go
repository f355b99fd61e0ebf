package dispute_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
)

func TestARequestWithAPlaceThatNoRelayKnowsCastsNoDoubt(t *testing.T) {
	const bodyKind = 2
	w := newNetwork(t)
	round, victim := w.whole.MineRound(), w.nodes[7]
	w.publish(round...)
	good, root := round[0], last(round)

	// The victim alone gets the leaf's header, on its way to a body that does not come.
	supplier := w.joinMiner(7)
	victim.join(attacker, victim.Scope())
	w.overhear = func(l letter) bool {
		return l.data[1]%kinds != bodyKind && (l.from != supplier || l.data[1]/kinds == giveVerb)
	}
	victim.hear(attacker, askForBody(good, root))
	w.run(2 * patience)
	victim.leave(supplier)

	liar := w.joinMiner(7)
	w.nodes[liar].Node = w.whole.Peer(chain.Config{Scope: chain.Scope{Hold: leaf}})
	w.nodes[liar].Add(w.whole.Blocks[:len(w.whole.Blocks)-len(round)]...)
	w.start(liar)
	w.give(w.nodes[liar], append(slices.Clone(round[1:]), header(good))...)
	w.overhear = func(l letter) bool {
		if l.from == liar {
			return l.data[1]%kinds == alertKind
		}
		return l.to != supplier && (l.to != liar || l.data[1] == askVerb*kinds+alertKind)
	}
	for range interval / 2 / latency {
		victim.hear(attacker, askForBody(good, good))
		w.run(latency)
	}
	require.NotEmpty(t, victim.shardsOf(dispute.Heeded))
	assert.Empty(t, victim.shardsOf(dispute.Doubted))
	assert.True(t, victim.IsBest(root.Hash()))
}
