package dispute

import (
	"bytes"
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute/internal/recent"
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

// A post handles the alerts about one followed shard: at most one in a gap each way.
type post struct {
	shard shard.Position

	offers []alertOffer // the latest of each peer
	heeded time.Time

	unsent  *alert    // the best that waits to be passed on
	notice  notice    // the last that was
	gist    uint64    // of what the last that was queued lists under this shard
	changed time.Time // when that was new
}

type alerts struct {
	posts []*post
	heard *recent.Map[chainhash.Hash, *alert] // those that were passed on, by work

	drafts  *recent.Map[chainhash.Hash, *wire.List] // that miners may still be working on
	drafted *wire.List
	slot    mining.Alert
}

func newAlerts() alerts {
	const drafts, heardBytes = 256, 4 << 20
	return alerts{heard: recent.New[chainhash.Hash, *alert](heardBytes), drafts: recent.New[chainhash.Hash, *wire.List](drafts)}
}

func (w *core) post(at shard.Position) *post {
	i, found := slices.BinarySearchFunc(w.posts, at, func(p *post, at shard.Position) int { return p.shard.Compare(at) })
	if !found {
		w.posts = slices.Insert(w.posts, i, &post{shard: at})
	}
	return w.posts[i]
}

func (p *post) key(work chainhash.Hash) wire.Key {
	return wire.Key{Kind: wire.AlertKind, Ref: chain.Ref{Hash: work, Position: p.shard}}
}

// alertOf returns the alert of a key if this node has passed it on, or nil.
func (w *core) alertOf(k wire.Key) *alert {
	if i := slices.IndexFunc(w.posts, func(p *post) bool { return p.notice.Key == k }); i >= 0 {
		return w.posts[i].notice.alert
	}
	return w.heard.Get(k.Hash)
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

// lighter reports whether a is the worse of two hashes.
func lighter(a, b chainhash.Hash) bool {
	slices.Reverse(a[:])
	slices.Reverse(b[:])
	return bytes.Compare(a[:], b[:]) > 0
}

// beats puts a node's own alerts first, which no flood of false ones must silence.
func (a *alert) beats(rival *alert) bool {
	if rival == nil || a.own != rival.own {
		return rival == nil || a.own
	}
	return lighter(rival.work, a.work)
}

func (w *core) raise(e mining.Earnings) {
	l := w.drafts.Get(e.AlertHash)
	if l == nil || e.Alert == nil {
		return
	}
	if a, err := w.newAlert(l, e.Alert); err == nil {
		a.own = true
		w.passOn(a, nil)
	}
}

// passOn queues an alert at each followed shard that it is about and has the work for. Of
// another's alert they must be on the way to an entry; without one, this node has just raised it.
func (w *core) passOn(a *alert, via *wire.Entry) {
	heavy := make([]bool, w.params.Tree.Levels())
	for level := 1; level < len(heavy); level++ {
		heavy[level] = w.view.Heavy(a.work, level)
	}
	var posts []*post
	gists := make(map[*post]uint64)
	for _, e := range a.Entries {
		for steps := range len(e.Steps) + 1 {
			if at := e.ShardAt(w.params.Tree, steps); heavy[at.Level] && w.chain.Follows(at) {
				p := w.post(at)
				if _, listed := gists[p]; !listed {
					posts = append(posts, p)
				}
				gists[p] += e.Gist()
			}
		}
	}
	var shards []shard.Position
	for _, p := range posts {
		if (via == nil || via.Passes(w.params.Tree, p.shard)) && w.queue(p, a, gists[p]) {
			shards = append(shards, p.shard)
		}
	}
	if via == nil && len(shards) > 0 {
		w.notify(Raised, chain.Ref{Hash: a.work, Position: slices.MinFunc(shards, shard.Position.Compare)}, nil)
	}
}

// queue takes an alert that says something new, or is the best to say it again. What
// stays the same is said ever less often, since each time costs this node's credit.
func (w *core) queue(p *post, a *alert, gist uint64) bool {
	switch {
	case p.unsent != nil && p.unsent.own && !a.own:
		return false
	case gist != p.gist:
		p.gist, p.changed = gist, w.now
	case p.notice.alert == a, !a.beats(p.unsent):
		return false
	case p.unsent == nil && w.since(p.notice.announced) < min(w.since(p.changed)/3, w.window()/8):
		return false
	}
	p.unsent = a
	w.wake(timer{kind: passTimer, post: p}, w.gap()-w.since(p.notice.announced))
	return true
}

func (w *core) pass(p *post) {
	const entryBytes = 64
	a := p.unsent
	p.unsent, p.notice.Key, p.notice.alert = nil, p.key(a.work), a
	w.heard.Put(a.work, a, len(a.encoded)+entryBytes*len(a.Entries))
	if a.own {
		w.noteRead(p.notice.Key)
	}
	w.announce(&p.notice)
}

// fresh keeps anyone from saving up alerts for long. Those who raise one have left
// the disputed chain, so their anchor may be as far back as a dispute reaches. It need
// not be accepted here: it may cover a block that is withheld from this node in turn.
func (w *core) fresh(anchor chainhash.Hash) bool {
	height, found := w.view.RootHeight(anchor, w.view.Header)
	// One that waits can claim any height.
	return found && !w.isOld(height) && height <= w.chain.Round().Height()+int64(w.params.DisputeDepth)+1
}
