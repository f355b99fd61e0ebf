package dispute_test

import (
	"bytes"
	"testing"
	"time"

	"github.com/btcsuite/btcd/txscript"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/dispute"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

func TestLargeDecoysBesideFalseAlertsHideNoBlock(t *testing.T) {
	w := newNetwork(t)
	round := w.whole.MineRound()
	w.publish(round...)
	w.joinLiar(round)
	w.run(interval / 6)
	require.NotEmpty(t, w.nodes[1].shardsOf(dispute.Heeded))

	padding := append([]byte{txscript.OP_RETURN}, make([]byte, 100_000)...)
	var run []*hbs.Block
	for i := range 24 {
		b := ct.Solve(ct.Must(ct.Must(w.whole.Draft(leaf)).Block(padding, [32]byte{byte(i)}, w.whole.Now)))
		w.whole.Add(b)
		run = append(run, b)
	}
	// The miner is a peer of the sibling, and gives it every body but the last. The
	// holder's own requests are lost, so its list never gets shorter.
	miner, hidden, lies := w.joinMiner(1), last(run).Hash(), w.overhear
	w.overhear = func(l letter) bool {
		if l.from == 0 {
			return l.data[1]/kinds != askVerb
		}
		return lies(l) && (l.from != miner || (l.data[1]/kinds == giveVerb && !bytes.Contains(l.data, hidden[:])))
	}
	for _, b := range run {
		w.give(w.nodes[0], header(b))
		w.give(w.nodes[1], header(b))
	}
	w.run(interval / 10)
	assert.True(t, w.nodes[1].Disputed(hidden))
	assert.Greater(t, w.nodes[1].received, 5*len(padding), "it did not find the block by luck")
}

func TestDecoysAboveABlockKeepItOffNoList(t *testing.T) {
	w := newNetwork(t)
	for range 33 {
		w.give(w.nodes[0], header(w.whole.Mine(ct.At(levels-2, 0))))
	}
	b := w.whole.Build(leaf)
	w.publish(header(b))
	w.run(3 * patience)
	assert.True(t, w.nodes[1].Disputed(b.Hash()))
}

func TestACoverShownOnlyToHoldersHidesNoBlock(t *testing.T) {
	w := newNetwork(t)
	b := w.whole.Build(leaf)
	w.publish(header(b))
	w.give(w.nodes[0], header(w.cover(b)[0]))
	w.run(3 * patience)
	assert.True(t, w.nodes[1].Disputed(b.Hash()))
}

func TestRivalsAboveABlockDoNotUseUpItsSurvey(t *testing.T) {
	t.Parallel()
	w := newNetwork(t)
	b, holder := w.whole.Build(leaf), w.nodes[0]
	for range 63 {
		decoy := ct.Solve(ct.Must(ct.Must(w.whole.Draft(leaf)).Block(ct.Anyone(), [32]byte{1}, w.whole.Now)))
		w.whole.Add(decoy)
		w.give(holder, header(decoy))
	}
	above := w.whole.Build(ct.At(levels-2, 0))
	for range 256 { // with 64 headers each, as many as a survey visits
		above = ct.Clone(above)
		above.Base.Timestamp = above.Base.Timestamp.Add(time.Second)
		w.give(holder, header(ct.Remine(above)))
	}
	w.publish(header(b))
	w.run(2 * patience)
	assert.True(t, w.nodes[1].Disputed(b.Hash()))
}

// The decoys' fork has lost to a covered block, and a rival of that cover names it.
func TestAHolderFetchesTheDecoysOfALostForkOnlyUntilOneDoesNotCome(t *testing.T) {
	for name, teases := range map[string]bool{"withheld": false, "released late": true} {
		t.Run(name, func(t *testing.T) {
			w := newNetwork(t)
			private := w.whole.Fork()
			var run []*hbs.Block
			for range 32 {
				run = append(run, private.Mine(leaf))
			}
			cover := private.Mine(ct.At(levels-2, 0))
			w.publish(w.whole.Mine(leaf), w.whole.Mine(cover.Position))
			for _, b := range run {
				w.publish(header(b))
			}
			w.publish(cover)
			bodies := make(map[string]bool)
			w.overhear = func(l letter) bool {
				if l.from == 0 && l.data[1] == askVerb*kinds+2 {
					bodies[string(l.data[4:36])] = true
				}
				return true
			}
			w.run(3 * patience)
			require.True(t, w.nodes[1].Disputed(cover.Hash()))
			require.Len(t, bodies, 4)
			for _, b := range run {
				if hash := b.Hash(); teases && bodies[string(hash[:])] {
					w.give(w.nodes[0], b)
				}
			}
			w.run(3 * patience)
			assert.Equal(t, teases, len(bodies) > 12)
		})
	}
}
