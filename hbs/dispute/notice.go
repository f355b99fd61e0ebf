package dispute

import (
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/recent"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
	"github.com/hbslib/go-hbs/internal/blockstate"
)

// A notice is an open dispute as peers are told of it: by its dossier, or by the latest alert
// about its shard.
//
// An offer may be lost, or come before the blocks that it needs. The one remedy is that it is
// made again while the dispute is open. No node keeps a message for later.
type notice struct {
	wire.Key
	conviction *conviction // or
	alert      *alert
	announced  time.Time
}

// A reading is what a node lacked when it read a dossier or an alert. It spares fetching
// one again while that would be in vain, and forgetting it loses nothing.
type reading struct {
	stale  *chainhash.Hash  // the anchor of an alert, if that was not fresh
	lacked []chainhash.Hash // blocks that were not accepted
}

type notices struct {
	open []*notice // oldest first
	read *recent.Map[wire.Key, *reading]
}

func newNotices() notices { return notices{read: recent.New[wire.Key, *reading](4 * recent.Few)} }

// maxDossiers bounds those of each level that are offered again, so that cheap blocks displace
// no dear one. An older one comes back once a block builds on it.
const maxDossiers = 256

// announce offers a notice that is new, or that a block has made matter anew.
func (w *core) announce(n *notice) {
	n.announced = w.now
	w.withdraw(n)
	w.open = append(w.open, n)
	rivals := slices.DeleteFunc(slices.Clone(w.open), func(other *notice) bool {
		return other.conviction == nil || other.Position.Level != n.Position.Level
	})
	if len(rivals) > maxDossiers {
		w.withdraw(rivals[0])
	}
	// A dossier is also offered back to those who have offered it, which ends their repeats.
	w.tell(n, n.conviction != nil, w.peers...)
	w.again(timer{kind: repeatTimer, notice: n}, w.now)
}

func (w *core) withdraw(n *notice) {
	w.open = slices.DeleteFunc(w.open, func(other *notice) bool { return other == n })
	w.timers.Cancel(timer{kind: repeatTimer, notice: n})
}

// pause returns the time between two offers, which grows with the age of the notice or of
// the connection. A peer that needed some time to be ready thus waits half as long again.
func (w *core) pause(began time.Time) time.Duration {
	return max(2*w.config.Patience, w.since(began)/2)
}

// again sets the timer of the next offer. In the end it sets none, since a caller may run
// timers until none is left.
func (w *core) again(t timer, began time.Time) {
	if int(w.since(began)/w.params.Policy.Interval) < 2*w.params.DisputeDepth {
		w.wake(t, w.pause(began))
	}
}

// repeat offers a notice again, or withdraws it once its dispute has ended.
func (w *core) repeat(n *notice) {
	if !w.isOpen(n) {
		w.withdraw(n)
		return
	}
	w.tell(n, false, w.peers...)
	w.again(timer{kind: repeatTimer, notice: n}, n.announced)
}

// brief offers all notices to a peer, which at first has most likely yet to sync.
func (w *core) brief(p *peer) {
	for _, n := range w.open {
		if w.concerns(n, p.scope) && w.isOpen(n) {
			w.tell(n, false, p)
			w.again(timer{kind: briefTimer, peer: p}, p.joined)
		}
	}
}

// tell offers a notice to those of some peers whom it concerns. Unless all are meant, it
// leaves out those who have offered it themselves.
func (w *core) tell(n *notice, all bool, peers ...*peer) {
	knowing := w.sources.Get(n.Key)
	to := slices.DeleteFunc(slices.Clone(peers), func(p *peer) bool {
		return !w.concerns(n, p.scope) || (!all && slices.Contains(knowing, p))
	})
	w.send(wire.Message{Verb: wire.Offer, Key: n.Key}, to...)
}

// concerns reports whether a scope is a stranger to an alert's shard, or whether a conviction
// is the last on its path that the scope follows.
func (w *core) concerns(n *notice, scope chain.Scope) bool {
	c, tree := n.conviction, w.params.Tree
	if c == nil {
		return w.strangerTo(scope, n.Position)
	}
	return scope.Mode != chain.Light && scope.Follows(tree, c.Position) && (c.via == nil || !scope.Follows(tree, c.via.Position))
}

// isOpen reports whether a conviction stands, or whether an alert lists something that is
// still missing here and that no dossier has made moot.
func (w *core) isOpen(n *notice) bool {
	if n.conviction != nil {
		return w.stands(n.conviction)
	}
	return w.fresh(n.alert.Anchor) && slices.ContainsFunc(n.alert.Entries, func(e wire.Entry) bool {
		if !e.Passes(w.params.Tree, n.Position) || w.state(e.Top) == blockstate.Condemned {
			return false
		}
		walk, done := w.view.Start(e), false
		if walk != nil {
			_, done = w.view.Advance(walk)
		}
		return !done
	})
}

// isNews reports whether an offered dossier or alert could tell this node anything.
func (w *core) isNews(k wire.Key) bool {
	switch r := w.read.Get(k); {
	case r == nil:
		return true
	case r.stale != nil:
		return w.fresh(*r.stale)
	default:
		return slices.ContainsFunc(r.lacked, w.chain.Has)
	}
}

// noteRead takes the blocks that a dossier or an alert needs.
func (w *core) noteRead(k wire.Key, needs ...chainhash.Hash) {
	lacked := slices.Clone(slices.DeleteFunc(slices.Compact(needs), w.chain.Has))
	w.read.Put(k, &reading{lacked: lacked}, 2+len(lacked))
}
