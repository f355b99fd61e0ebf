package dispute

import (
	"testing"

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
