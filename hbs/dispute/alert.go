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
	// A random part of a long list will do. Decoys then cannot keep one block off it.
	l := &wire.List{Anchor: w.anchor, Entries: w.thin(w.listed, wire.MaxEntries)}
	for l.Size() > wire.MaxListBytes {
		l.Entries = w.thin(l.Entries, len(l.Entries)*3/4)
	}
	deepest := 0
	for at := range w.shardsOf(l) {
		deepest = max(deepest, at.Level)
	}
	if deepest > 0 {
		w.slot = mining.Alert{Hash: l.Hash(), Target: w.view.Threshold(deepest)}
		w.drafts.Put(w.slot.Hash, l, 1)
	}
	return w.slot
}

// thin keeps at most so many entries, by lot and in order.
func (w *core) thin(entries []wire.Entry, most int) []wire.Entry {
	if len(entries) <= most {
		return entries
	}
	chosen := w.random.Perm(len(entries))[:most]
	slices.Sort(chosen)
	kept := make([]wire.Entry, most)
	for i, index := range chosen {
		kept[i] = entries[index]
	}
	return kept
}

// shardsOf returns the followed shards on the way to a list's entries, since only those have
// strangers among this node's peers, each with the gist of what is listed under it.
func (w *core) shardsOf(l *wire.List) map[shard.Position]uint64 {
	gists := make(map[shard.Position]uint64)
	for _, e := range l.Entries {
		for steps := range len(e.Steps) + 1 {
			if at := e.ShardAt(w.params.Tree, steps); at.Level > 0 && w.chain.Follows(at) {
				gists[at] += e.Gist()
			}
		}
	}
	return gists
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
// alert they must be on the way to an entry; without one, this node has just raised it.
func (w *core) passOn(a *alert, via *wire.Entry) {
	gists, report := w.shardsOf(a.List), via == nil
	for _, at := range slices.SortedFunc(maps.Keys(gists), shard.Position.Compare) {
		if w.view.Heavy(a.work, at.Level) && (via == nil || via.Passes(w.params.Tree, at)) && w.queue(at, a, gists[at]) && report {
			report = false
			w.notify(Raised, chain.Ref{Hash: a.work, Position: at}, nil)
		}
	}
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
	case p.unsent != nil && p.unsent.own == a.own, p.unsent == nil && w.since(p.passed) < min(w.since(p.changed)/3, w.window()/8):
		return false
	}
	p.unsent = a
	w.wake(timer{kind: passTimer, post: p}, w.gap()-w.since(p.passed))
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

// fresh keeps anyone from saving up alerts for long. Those who raise one have left
// the disputed chain, so their anchor may be as far back as a dispute reaches. It need
// not be accepted here: it may cover a block that is withheld from this node in turn.
func (w *core) fresh(anchor chainhash.Hash) bool {
	height, found := w.view.RootHeight(anchor, w.view.Header)
	// One that waits can claim any height.
	return found && !w.isOld(height) && height <= w.chain.Round().Height()+int64(w.params.DisputeDepth)+1
}
