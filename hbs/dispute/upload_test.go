package dispute

import (
	"math/rand/v2"
	"testing"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/stretchr/testify/assert"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/budget"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/view"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
)

// A peer that got no alert would mute this node.
func TestWhatAPeerRelaysKeepsNoAlertFromIt(t *testing.T) {
	w := withPeers(t)
	a := alertOn(t, w, w.chain.Round().Anchor(), sibling)
	w.heard.Put(a.work, a, 1)
	for w.allow(w.peers[0], budget.Uploading, 1<<10) {
		continue
	}
	ct.Must(w.Receive(0, wire.Message{Verb: wire.Ask, Key: wire.Key{Kind: wire.AlertKind, Ref: chain.Ref{Hash: a.work, Position: sibling}}}.Encode(), w.now))
	assert.Len(t, w.Outbox(), 1)
}

func TestWhatIsRelayedCountsAsSent(t *testing.T) {
	w := withPeers(t)
	b := ct.New(t, hbs.Merged, 3).Build(sibling)
	w.view.Keep(&hbs.Block{Header: b.Header})
	k, body := wire.Key{Kind: wire.BodyKind, Ref: view.RefOf(&b.Header)}, wire.EncodeBody(b)
	askOf(w, k, w.peers[1])
	ct.Must(w.Receive(0, wire.Message{Verb: wire.Ask, Key: k, At: wire.Entry{Top: k.Ref}}.Encode(), w.now))
	sent := w.peers[0].quotas[budget.Uploading]
	before := sent.Tokens(w.now)
	ct.Must(w.Receive(1, wire.Message{Verb: wire.Give, Key: k, Thing: body}.Encode(), w.now))
	assert.InDelta(t, len(body), before-sent.Tokens(w.now), 0)
}

// To check the work of each, a pruned chain reads the root headers since a milestone.
func TestAPeerPaysForHeadersWithAnchorsBeforeTheHorizon(t *testing.T) {
	whole, at := ct.New(t, hbs.Merged, 2, func(p *hbs.Params) { p.DisputeDepth = 1 }), ct.At(1, 0)
	n := whole.Peer(chain.Config{Scope: chain.Scope{Hold: at}, PruneDepth: 2})
	n.Add(whole.MineRounds(2)...)
	old := whole.Build(at)
	old.Merged.Logs[hbs.CoinLog].Size++
	old = ct.Remine(old)
	proof := ct.Must(ct.Must(whole.Accuse([]*hbs.Header{&old.Header}, old.Txs, nil)).Encode())
	n.Add(whole.MineRounds(6)...)
	w := ct.Must(New[int](n.Chain, Config{Random: rand.NewPCG(1, 1)}, whole.Now))
	w.Join(0, chain.Scope{})
	cost := func(use budget.Use, m wire.Message) float64 {
		before := w.peers[0].quotas[use].Tokens(w.now)
		ct.Must(w.Receive(0, m.Encode(), w.now))
		return before - w.peers[0].quotas[use].Tokens(w.now)
	}
	ref := view.RefOf(&old.Header)
	glimpse, dossier := wire.GlimpseOf(ref), wire.Key{Kind: wire.DossierKind, Ref: ref}
	w.pursue(w.peers[0], glimpse)
	w.pursue(w.peers[0], dossier)
	assert.GreaterOrEqual(t, cost(budget.HearingGlimpses, wire.Message{Verb: wire.Give, Key: glimpse, Thing: ct.Must(old.Header.Encode())}), 15.0)
	assert.GreaterOrEqual(t, cost(budget.HearingDossiers, wire.Message{Verb: wire.Give, Key: dossier, Thing: proof}), 15.0)

	root := view.RefOf(n.BestAt(ct.Root, 2))
	invented := wire.Key{Kind: wire.BodyKind, Ref: chain.Ref{Hash: chainhash.Hash{1}, Position: at}}
	under := wire.Entry{Top: root, Steps: []wire.Step{{}}}
	assert.GreaterOrEqual(t, cost(budget.Uploading, wire.Message{Verb: wire.Ask, Key: invented, At: under}), 127.0*128)
}
