package dispute_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/hbslib/go-hbs/hbs"
)

// askForBody is a request for a leaf block that lies so many first steps under a header.
func askForBody(b, under *hbs.Block) []byte {
	const bodyKind = 2
	hash, top, steps := b.Hash(), under.Hash(), b.Position.Level-under.Position.Level
	return slices.Concat([]byte{2, askVerb*kinds + bodyKind, levels - 1, 0}, hash[:],
		[]byte{1, 0, byte(under.Position.Level), 0}, top[:], []byte{byte(steps)}, make([]byte, 2*steps))
}

func TestWhatIsPlantedInAStrangersCacheGoesBackToTheHolders(t *testing.T) {
	w := newNetwork(t)
	forged := w.forgery()
	root, honest := w.withhold(forged), len(w.nodes)
	for i := 4; i < honest; i++ {
		w.joinMiner(i, forged)
		w.nodes[i].join(attacker, w.nodes[i].Scope())
		w.nodes[i].hear(attacker, askForBody(forged, root))
	}
	w.overhear = func(l letter) bool { return l.from < honest || l.data[1]/kinds == giveVerb }
	w.run(patience / 2)
	w.overhear = func(l letter) bool { return l.from < honest }
	w.run(interval / 2)
	assert.Empty(t, w.following(root))
}
