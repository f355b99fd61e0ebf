package dispute

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
	"github.com/hbslib/go-hbs/hbs/mining"
	"github.com/hbslib/go-hbs/shard"
)

// An alert is a list with the work that was done on it.
type alert struct {
	*wire.List
	work    chainhash.Hash
	encoded []byte
	own     bool // this node has mined it
}

func (a *alert) size() int {
	const entryBytes = 64
	return len(a.encoded) + entryBytes*len(a.Entries)
}

// A post passes on the alerts about one followed shard: at most one in a gap.
type post struct {
	shard   shard.Position
	unsent  *alert    // the one that waits for its gap
	passed  time.Time // when the last went
	gist    uint64    // of what the last that was queued lists under this shard
	changed time.Time // when that was new
}

const maxDrafts, heardBytes = 256, 4 << 20

// draftAlert returns the slot's content for what the last survey found missing.
func (w *core) draftAlert() mining.Alert {
	if w.anchor == w.chain.Round().Anchor() {
		return w.slot
	}
	w.anchor, w.slot = w.chain.Round().Anchor(), mining.Alert{}
	l, deepest := wire.NewList(w.anchor, w.listed, w.random), 0
	for at := range w.view.ShardsOf(l) {
		deepest = max(deepest, at.Level)
	}
	if deepest > 0 {
		w.slot = mining.Alert{Hash: l.Hash(), Target: w.view.Threshold(deepest)}
		w.drafts.Put(w.slot.Hash, l, 1)
	}
	return w.slot
}

func (w *core) newAlert(l *wire.List, c *hbs.Carrier) (*alert, error) {
	if err := c.Check(l.Hash(), hbs.AlertSlot, l.Anchor, uint32(w.params.ChainID)); err != nil {
		return nil, err
	}
	a := &alert{List: l, work: c.AuxPoW.Hash(), encoded: wire.EncodeAlert(l, c)}
	if w.config.Assume != nil {
		a.work = w.config.Assume(c.AuxPoW)
	}
	return a, nil
}

func (w *core) raise(l *wire.List, c *hbs.Carrier) {
	if a, err := w.newAlert(l, c); err == nil {
		a.own = true
		w.passOn(a, nil)
	}
}

// passOn queues an alert at each shard that it is about and has the work for. Of another's
// alert they must pass a test; without one, this node has just raised it.
func (w *core) passOn(a *alert, vouches func(shard.Position) bool) {
	gists, report := w.view.ShardsOf(a.List), vouches == nil
	for _, at := range slices.SortedFunc(maps.Keys(gists), shard.Position.Compare) {
		if w.view.Heavy(a.work, at.Level) && (vouches == nil || vouches(at)) && w.queue(at, a, gists[at]) && report {
			report = false
			w.notify(Raised, chain.Ref{Hash: a.work, Position: at}, nil)
		}
	}
}

// bearOut passes on an alert that lists what this node has long lacked, wherever its peers have no
// other word of that. It may have no miners, and the alert that made it doubt may not reach as high or last.
func (w *core) bearOut(a *alert, e wire.Entry) {
	w.passOn(a, func(at shard.Position) bool {
		return e.Passes(w.params.Tree, at) && !slices.ContainsFunc(w.notices, func(n *notice) bool {
			return n.alert != nil && n.Position == at && (w.view.Restates(n.alert.List, a.Anchor, e) || (n.alert.own && w.since(n.announced) < w.waits.Reminder()))
		})
	})
}

// queue takes an alert that says something new, or that is due to say it again. What
// stays the same is said ever less often, since each time costs this node's credit.
func (w *core) queue(at shard.Position, a *alert, gist uint64) bool {
	p := cmp.Or(w.posts[at], &post{shard: at})
	switch w.posts[at] = p; {
	case p.unsent != nil && p.unsent.own && !a.own: // no flood of false ones must silence this node
		return false
	case gist != p.gist:
		p.gist, p.changed = gist, w.now
	case p.unsent != nil && p.unsent.own == a.own, p.unsent == nil && w.since(p.passed) < min(w.since(p.changed)/3, w.waits.Reminder()):
		return false
	}
	p.unsent = a
	w.wake(timer{kind: passTimer, post: p}, w.waits.Gap()-w.since(p.passed))
	return true
}

func (w *core) pass(p *post) {
	a := p.unsent
	k := wire.Key{Kind: wire.AlertKind, Ref: chain.Ref{Hash: a.work, Position: p.shard}}
	if p.unsent, p.passed = nil, w.now; a.own {
		w.noteRead(k)
	}
	w.announce(&notice{Key: k, alert: a})
}
