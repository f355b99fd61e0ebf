package dispute

import (
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/budget"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/view"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
	"github.com/hbslib/go-hbs/internal/blockstate"
	"github.com/hbslib/go-hbs/shard"
)

// A notice is an open dispute as peers are told of it: by a dossier, or by an alert.
//
// An offer may be lost, or come before the blocks that it needs. The one remedy is that it is
// made again while the dispute is open. No node keeps a dossier or an alert for later.
type notice struct {
	wire.Key
	conviction *conviction // or
	alert      *alert
	announced  time.Time
}

// A reading is what a node lacked when it read a dossier or an alert. It spares fetching
// one again while that would be in vain, and forgetting it loses nothing.
type reading struct {
	anchor  chainhash.Hash   // of an alert
	stale   bool             // that was not fresh
	awaited []*view.Walk     // to a few things that were not at hand, and may come to be overdue
	lacked  []chainhash.Hash // blocks that were not accepted
	skipped []chainhash.Hash // blocks under which it did not look, since they were not usable
}

// These bound the notices that are rivals. An older dispute comes back once a block builds on it.
const maxDossiers, maxAlerts = 256, 16

// rivals are dossiers of one level, so that cheap blocks displace no dear one, or alerts about
// one shard. A node's own alerts and those of others are no rivals.
func (n *notice) rivals(other *notice) bool {
	if n.alert == nil || other.alert == nil {
		return n.Kind == other.Kind && n.Position.Level == other.Position.Level
	}
	return n.Position == other.Position && n.alert.own == other.alert.own
}

// announce offers a notice that is new, or that a block has made matter anew. It takes the
// place of each rival that has nothing more to say.
func (w *core) announce(n *notice) {
	room := maxDossiers
	if n.alert != nil {
		room = maxAlerts
	}
	w.notices = slices.DeleteFunc(w.notices, func(old *notice) bool {
		if !n.rivals(old) {
			return false
		}
		if old == n || !w.isOpen(old, n.alert) {
			return true
		}
		room--
		return room <= 0
	})
	n.announced, w.notices = w.now, slices.Insert(w.notices, 0, n)
	for _, p := range w.peers {
		// A dossier is also offered back to those who have offered it, which ends their repeats.
		if w.concerns(n, p.scope) && (n.alert == nil || !slices.Contains(w.sources.Get(n.Key), p)) {
			w.offer(n, p)
		}
	}
}

// offer also sets the time of the next, by the age of the notice or of the connection. In the
// end it sets none, since a caller may run timers until none is left.
func (w *core) offer(n *notice, to *peer) {
	if w.send(wire.Message{Verb: wire.Offer, Key: n.Key}, to); n.alert != nil {
		w.keep(n.alert)
	}
	if age := min(w.since(n.announced), w.since(to.joined)); int(age/w.params.Policy.Interval) < 2*w.params.DisputeDepth {
		w.wake(timer{kind: repeatTimer, notice: n, peer: to}, w.waits.Pause(age))
	}
}

// repeat offers a notice again while it is open, unless the peer has offered it itself.
func (w *core) repeat(n *notice, to *peer) {
	switch wait := w.waits.Gap() - w.since(to.repeated); {
	case to.gone || !w.concerns(n, to.scope) || slices.Contains(w.sources.Get(n.Key), to):
	case !slices.Contains(w.notices, n) || !w.isOpen(n, nil):
	case n.alert == nil:
		w.offer(n, to)
	case wait > 0: // the peer heeds one alert in a gap, and knows only the latest offer about a shard
		w.wake(timer{kind: repeatTimer, notice: n, peer: to}, wait)
	default:
		to.repeated = w.now
		w.offer(n, to)
	}
}

// repeatAlerts is for a peer whose doubt has ended, and that so has forgotten those about a shard.
func (w *core) repeatAlerts(to *peer, at shard.Position) {
	if !w.allow(to, budget.HearingAlerts, 1) {
		return
	}
	for _, n := range w.notices {
		if n.alert != nil && n.Position == at {
			w.sources.Put(n.Key, allBut(w.sources.Get(n.Key), to), 1)
			w.repeat(n, to)
		}
	}
}

// concerns reports whether a scope follows a notice's shard, and none further on a conviction's path.
func (w *core) concerns(n *notice, scope chain.Scope) bool {
	c := n.conviction
	return w.view.Hears(scope, n.Position) && (c == nil || c.via == nil || !w.view.Hears(scope, c.via.Position))
}

// isOpen reports whether a conviction stands, or whether an alert lists something that is still
// missing here, that no dossier has made moot, and that a newer alert, if any, does not restate.
func (w *core) isOpen(n *notice, newer *alert) bool {
	if n.conviction != nil {
		return w.stands(n.conviction)
	}
	return w.view.Fresh(n.alert.Anchor) && slices.ContainsFunc(n.alert.Entries, func(e wire.Entry) bool {
		return e.Passes(w.params.Tree, n.Position) && w.state(e.Top) != blockstate.Condemned &&
			(newer == nil || !w.view.Restates(newer.List, n.alert.Anchor, e.Equal)) && !w.view.Reaches(e)
	})
}

// isNews reports whether an offered dossier or alert could tell this node anything.
func (w *core) isNews(k wire.Key) bool {
	switch r := w.read.Get(k); {
	case r == nil:
		return true
	case r.stale:
		return w.view.Fresh(r.anchor)
	default:
		return slices.ContainsFunc(r.lacked, w.chain.Has) || slices.ContainsFunc(r.skipped, w.view.Usable) ||
			w.owes(k.Position, r.anchor, w.view.Missed(r.awaited))
	}
}

// noteRead takes the blocks that a dossier or an alert needs.
func (w *core) noteRead(k wire.Key, needs ...chainhash.Hash) *reading {
	r := &reading{lacked: slices.Clone(slices.DeleteFunc(slices.Compact(needs), w.chain.Has))}
	w.read.Put(k, r, 2+len(needs)) // each may come to be skipped or awaited
	return r
}
