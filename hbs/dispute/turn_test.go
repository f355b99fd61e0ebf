package dispute

import (
	"testing"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	btcwire "github.com/btcsuite/btcd/wire"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/view"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
	"github.com/hbslib/go-hbs/internal/blockstate"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/shard"
)

// offerKnown has a peer offer an alert that needs no fetching, and returns its key.
func offerKnown(w *Watch[int], from int, at shard.Position, number int) wire.Key {
	k := wire.Key{Kind: wire.AlertKind, Ref: chain.Ref{Hash: chainhash.Hash{byte(number), byte(number >> 8), byte(at.Level)}, Position: at}}
	w.heard.Put(k.Hash, &alert{List: new(wire.List), work: k.Hash}, 1)
	ct.Must(w.Receive(from, wire.Message{Verb: wire.Offer, Key: k}.Encode(), w.now))
	return k
}

func TestAlertsAboutOneShardTakeNotAllOfAPeersTurns(t *testing.T) {
	for name, cost := range map[string]float64{"free": 0, "each uses up the credit": 1 << 30} {
		t.Run(name, func(t *testing.T) {
			w := withPeers(t)
			var genuine wire.Key
			for i := range int((w.params.Policy.Interval + 2*w.config.Patience) / w.waits.Gap()) {
				start, credit := w.now, w.peers[0].credit
				if offerKnown(w, 0, ct.At(1, 1), i); credit.Tokens(w.now) > 0 && w.peers[0].heeded.Equal(w.now) {
					credit.Spend(cost, w.now)
				}
				if ct.Must(w.Tick(start.Add(time.Millisecond))); i == 0 {
					genuine = offerKnown(w, 0, sibling, i)
				}
				w.set(start.Add(w.waits.Gap()))
			}
			assert.NotNil(t, w.read.Get(genuine))
		})
	}
}

func TestAnAlertThatIsNotGivenCostsOnlyItsOwnTurn(t *testing.T) {
	w := withPeers(t)
	hear(w, 0, wire.Offer, alertOn(t, w, w.chain.Round().Anchor(), sibling))
	for range 3 * w.config.Patience / w.waits.Gap() {
		ct.Must(w.Tick(w.now.Add(w.waits.Gap())))
	}
	require.Equal(t, []int{0}, asked(w))
	_, busy := w.Next()
	require.False(t, busy)
	assert.False(t, w.isNews(offerKnown(w, 0, sibling, 1)))
}

func TestAPeerHasOneTurnInAGap(t *testing.T) {
	w := withPeers(t)
	offerKnown(w, 0, sibling, 1)
	second := offerKnown(w, 0, ct.At(1, 1), 2)
	assert.False(t, w.isNews(offerKnown(w, 1, sibling, 3)), "another peer does not wait")
	ct.Must(w.Tick(w.now.Add(w.waits.Gap() - 1)))
	require.True(t, w.isNews(second))
	ct.Must(w.Tick(w.now.Add(1)))
	assert.False(t, w.isNews(second))
}

// The liar takes its turns while it has credit, and runs into debt before the true alert comes.
func TestAPeerInDebtSpoilsNoAlertThatAnotherOffers(t *testing.T) {
	const honest, liar = 0, 1
	l := newLaggard(t, 2)
	l.accept(l.lacked)
	withheld, anchor := view.RefOf(&l.lacked.Header), l.chain.Round().Anchor()
	say := func(from int, v wire.Verb, list *wire.List) {
		a := alertOf(t, l.Watch, list)
		m := wire.Message{Verb: v, Key: wire.Key{Kind: wire.AlertKind, Ref: chain.Ref{Hash: a.work, Position: withheld.Position}}}
		if v == wire.Give {
			m.Thing = a.encoded
		}
		ct.Must(l.Receive(from, m.Encode(), l.now))
	}
	var lies byte
	lie := func() *wire.List {
		list := &wire.List{Anchor: anchor}
		for lies++; list.Size() < wire.MaxListBytes-64; {
			list.Entries = append(list.Entries, wire.Entry{Top: chain.Ref{Hash: chainhash.Hash{lies, byte(len(list.Entries))}, Position: withheld.Position}})
		}
		return list
	}
	genuine := &wire.List{Anchor: anchor, Entries: []wire.Entry{{Top: withheld}}}
	for _, lists := range [][]*wire.List{{lie(), lie()}, {lie(), lie(), lie()}, {lie(), lie(), lie(), genuine}} {
		for _, list := range lists {
			ct.Must(l.Tick(l.now.Add(l.waits.Gap())))
			say(liar, wire.Offer, list)
		}
		for _, list := range lists {
			say(liar, wire.Give, list)
		}
	}
	require.Equal(t, 1, l.heeded[alertOf(t, l.Watch, genuine).work])
	require.Equal(t, blockstate.Trusted, l.state(withheld), "the liar's debt has ended the inquiry")

	say(honest, wire.Offer, genuine)
	ct.Must(l.Tick(l.now.Add(l.waits.Gap()))) // the liar may be asked first
	say(honest, wire.Give, genuine)
	offersUntil(l.Watch, wire.AlertKind, 2)
	assert.Equal(t, blockstate.Doubted, l.state(withheld))
}

// One inquiry pays for only some of the decoys, and no later alert comes.
func TestDecoysOnlyDelayTheDoubtFromTheLastAlert(t *testing.T) {
	l, padding := newLaggard(t, 1), btcwire.NewMsgTx(2)
	padding.AddTxIn(btcwire.NewTxIn(&btcwire.OutPoint{Hash: chainhash.Hash{1}}, nil, nil))
	padding.AddTxOut(btcwire.NewTxOut(1, make([]byte, 1500)))
	l.accept(l.lacked)
	withheld, bodies := view.RefOf(&l.lacked.Header), make(map[chainhash.Hash][]byte)
	a := l.alertUnder(withheld.Hash)
	for range 100 {
		decoy := l.whole.Build(withheld.Position)
		decoy.Txs = append(decoy.Txs, ct.Must(hbs.NewTx(padding)))
		ct.Must(l.AddBlock(&hbs.Block{Header: ct.Remine(decoy).Header}, l.whole.Now))
		bodies[decoy.Hash()], a.Entries = wire.EncodeBody(decoy), append(a.Entries, wire.Entry{Top: view.RefOf(&decoy.Header)})
	}
	for range 8 {
		hear(l.Watch, 0, wire.Offer, a)
		for out := l.Outbox(); len(out) > 0; out = append(out[1:], l.Outbox()...) {
			if m := ct.Must(wire.DecodeMessage(out[0].Data, l.params.Tree)); m.Verb == wire.Ask && bodies[m.Hash] != nil {
				ct.Must(l.Receive(0, wire.Message{Verb: wire.Give, Key: m.Key, Thing: bodies[m.Hash]}.Encode(), l.now))
			}
		}
		ct.Must(l.Tick(l.now.Add(l.params.Policy.Interval)))
	}
	assert.Equal(t, blockstate.Doubted, l.state(withheld))
}

// A root block buries the others while the first two of them are being asked for.
func TestAnInquiryGoesOnPastBlocksThatAreBuriedMeanwhile(t *testing.T) {
	l := newLaggard(t, 1)
	blocks := []*hbs.Block{l.lacked}
	for range 7 {
		blocks = append(blocks, l.whole.Mine(sibling))
	}
	l.whole.Mine(ct.At(1, 0))
	for range l.params.DisputeDepth {
		l.whole.Mine(ct.Root)
	}
	withheld := l.whole.Mine(sibling)
	for _, b := range l.whole.Blocks {
		ct.Must(l.AddBlock(b, l.whole.Now))
	}
	list := &wire.List{Anchor: l.chain.Round().Anchor()}
	for _, b := range append(blocks, withheld) {
		list.Entries = append(list.Entries, wire.Entry{Top: view.RefOf(&b.Header)})
	}
	a := alertOf(t, l.Watch, list)
	l.heard.Put(a.work, a, 1)
	hear(l.Watch, 0, wire.Offer, a)
	require.Equal(t, blockstate.Trusted, l.state(view.RefOf(&withheld.Header)))

	ct.Must(l.AddBlock(l.whole.Mine(ct.Root), l.now))
	require.True(t, l.chain.Buried(l.lacked.Hash()))
	offersUntil(l.Watch, wire.AlertKind, 3)
	assert.Equal(t, blockstate.Doubted, l.state(view.RefOf(&withheld.Header)))
}
