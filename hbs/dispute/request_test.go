package dispute

import (
	"math/rand/v2"
	"testing"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/view"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/pow"
)

// wanting returns a watch with two peers, which has asked the first for a body, and the
// message that gives it.
func wanting(t *testing.T) (*Watch[int], wire.Message) {
	w := withPeers(t)
	b := ct.New(t, hbs.Merged, 3).Build(sibling)
	w.view.Keep(&hbs.Block{Header: b.Header})
	k := wire.Key{Kind: wire.BodyKind, Ref: view.RefOf(&b.Header)}
	askOf(w, k, w.peers[0])
	require.Equal(t, []int{0}, asked(w))
	return w, wire.Message{Verb: wire.Give, Key: k, Thing: wire.EncodeBody(b)}
}

func TestAPeerThatPassesOnAFalseOfferStillGetsWhatItAskedFor(t *testing.T) {
	w, body := wanting(t)
	ct.Must(w.Receive(1, wire.Message{Verb: wire.Ask, Key: body.Key, At: wire.Entry{Top: body.Ref}}.Encode(), w.now))
	ct.Must(w.Receive(1, wire.Message{Verb: wire.Offer, Key: body.Key}.Encode(), w.now))
	ct.Must(w.Receive(0, body.Encode(), w.now))
	assert.Contains(t, w.Outbox(), Envelope[int]{1, body.Encode()})
}

func TestAPeerIsNotSilentBecauseAnotherWasQuicker(t *testing.T) {
	w, body := wanting(t)
	ct.Must(w.Receive(1, wire.Message{Verb: wire.Offer, Key: body.Key}.Encode(), w.now))
	ct.Must(w.Receive(1, body.Encode(), w.now))
	require.Empty(t, w.requests)
	assert.Zero(t, w.byName[0].Strikes)
}

func TestARequestAtAnotherPlaceHasItsOwnPatience(t *testing.T) {
	w, body := wanting(t)
	step := w.config.Patience / 16
	for range 15 {
		ct.Must(w.Tick(w.now.Add(step)))
	}
	elsewhere := wire.Entry{Top: chain.Ref{Hash: chainhash.Hash{1}, Position: body.Position}}
	w.search(w.requests[body.Key], elsewhere, []*peer{w.peers[1]})
	for range 3 {
		ct.Must(w.Tick(w.now.Add(step)))
	}
	assert.Equal(t, []int{1}, asked(w))
}

func TestADossierThatLeadsToWhatIsPrunedEndsNoRequest(t *testing.T) {
	whole, at := ct.New(t, hbs.Merged, 3, func(p *hbs.Params) { p.DisputeDepth = 1 }), ct.At(1, 1)
	n := whole.Peer(chain.Config{Scope: chain.Scope{Hold: ct.At(2, 0)}, PruneDepth: 2})
	n.Add(whole.MineRounds(4)...)
	forged := whole.Forge(at, whole.Payment(at, ct.Paying(2*ct.CoinValue)))
	n.Add(forged)
	proof := ct.Must(whole.Accuse([]*hbs.Header{&forged.Header}, forged.Txs, nil))
	evasion := &hbs.Dossier{Path: []*hbs.Header{&forged.Header}}
	for h := &forged.Header; n.Has(h.Hash()); evasion.Path = append(evasion.Path, h.Bare()) {
		h = whole.Header(h.Base.PrevBlock)
	}

	w := ct.Must(New[int](n.Chain, Config{Random: rand.NewPCG(1, 1)}, whole.Now))
	k := wire.Key{Kind: wire.DossierKind, Ref: view.RefOf(&forged.Header)}
	for peer := range 2 {
		w.Join(peer, chain.Scope{})
		ct.Must(w.Receive(peer, wire.Message{Verb: wire.Offer, Key: k}.Encode(), w.now))
	}
	for peer, d := range []*hbs.Dossier{evasion, proof} {
		require.False(t, n.Disputed(k.Hash))
		ct.Must(w.Receive(peer, wire.Message{Verb: wire.Give, Key: k, Thing: ct.Must(d.Encode())}.Encode(), w.now))
		ct.Must(w.Tick(w.now.Add(w.waits.Gap())))
	}
	assert.True(t, n.Disputed(k.Hash))
}

func TestNewPlacesKeepNoRequestFromBeingMadeAgainAtTheTrueOne(t *testing.T) {
	w, body := wanting(t)
	for i := range byte(8) {
		elsewhere := wire.Entry{Top: chain.Ref{Hash: chainhash.Hash{i}, Position: body.Position}}
		w.search(w.requests[body.Key], elsewhere, nil)
		ct.Must(w.Tick(w.now.Add(w.waits.Grace())))
	}
	require.LessOrEqual(t, len(w.requests[body.Key].searches), 3)
	w.Leave(1)
	w.fetch(body.Key, wire.Entry{Top: body.Ref})
	ct.Must(w.Tick(w.now.Add(w.waits.Gap())))
	assert.Equal(t, []int{0}, asked(w))
}

func TestAnOrphanWithoutWorkIsNoHeaderToTheWatch(t *testing.T) {
	n := ct.New(t, hbs.Merged, 3, func(p *hbs.Params) { p.Schedule.Target = pow.NewWork(1 << 14).Target().Compact() })
	w := ct.Must(New[int](n.Chain, Config{Random: rand.NewPCG(1, 1)}, n.Now))
	b := n.Build(ct.Root)
	b.Base.PrevBlock, b.Anchor, b.Base.Bits = chainhash.Hash{7}, chainhash.Hash{7}, uint32(difficulty.Easiest)
	ct.Must(w.AddBlock(ct.Remine(b), n.Now))
	require.Equal(t, &b.Header, n.Orphan(b.Hash()))
	assert.Nil(t, w.view.Header(b.Hash()))
}

func TestWhoeverHasOfferedAThingIsAskedAgainThoughOthersKeepItsRequestOpen(t *testing.T) {
	w, body := wanting(t)
	w.Join(1, chain.Scope{Hold: ct.At(2, 3)}) // too far to be asked otherwise
	offer := wire.Message{Verb: wire.Offer, Key: body.Key}.Encode()
	ct.Must(w.Receive(1, offer, w.now))
	require.Equal(t, []int{1}, asked(w))
	for liar := 2; liar < 6; liar++ {
		w.Join(liar, chain.Scope{})
		ct.Must(w.Receive(liar, offer, w.now.Add(w.waits.Grace())))
	}
	w.fetch(body.Key, wire.Entry{Top: body.Ref})
	for range 3 {
		ct.Must(w.Tick(w.now.Add(w.config.Patience / 8)))
	}
	assert.Contains(t, asked(w), 1)
}
