package dispute_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/dispute"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

func TestADoubtEndsThoughFalseOffersKeepItsRequestOpen(t *testing.T) {
	const bodyKind = 2
	w := newNetwork(t)
	good, victim := w.whole.Build(leaf), w.nodes[1]
	hash := good.Hash()
	pester := func(d time.Duration) {
		for range d / (patience / 2) {
			victim.join(attacker, victim.Scope())
			victim.hear(attacker, append([]byte{2, bodyKind, levels - 1, 0}, hash[:]...))
			w.run(patience / 2)
		}
	}
	w.publish(header(good))
	pester(interval / 5)
	require.True(t, victim.Disputed(hash))
	w.give(w.nodes[0], good)
	pester(interval)
	assert.False(t, victim.Disputed(hash))
}

func TestReleasingOnlyWhatStrangersAskForEndsNoDispute(t *testing.T) {
	w := newNetwork(t)
	var run []*hbs.Block
	for range 8 {
		run = append(run, w.whole.Mine(leaf))
		w.publish(header(last(run)))
	}
	above := []*hbs.Block{w.whole.Mine(ct.At(2, 0)), w.whole.Mine(ct.At(1, 0)), w.whole.Mine(ct.Root)}
	w.publish(above...)
	w.run(3 * interval / 2) // after which nobody mines alerts
	require.Empty(t, w.following(last(above)))
	require.Zero(t, w.nodes[0].engine.Alert(w.now))

	w.give(w.nodes[0], run[:len(run)-1]...)
	w.run(interval)
	assert.Empty(t, w.following(last(above)))
}

// By then nobody mines alerts, and the last one is offered only now and then.
func TestAPartialReleaseBringsABlockBackForAPatienceAtMost(t *testing.T) {
	w := newNetwork(t)
	first, second := w.whole.Mine(leaf), w.whole.Mine(leaf)
	w.publish(header(first))
	w.run(3 * patience)
	w.publish(header(second))
	w.run(3 * interval / 2)
	require.Zero(t, w.nodes[0].engine.Alert(w.now))
	require.Len(t, w.nodes[1].Disputes(), 1)

	w.give(w.nodes[0], first)
	var followed time.Duration
	for range interval / time.Second {
		if w.run(time.Second); w.nodes[1].IsBest(second.Hash()) {
			followed += time.Second
		}
	}
	require.True(t, w.nodes[1].IsBest(first.Hash()))
	assert.LessOrEqual(t, followed, patience+time.Second)
}

func TestABlockThatNamesAHeaderOfALaterVersionIsDoubted(t *testing.T) {
	w := newNetwork(t)
	later := w.whole.Build(leaf)
	later.Merged.HomeShard = true
	above := w.cover(ct.Remine(later))
	w.publish(append(above, later)...)
	w.run(interval / 3)
	assert.Empty(t, w.following(last(above)))
	for _, n := range w.nodes {
		assert.Empty(t, n.shardsOf(dispute.Condemned), "released nodes could not read the dossier")
	}
}

func TestAPartialReleaseBringsNoBlockBackThoughLaterAlertsAreAboutAnother(t *testing.T) {
	w := newNetwork(t)
	other := w.whole.Build(leaf)
	first, second := w.whole.Mine(leaf), w.whole.Mine(leaf)
	w.publish(header(first))
	w.run(3 * patience)
	w.publish(header(second))
	w.run(3 * interval / 2)
	w.publish(header(other))
	w.run(3 * interval / 2)
	require.Len(t, w.nodes[1].Disputes(), 2)

	w.give(w.nodes[0], first)
	var followed time.Duration
	for range 2 * interval / time.Second {
		if w.run(time.Second); w.nodes[1].IsBest(second.Hash()) {
			followed += time.Second
		}
	}
	require.True(t, w.nodes[1].IsBest(first.Hash()))
	assert.LessOrEqual(t, followed, 2*patience)
}
