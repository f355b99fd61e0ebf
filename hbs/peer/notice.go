package peer

import (
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/internal/codec"
)

// A notice travels to its coin's home as an offer does. The holders there announce it to each
// other, so that each fetches it about once.

const (
	maxNoticeBytes = 8 << 20 // that a node keeps
	// A forged notice costs next to nothing, so a node takes only so many bytes of them at once,
	// and then a second. It has that allowance once for its own shards, and once for passing on.
	noticeBurst, noticeRate = 2 << 20, 8 << 10
	// maxHeralded bounds the coins of one block of which a node tells.
	maxHeralded = 1024
)

type notices struct {
	byArrival map[chainhash.Hash]*notice
	kept      []*notice // oldest first; with some that have been replaced
	bytes     int

	taken, passed allowance
}

// An allowance is the time at which all the bytes so far will have been earned.
type allowance time.Time

func (a *allowance) spend(now time.Time, bytes int) bool {
	earned := now.Add(max(0, time.Time(*a).Sub(now)) + time.Duration(bytes)*time.Second/noticeRate)
	ok := earned.Sub(now) <= noticeBurst/noticeRate*time.Second
	if ok {
		*a = allowance(earned)
	}
	return ok
}

func (e *Engine) heraldAll(update chain.Update) {
	if e.params.Spend != hbs.HomeShard || e.progress.state != Synced {
		return
	}
	for _, ref := range update.Connected {
		if e.chain.Holds(ref.Position) && e.chain.IsBest(ref.Hash) {
			e.herald(ref, e.relay.sources[ref].from == nil && slices.Contains(update.Accepted, ref))
		}
	}
}

// herald tells of the departing coins in a block that has joined a held shard's best chain.
// Its miner sends the notices on their way, and so does one other holder, by lot.
func (e *Engine) herald(ref chain.Ref, own bool) {
	count, sends := 0, false
	for o, err := range e.chain.Departing(ref.Hash) {
		if count++; e.check(err) != nil || count > maxHeralded {
			return
		}
		if count == 1 {
			sends = own || e.drawLot(ref.Position).place == 0
		}
		switch n, _ := e.newNotice(e.chain.Header(ref.Hash), o); { // the block is valid
		case n == nil:
		case e.chain.Holds(n.Home):
			e.keepNotice(n, nil)
		case sends:
			e.passNotice(n, course{wary: !own}, nil)
		}
	}
}

func (n *notice) message(c course) Message {
	return Message{Kind: Homing, Shard: n.Home, Data: n.appendTo(c.appendTo([]byte{noticeVerb}))}
}

func (e *Engine) passNotice(n *notice, c course, from *remote) {
	if to := e.nextHop(n.Home, c, from); to != nil {
		e.send(to.ID, n.message(c))
	}
}

func (e *Engine) takeNotice(from *remote, m Message) error {
	r := codec.NewReader(m.Data[1:])
	c := readCourse(r)
	switch n, err := e.readNotice(r); {
	case n == nil || e.progress.state != Synced:
		return err
	case !e.chain.Holds(n.Home):
		if e.notices.passed.spend(e.now, n.bytes) {
			e.passNotice(n, c, from)
		}
	case e.chain.Holds(n.Source) || e.notices.byArrival[n.Arrival] != nil: // a holder goes by the block
	case e.isPending(n) && e.notices.taken.spend(e.now, n.bytes):
		e.keepNotice(n, from)
	}
	return nil
}

// keepNotice reports a sighting, and announces it to the peers that hold its home and not its source.
func (e *Engine) keepNotice(n *notice, from *remote) {
	all := &e.notices
	if all.byArrival == nil {
		all.byArrival = make(map[chainhash.Hash]*notice)
	}
	all.byArrival[n.Arrival], all.kept, all.bytes = n, append(all.kept, n), all.bytes+n.bytes
	e.forgetNotices()
	e.out.Changes = append(e.out.Changes, Change{Seen: &n.Sighting})
	informed, have := e.announcers(labelOf(wantVerb, n.Arrival)), labelOf(haveVerb, n.Arrival)
	for _, p := range e.carriers() {
		if p != from && p.Scope.Holds(e.tree, n.Home) && !p.Scope.Holds(e.tree, n.Source) && !slices.Contains(informed, p) {
			p.offered = min(p.offered+len(n.message(course{}).Data), maxOffered)
			e.send(p.ID, Message{Kind: Homing, Shard: n.Home, Data: have[:]})
		}
	}
}

func (e *Engine) forgetNotices() {
	all := &e.notices
	for len(all.kept) > 0 && (all.bytes > maxNoticeBytes || e.isOutdated(all.kept[0])) {
		n := all.kept[0]
		if all.kept[0], all.kept, all.bytes = nil, all.kept[1:], all.bytes-n.bytes; all.byArrival[n.Arrival] == n {
			delete(all.byArrival, n.Arrival)
		}
	}
}

// takeNoticeLabel takes the announcement of a notice, or the want that answers one.
func (e *Engine) takeNoticeLabel(from *remote, m Message) error {
	if len(m.Data) != len(label{}) {
		return invalid("a %v that names no notice", m.Kind)
	}
	want := labelOf(wantVerb, label(m.Data).hash())
	switch n := e.notices.byArrival[want.hash()]; {
	case m.Data[0] == haveVerb && n == nil && e.chain.Holds(m.Shard):
		m.Data = want[:]
		e.hearOf(from, m)
	case m.Data[0] == wantVerb && n != nil && from.offered > 0:
		item := n.message(course{})
		from.offered -= len(item.Data)
		e.send(from.ID, item)
	}
	return nil
}
