package dispute_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestSilentPeersThatOfferADossierFirstCannotKeepItAway(t *testing.T) {
	const spoilers = 6
	w := newNetwork(t)
	w.mute = true
	forged, victim := w.forgery(), w.nodes[7]
	above := w.cover(forged)
	hash := above[1].Hash()
	for i := range spoilers {
		victim.join(attacker+i, w.nodes[0].Scope())
	}
	offer := func(peers int) {
		for i := range peers {
			victim.hear(attacker+i, append([]byte{2, dossierKind, 1, 0}, hash[:]...))
		}
	}
	for round := range 10 { // in step with the honest offers
		offer(1)
		w.run(patience * 7 / 10)
		if offer(spoilers); round == 0 {
			w.publish(append(above, forged)...)
		}
		w.run(patience * 3 / 10)
		offer(spoilers)
		w.run(patience)
	}
	assert.Empty(t, w.following(last(above)))
}
