package dispute_test

import (
	"slices"
	"testing"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/internal/testenv"
	"github.com/hbslib/go-hbs/pow"
)

// seats is how many waiting headers of one level a node watches.
const seats = 4096

// decoy returns a copy of a block that follows an invented one, and so waits for ever.
func decoy(b *hbs.Block, number int) *hbs.Block {
	d := *b
	d.Base.PrevBlock = chainhash.Hash{1, byte(number), byte(number >> 8)}
	return &d
}

func TestOneHashUnderManyChainIDsBlindsNoHolder(t *testing.T) {
	testenv.Slow(t)
	w := newNetwork(t)
	earned := w.whole.Build(ct.Root)
	blocks := []*hbs.Block{earned}
	for level := range levels {
		template := w.whole.Build(ct.At(level, 0))
		for i := range seats {
			d := decoy(template, i)
			d.Base.Version += 1 + int32(i)
			blocks = append(blocks, d)
		}
	}
	ct.SolveTogether(blocks...)
	require.NoError(t, last(blocks).CheckWork())
	w.whole.Add(earned)
	w.publish(earned)
	w.give(w.nodes[0], blocks[1:]...)
	w.run(patience)
	assert.Zero(t, w.nodes[0].engine.Alert(w.now))

	root := w.withhold(w.forgery())
	w.run(interval / 3)
	assert.Empty(t, w.following(root))
}

func TestOneHashUnderManyChainIDsStoresOneDispute(t *testing.T) {
	const liar = 99
	w := newNetwork(t)
	var copies []*hbs.Block
	for i := range int32(16) {
		b := w.whole.Build(ct.At(1, 0))
		b.Base.PrevBlock, b.Base.Version = chainhash.Hash{}, b.Base.Version+i
		copies = append(copies, b)
	}
	ct.SolveTogether(copies...)
	victim := w.nodes[0]
	victim.join(liar, chain.Scope{})
	for i, b := range copies {
		hash, d := b.Hash(), &hbs.Dossier{Path: []*hbs.Header{&b.Header}}
		key := append([]byte{1, 0}, hash[:]...)
		victim.hear(liar, slices.Concat([]byte{2, dossierKind}, key))
		// No blame, since an honest node of an earlier release passes these on.
		victim.hear(liar, slices.Concat([]byte{2, giveVerb*kinds + dossierKind}, key, ct.Must(d.Encode())))
		if i > 0 {
			_, _, err := victim.Condemn(d)
			require.ErrorIs(t, err, chain.ErrUnusable)
		}
	}
	w.run(3 * time.Second)
	for _, n := range w.nodes {
		assert.Equal(t, []chain.Dispute{{Ref: chain.Ref{Hash: copies[0].Hash(), Position: ct.At(1, 0)}, Invalid: true}}, n.Disputes())
	}
}

func TestAHeaderOfAnotherNetworkConvictsTheBlockThatNamesIt(t *testing.T) {
	w := newNetwork(t)
	w.mute = true
	alien := w.whole.Build(leaf)
	alien.Base.Version++
	above := w.cover(ct.Remine(alien))
	w.publish(append(above, alien)...)
	w.run(2 * patience)
	assert.Empty(t, w.following(last(above)))
	require.NotEmpty(t, w.nodes[7].shardsOf(dispute.Condemned))
	assert.ErrorIs(t, w.nodes[7].events[0].Reason, hbs.ErrFormat)
}

// newEasyNetwork returns one in which a test can afford thousands of blocks.
func newEasyNetwork(t *testing.T) *network {
	w := newNetworkOf(t, 0, func(p *hbs.Params) { p.Schedule.Target = pow.NewWork(1 << 8).Target().Compact() })
	w.publish(w.whole.MineRound()...)
	return w
}

// saveDecoys fills each level of the leaf's branch, and returns once their anchor is old.
func (w *network) saveDecoys(each int) (decoys []*hbs.Block) {
	for level := 1; level < levels; level++ {
		template := w.whole.Build(ct.At(level, 0))
		for i := range each {
			decoys = append(decoys, ct.Remine(decoy(template, i)))
		}
	}
	for range w.whole.Rules().Params().DisputeDepth + 1 {
		w.publish(w.whole.Mine(ct.Root))
	}
	w.now = w.whole.Now
	return decoys
}

func TestDecoysThatWereSavedUpTakeNoRoomFromNewWork(t *testing.T) {
	testenv.Slow(t)
	w := newEasyNetwork(t)
	w.give(w.nodes[0], w.saveDecoys(seats)...)
	w.run(patience)
	b := w.whole.Build(leaf)
	w.publish(header(b))
	w.run(2 * patience)
	assert.True(t, w.nodes[1].Disputed(b.Hash()))
}

func TestABlockWithAnOldAnchorIsStillMissed(t *testing.T) {
	w := newEasyNetwork(t)
	b := w.whole.Build(leaf)
	w.saveDecoys(0)
	w.publish(header(b))
	w.run(2 * patience)
	assert.True(t, w.nodes[1].Disputed(b.Hash()))
}

// What the fork hides is under its first block, whose anchor is as old as the decoys'.
func TestALongPrivateForkIsNewWorkFromItsStart(t *testing.T) {
	w := newEasyNetwork(t)
	private := w.whole.Fork()
	fork := []*hbs.Block{header(private.Mine(leaf)), private.Mine(ct.At(2, 0)), private.Mine(ct.At(1, 0))}
	w.saveDecoys(0)
	for private.Round().Height() <= w.whole.Round().Height() {
		fork = append(fork, private.Mine(ct.Root))
	}
	for _, n := range w.nodes { // each has something newer to ask for
		w.give(n, ct.Remine(decoy(w.whole.Build(n.Scope().Hold), 0)))
	}
	w.publish(fork...)
	require.Equal(t, strangers, w.following(last(fork)))
	w.run(interval / 3)
	assert.Empty(t, w.following(last(fork)))
}

// Large decoys turn the cache over between any two messages. The forgery has no work, so the
// holders must fetch its header, and whoever asks gets it.
func TestDecoysThatFlushTheCacheHideNoPublishedForgery(t *testing.T) {
	w := newNetwork(t)
	w.cacheBytes = 64 << 10
	var decoys [2][]*hbs.Block // for the leaf's holder and its sibling's
	for i := range decoys {
		w.start(i)
		at := ct.At(levels-1, i)
		large := w.whole.Forge(at, w.whole.Payment(at, ct.To(make([]byte, 9000))))
		for number := range 3 {
			decoys[i] = append(decoys[i], ct.Remine(decoy(large, number)))
		}
	}
	bad := w.cheapen(w.forgery(), false)
	above := w.cover(bad)
	w.publish(above...)
	w.serve(everyone, above[0], bad)
	require.Equal(t, everyone[2:], w.following(last(above)))
	for range 2 * patience / latency {
		for i := range decoys {
			w.give(w.nodes[i], decoys[i]...)
		}
		w.run(latency)
	}
	assert.Empty(t, w.following(last(above)))
}

// The holder has all of the forgery, but not the block before it, whose anchor is old.
func TestANewDecoyHidesNoOldBlockUnderAForgery(t *testing.T) {
	w := newEasyNetwork(t)
	private := w.whole.Fork()
	old := private.Mine(leaf)
	w.saveDecoys(0)
	private.Add(w.whole.Blocks...)
	forged := private.Forge(leaf, private.Payment(leaf, ct.Paying(2*ct.CoinValue)))
	w.give(w.nodes[0], ct.Remine(decoy(w.whole.Build(leaf), 0)))
	w.publish(header(old), forged)
	require.Equal(t, []int{1}, w.following(forged))
	w.run(3 * patience)
	assert.Empty(t, w.following(forged))
}
