package dispute_test

import (
	"slices"
	"testing"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/pow"
)

// The peers that these tests speak for have numbers from here on.
const attacker = 100

// cheapen gives b the easiest target, and a hash with from a twelfth to less than all of
// a block's work, or else with less than a twentieth.
func (w *network) cheapen(b *hbs.Block, twelfth bool) *hbs.Block {
	bits, _ := w.whole.Round().Target(b.Position.Level)
	work := ct.Must(bits.Target()).Work().Big().Uint64()
	meets := func(part uint64) bool { return pow.NewWork(work / part).Target().Met(b.Merged.Work) }
	for b.Base.Bits = uint32(difficulty.Easiest); ; b.Base.Timestamp = b.Base.Timestamp.Add(time.Second) {
		if ct.Remine(b); (twelfth && meets(12) && !meets(1)) || (!twelfth && !meets(20)) {
			return b
		}
	}
}

// say has a peer send a node a message about a shard, with an invented hash.
func (w *network) say(from int, to *node, verb, kind byte, p [2]byte, number int, rest ...byte) {
	hash := chainhash.Hash{1, byte(number), byte(number >> 8), byte(number >> 16), byte(from)}
	to.hear(from, append(append([]byte{2, verb*kinds + kind, p[0], p[1]}, hash[:]...), rest...))
}

func TestHeadersWithoutWorkSilenceNoAlert(t *testing.T) {
	t.Parallel()
	w := newNetwork(t)
	var fakes []*hbs.Block
	previous := w.whole.Tip(ct.Root).Hash()
	for range 64 {
		fake := w.whole.Build(ct.Root)
		fake.Base.PrevBlock = previous
		previous, fakes = w.cheapen(fake, false).Hash(), append([]*hbs.Block{header(fake)}, fakes...)
	}
	voucher := w.whole.Build(leaf)
	voucher.Base.PrevBlock = previous
	root := w.withhold(w.forgery())
	w.give(w.nodes[0], append([]*hbs.Block{header(ct.Remine(voucher))}, fakes...)...)
	w.run(interval / 3)
	assert.Empty(t, w.following(root))
}

func TestABlockWithoutWorkIsAccusedThroughTheOneThatNamesIt(t *testing.T) {
	w := newNetwork(t)
	w.mute = true
	bad := w.cheapen(w.forgery(), false)
	above, decoy := w.cover(bad), ct.Clone(bad)
	decoy.Base.PrevBlock, decoy.Height = bad.Hash(), bad.Height+1
	w.publish(w.cheapen(decoy, true))
	w.publish(append(above, bad)...)
	w.run(patience)
	assert.Empty(t, w.following(last(above)))
}

// The network fails the test if one node blames another.
func TestNoDossierIsOfferedThatAPeerWouldRefuse(t *testing.T) {
	w := newNetwork(t)
	forged := w.forgery()
	w.give(w.nodes[0], forged, w.cheapen(w.cover(forged)[0], true))
	w.run(patience)
	assert.NotEmpty(t, w.nodes[1].shardsOf(dispute.Condemned))
	assert.Empty(t, w.nodes[2].events)
}

func TestAPlantedDossierStillConvincesOnceItIsExtended(t *testing.T) {
	w := newNetwork(t)
	w.mute = true
	good := w.whole.Mine(leaf)
	bad := w.forgery()
	bad.Anchor = w.whole.Rules().Genesis() // older than that of the block before it
	above := w.cover(ct.Remine(bad))
	planted := &hbs.Dossier{Path: []*hbs.Header{&bad.Header, good.Bare()}}
	hash, holder := bad.Hash(), w.nodes[0]
	holder.join(attacker, holder.Scope())
	key := append([]byte{3, 0}, hash[:]...)
	holder.hear(attacker, append([]byte{2, dossierKind}, key...))
	holder.hear(attacker, append(append([]byte{2, giveVerb*kinds + dossierKind}, key...), ct.Must(planted.Encode())...))
	require.NotEmpty(t, holder.Disputes())

	w.publish(append(above, good, bad)...)
	w.run(patience)
	assert.Empty(t, w.following(last(above)))
}

func TestAForgeryThatTheOrphanPoolDropsIsJudgedAllTheSame(t *testing.T) {
	w := newNetwork(t)
	w.mute = true
	holder := w.nodes[0]
	holder.Node = w.whole.Peer(chain.Config{Scope: holder.Scope(), MaxOrphans: 4})
	holder.Add(w.whole.Blocks...)
	w.start(0)
	first := w.whole.Mine(leaf)
	bad := w.forgery()
	above := w.cover(bad)
	w.publish(append(above, bad, header(first))...)
	w.run(patience)
	for i := byte(0); holder.Waits(bad.Hash()); i++ {
		junk := ct.Clone(first)
		junk.Base.PrevBlock = chainhash.Hash{1, i}
		w.give(holder, w.cheapen(junk, false))
	}
	require.Equal(t, strangers, w.following(last(above)))
	w.give(holder, first)
	w.run(2 * patience)
	assert.Empty(t, w.following(last(above)))
}

func TestInventedAlertsStarveNoPost(t *testing.T) {
	w := newNetwork(t)
	root, victim := w.withhold(w.forgery()), w.nodes[1]
	for second := range 200 {
		if second%9 == 0 { // before it is muted
			victim.join(attacker, w.nodes[0].Scope())
		}
		w.say(attacker, victim, offerVerb, alertKind, [2]byte{3, 0}, second)
		w.run(time.Second)
	}
	assert.Empty(t, w.following(root))
}

// A node that has been paused reads all of an honest peer's offers at once.
func TestTooManyOffersOfAlertsAreDroppedAndNoOffence(t *testing.T) {
	offer := func(work byte) []byte {
		return append([]byte{2, alertKind, 3, 0}, slices.Repeat([]byte{work}, 32)...)
	}
	for before, asks := range map[int]int{63: 1, 64: 0} {
		w := newNetwork(t)
		victim := w.nodes[1]
		victim.join(attacker, w.nodes[0].Scope())
		for _, data := range append(slices.Repeat([][]byte{offer(0xff)}, before), offer(0)) {
			victim.hear(attacker, data)
		}
		assert.Len(t, w.mail, asks)
	}
}

func TestRelayedJunkCrowdsOutNoDossierAndNoAnswer(t *testing.T) {
	t.Parallel()
	const bodyKind = 2
	w := newNetwork(t)
	good := w.whole.MineRound()
	w.publish(good...)
	liar := w.joinLiar(good)
	top := last(good).Hash()
	place := append(append([]byte{1, 0, 0, 0}, top[:]...), 0)
	sent := 0
	flood := func(count int) {
		for _, n := range w.nodes[1:liar] {
			for range count {
				sent++
				w.say(attacker, n, offerVerb, bodyKind, [2]byte{3, 0}, sent)
				w.say(attacker+1, n, askVerb, bodyKind, [2]byte{3, 0}, sent, place...)
			}
		}
	}
	for _, n := range w.nodes[1:liar] {
		n.join(attacker, w.nodes[7].Scope())
		n.join(attacker+1, w.nodes[7].Scope())
	}
	flood(2500)
	for range 30 {
		flood(60)
		w.run(time.Second)
	}
	require.NotEmpty(t, w.nodes[1].shardsOf(dispute.Heeded))
	for _, n := range w.nodes[:liar] {
		assert.Empty(t, n.shardsOf(dispute.Doubted))
	}

	forged := w.forgery()
	above := w.cover(forged)
	flood(100)
	w.publish(append(above, forged)...)
	w.run(2 * time.Second)
	assert.Empty(t, w.following(last(above)))
}

// The network fails the test if one node blames another.
func TestADossierConvincesThoseWhoHaveAcceptedAHeaderUnderTheFault(t *testing.T) {
	w := newNetwork(t)
	good := w.whole.Build(leaf)
	bad := w.cover(good)[0]
	bad.Anchor = w.whole.Rules().Genesis() // older than that of the block that it names
	w.publish(good)
	planted := &hbs.Dossier{Path: []*hbs.Header{&ct.Remine(bad).Header, good.Bare()}, Context: []*hbs.Header{w.whole.Header(bad.Base.PrevBlock).Bare()}}
	hash, stranger := bad.Hash(), w.nodes[2]
	stranger.join(attacker, w.nodes[0].Scope())
	key := append([]byte{2, 0}, hash[:]...)
	stranger.hear(attacker, append([]byte{2, dossierKind}, key...))
	stranger.hear(attacker, append(append([]byte{2, giveVerb*kinds + dossierKind}, key...), ct.Must(planted.Encode())...))
	require.NotEmpty(t, stranger.Disputes())

	w.run(patience)
	assert.Equal(t, stranger.Disputes(), w.nodes[0].Disputes())
	assert.True(t, w.nodes[0].IsBest(good.Hash()))
}
