package dispute

import (
	"slices"
	"time"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/budget"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
	"github.com/hbslib/go-hbs/hbs/internal/fetch"
	"github.com/hbslib/go-hbs/shard"
)

type peer struct {
	fetch.Record
	name   any // as the caller knows it
	scope  chain.Scope
	joined time.Time
	gone   bool
	quotas [budget.Uses]*budget.Bucket

	desk               // for its alerts about shards that this node is a stranger to
	held     desk      // and about the others
	repeated time.Time // when an alert was last offered to it again
}

// allBut removes a peer, in place.
func allBut(peers []*peer, p *peer) []*peer {
	return slices.DeleteFunc(peers, func(other *peer) bool { return other == p })
}

// withPeer adds a peer unless it is there, and removes those that have gone.
func withPeer(peers []*peer, p *peer) []*peer {
	return append(slices.DeleteFunc(slices.Clone(peers), func(other *peer) bool { return other == p || other.gone }), p)
}

func (w *core) send(m wire.Message, to *peer) {
	if data := m.Encode(); len(data) <= MaxMessageBytes {
		w.outbox = append(w.outbox, Envelope[*peer]{to, data})
	}
}

func (w *core) receive(from *peer, data []byte) error {
	m, err := wire.DecodeMessage(data, w.params.Tree)
	switch {
	case err != nil:
		return err
	case m.Verb == wire.Give:
		return w.given(from, m)
	case m.Verb == wire.Ask && m.Key == wire.OpenAlerts(m.Position):
		w.repeatAlerts(from, m.Position)
	case m.Verb == wire.Ask:
		w.asked(from, m)
	case m.Kind == wire.AlertKind:
		w.alertOffered(from, m.Key)
	case m.IsData():
		w.dataOffered(from, m.Key)
	case m.Kind == wire.GlimpseKind:
		w.headerOffered(from, m.Key)
	case m.Kind == wire.DossierKind && w.allow(from, budget.HearingDossiers, 1):
		w.dossierOffered(from, m.Key)
	}
	return nil
}

// allow counts an amount against a quota, if it has room.
func (w *core) allow(p *peer, use budget.Use, amount int) bool {
	return p.quotas[use].Allow(amount, w.now)
}

// chargeWalks has a peer pay for the headers that were walked over since some count, whether
// or not they led to an answer.
func (w *core) chargeWalks(p *peer, use budget.Use, since int) {
	p.quotas[use].Spend(use.Walk(w.view.Walked-since), w.now)
}

// affords has a peer pay beforehand for the reads of the storage that some headers' anchors may take.
func (w *core) affords(p *peer, use budget.Use, headers ...*hbs.Header) bool {
	return w.allow(p, use, int(use.Walk(w.view.OldReads(headers...))))
}

// toward returns the peers that hold at least so many shards on the way to p.
func (w *core) toward(p shard.Position, least int) (peers []*peer) {
	last, onTheWay := w.params.Tree.Ancestor(p, least-1)
	for _, other := range w.peers {
		if least <= 0 || (onTheWay && other.scope.Holds(w.params.Tree, last)) {
			peers = append(peers, other)
		}
	}
	return peers
}

// nearer returns the peers that are nearer to p than this node.
func (w *core) nearer(p shard.Position) []*peer {
	return w.toward(p, w.view.Nearness(w.chain.Scope(), p)+1)
}
