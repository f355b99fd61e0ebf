package dispute

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/view"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
	"github.com/hbslib/go-hbs/hbs/mining"
	"github.com/hbslib/go-hbs/internal/blockstate"
	"github.com/hbslib/go-hbs/shard"
)

// An alert is a list with the work that was done on it.
type alert struct {
	*wire.List
	work    chainhash.Hash
	encoded []byte
	own     bool // this node has mined it
}

// keep has an alert at hand for the peers who ask for it, and for those who offer it again.
func (w *core) keep(a *alert) {
	const entryBytes = 64
	w.heard.Renew(a.work, a, len(a.encoded)+entryBytes*len(a.Entries))
}

// A post passes on the alerts about one followed shard: at most one in a gap.
type post struct {
	shard   shard.Position
	unsent  *alert    // the one that waits for its gap
	passed  time.Time // when the last went
	raised  time.Time // when the last of this node's own did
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
	l := wire.NewList(w.anchor, w.listed, w.random)
	if deepest := w.view.Deepest(l); deepest > 0 {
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

// bearOut is the one rule for others' alerts, at holders and strangers alike. A node passes one on
// where it lists something that is overdue here, unless an alert on offer there says as much.
func (w *core) bearOut(a *alert, entries ...wire.Entry) {
	if missed := w.view.Missed(view.WalksTo(entries...)); len(missed) > 0 {
		w.passOn(a, func(at shard.Position) bool { return w.owes(at, a.Anchor, missed) })
	}
}

// owes reports whether a walk leads through a shard where no alert on offer lists its end, for as long as an anchor lasts.
func (w *core) owes(at shard.Position, anchor chainhash.Hash, missed []*view.Walk) bool {
	return slices.ContainsFunc(missed, func(m *view.Walk) bool {
		return m.Next().Passes(w.params.Tree, at) && w.state(m.Top) != blockstate.Condemned && !slices.ContainsFunc(w.notices, func(n *notice) bool {
			return n.alert != nil && n.Position == at && w.view.Restates(n.alert.List, anchor, m.Joins)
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
		p.raised = w.now
		w.noteRead(k)
	}
	w.announce(&notice{Key: k, alert: a})
}
