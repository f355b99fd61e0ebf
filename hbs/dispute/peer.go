package dispute

import (
	"slices"
	"sort"
	"time"

	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/shard"
)

type peer struct {
	scope  chain.Scope
	gone   bool
	silent bool // a peer that was asked after it gave the last thing that it was asked for

	quotas map[quota]*bucket
	credit *bucket             // for its alerts
	broke  time.Time           // when that was last found empty
	heeded time.Time           // when the last of them was
	turns  map[*post]time.Time // and the last about each shard
	muted  time.Time           // they count for nothing until then
}

func isGone(p *peer) bool { return p.gone }

// allBut removes a peer, in place.
func allBut(peers []*peer, p *peer) []*peer {
	return slices.DeleteFunc(peers, func(other *peer) bool { return other == p })
}

// A quota bounds what one peer can make this node do. Each use has its own, so that
// what an honest peer relays for others cannot use up what it needs for itself.
type quota struct {
	use   use
	shard shard.Position // of alerts
}

type use int

const (
	hearingGlimpses use = iota
	hearingDossiers
	hearingAlerts
	hearingOffers
	relaying
	uploading  // runs and bodies, in bytes
	testifying // all else that it asks for, in bytes
)

// allowances are what a peer may use at once and then in each patience, and what each
// header counts as that this node walks over for it.
var allowances = [...]struct{ burst, perPatience, perHeader float64 }{
	hearingGlimpses: {1 << 12, 1 << 10, 0},
	hearingDossiers: {1 << 12, 1 << 10, 0},
	hearingAlerts:   {64, 16, 0}, // four times what an honest peer sends
	hearingOffers:   {1 << 11, 1 << 9, 1.0 / 128},
	relaying:        {1 << 11, 1 << 9, 0},
	uploading:       {2 * MaxMessageBytes, MaxMessageBytes, 128},
	testifying:      {2 * MaxMessageBytes, MaxMessageBytes, 0},
}

type envelope struct {
	to   *peer
	data []byte
}

func (w *core) send(m message, to ...*peer) {
	if len(to) == 0 {
		return
	}
	data := m.encode()
	for _, p := range to {
		if !p.gone && len(data) <= MaxMessageBytes {
			w.outbox = append(w.outbox, envelope{p, data})
		}
	}
}

func (w *core) bucket(p *peer, q quota) *bucket {
	if p.quotas[q] == nil {
		a := allowances[q.use]
		p.quotas[q] = &bucket{size: a.burst, debt: a.burst / 8, perSecond: a.perPatience / w.config.Patience.Seconds(), at: w.now}
	}
	return p.quotas[q]
}

// chargeWalks has a peer pay for the headers that were walked over since some count, whether
// or not they led to an answer.
func (w *core) chargeWalks(p *peer, u use, since int) {
	w.bucket(p, quota{use: u}).spend(float64(w.walked-since)*allowances[u].perHeader, w.now)
}

// allow counts an amount against a quota, if it has room.
func (w *core) allow(p *peer, q quota, amount int) bool {
	b := w.bucket(p, q)
	if b.tokens(w.now) < float64(amount) {
		return false
	}
	b.spend(float64(amount), w.now)
	return true
}

func (w *core) receive(from *peer, data []byte) error {
	m, err := decodeMessage(data, w.params.Tree)
	switch {
	case err != nil:
		return err
	case m.verb == give:
		return w.given(from, m)
	case m.verb == ask:
		w.asked(from, m)
	case m.kind == alertKind:
		w.alertOffered(from, m.key)
	case m.isData():
		w.dataOffered(from, m.key)
	case m.kind == glimpseKind && w.allow(from, quota{use: hearingGlimpses}, 1):
		w.glimpsed(from, m.key)
	case m.kind == dossierKind && w.allow(from, quota{use: hearingDossiers}, 1):
		w.dossierOffered(from, m.key)
	}
	return nil
}

// nearness returns how many shards a scope holds on the way down to p.
func (w *core) nearness(scope chain.Scope, p shard.Position) int {
	return sort.Search(p.Level+1, func(level int) bool {
		above, _ := w.params.Tree.Ancestor(p, level)
		return !scope.Holds(w.params.Tree, above)
	})
}

// toward returns the peers that hold at least so many shards on the way to p: the
// nearest first, and equals in a random order.
func (w *core) toward(p shard.Position, least int) []*peer {
	byNearness := make([][]*peer, p.Level+2)
	for _, peer := range w.peers {
		if n := w.nearness(peer.scope, p); n >= least {
			byNearness[p.Level+1-n] = append(byNearness[p.Level+1-n], peer)
		}
	}
	for _, equals := range byNearness {
		w.random.Shuffle(len(equals), func(i, j int) { equals[i], equals[j] = equals[j], equals[i] })
	}
	return slices.Concat(byNearness...)
}

// nearer returns the peers that are nearer to p than this node.
func (w *core) nearer(p shard.Position) []*peer {
	return w.toward(p, w.nearness(w.chain.Scope(), p)+1)
}

// strangerTo reports whether a scope follows p and takes its blocks on trust.
func (w *core) strangerTo(scope chain.Scope, p shard.Position) bool {
	return scope.Follows(w.params.Tree, p) && !scope.Holds(w.params.Tree, p) && scope.Mode != chain.Light
}
