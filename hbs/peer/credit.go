package peer

import (
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/internal/site"
)

// Work is counted, since an engine has no clock. Its unit is one read of the storage,
// or a KiB that is sent, and is taken to last ten microseconds. A request's own
// size says nothing of what it costs: 64 bytes can make the node read a thousand blocks.
type work int

const (
	unitTime  = 10 * time.Microsecond
	unitBytes = 1 << 10
	// Those who ask may have so much at once. After that one origin gets a quarter of the
	// time, and all together half.
	burst                   = 5 * time.Second
	originShare, totalShare = 4, 2
)

func (w *work) addBytes(count int) { *w += 1 + work(count/unitBytes) }

// addDecoded is for bytes that are read or received. Most are transactions, which are
// decoded and hashed one by one.
func (w *work) addDecoded(count int) { w.addBytes(4 * count) }

// A debt is the time at which all the work so far will have been waited for.
type debt time.Time

func (d debt) charged(now time.Time, w work, share int) debt {
	if time.Time(d).Before(now) {
		d = debt(now)
	}
	return debt(time.Time(d).Add(time.Duration(w) * unitTime * time.Duration(share)))
}

// wait returns how long it is until more may be done.
func (d debt) wait(now time.Time, share int) time.Duration {
	if time.Time(d).Before(now) {
		return 0
	}
	return time.Time(d).Sub(now) - burst*time.Duration(share)
}

// An origin is who pays for a request. It is a site, or else the peer itself.
type origin struct {
	id      string
	address netip.Prefix
}

func originOf(p Peer) origin {
	if address := site.Of(p.Addr); address.IsValid() {
		return origin{address: address}
	}
	return origin{id: p.ID}
}

// The server keeps the accounts of the work that peers cause. Those of routed payments, and of
// coins on their way home, are apart, since an honest relay cannot tell what these will cost.
type server struct {
	work                             work // since the last charge
	requests, gossip, routed, homing accounts
	askers                           []*remote // the peers that may have requests open
	turn                             int       // of those
}

type accounts struct {
	debts map[origin]debt
	total debt
}

func (a *accounts) charge(now time.Time, p Peer, w work, share int) {
	from := originOf(p)
	if a.debts == nil {
		a.debts = make(map[origin]debt)
	}
	if _, known := a.debts[from]; !known {
		maps.DeleteFunc(a.debts, func(_ origin, d debt) bool { return time.Time(d).Before(now) })
	}
	// Requests are read even from an origin that has no credit. Nobody else must wait for that.
	if a.originsWait(now, p) <= 0 {
		a.total = a.total.charged(now, w, totalShare)
	}
	a.debts[from] = a.debts[from].charged(now, w, share)
}

func (a *accounts) originsWait(now time.Time, p Peer) time.Duration {
	return a.debts[originOf(p)].wait(now, originShare)
}

func (a *accounts) totalWait(now time.Time) time.Duration { return a.total.wait(now, totalShare) }

func (s *server) charge(now time.Time, p Peer) (charged work) {
	s.requests.charge(now, p, s.work, originShare)
	charged, s.work = s.work, 0
	return charged
}

func (s *server) wait(now time.Time, p Peer) time.Duration {
	return max(s.requests.originsWait(now, p), s.requests.totalWait(now))
}

// onCredit takes what cannot wait as a request does, or passes over it if its origin has no
// credit. It charges only for what the node has no use for: a block that is accepted has paid
// with its work, and a transaction that is queued with its fee.
func (e *Engine) onCredit(a *accounts, from *remote, data []byte, take func() error) error {
	var overdraft time.Duration
	if len(data) > 0 && (data[0] == blockItem || data[0] == headerItem) {
		overdraft = burst * originShare // so that no flood of transactions keeps a peer's blocks out
	}
	if a.originsWait(e.now, from.Peer) > overdraft {
		return nil
	}
	b := bill{accounts: a, payer: from}
	b.work.addDecoded(len(data))
	return e.runUp(b, take)
}

// A bill has the work that a message has caused so far.
type bill struct {
	accounts *accounts
	payer    *remote
	work     work
}

// runUp adds the work of take to a bill. It then charges it, or leaves it with a check that take has made.
func (e *Engine) runUp(b bill, take func() error) error {
	s, before, a, from := &e.server, e.out, b.accounts, b.payer
	s.work = b.work
	err := take()
	if len(e.out.Checks) > len(before.Checks) {
		e.out.Checks[len(before.Checks)].bill = &bill{a, from, s.work}
		return err
	}
	if slices.ContainsFunc(e.out.Changes[len(before.Changes):], func(c Change) bool { return c.Queued != nil || len(c.Accepted) > 0 }) {
		return err
	}
	for _, m := range e.out.Send[len(before.Send):] {
		s.work.addBytes(len(m.Data))
	}
	for _, m := range e.out.Publish[len(before.Publish):] {
		s.work.addBytes(len(m.Data) * len(m.To))
	}
	share := originShare
	if a.totalWait(e.now) > 0 { // to stop all would stop the honest too, so each gets an even part
		share = max(share, totalShare*len(e.peers))
	}
	a.charge(e.now, from.Peer, s.work, share)
	return err
}

// metered returns storage that counts its reads.
func metered(g *group, w *work) chain.Storage {
	m := meter{g, w}
	if _, ok := g.storage.(chain.Deleter); ok {
		return deletingMeter{m, g}
	}
	return m
}

type meter struct {
	chain.Storage
	work *work
}

func (m meter) Get(key []byte) ([]byte, error) {
	value, err := m.Storage.Get(key)
	m.work.addDecoded(len(value))
	return value, err
}

type deletingMeter struct {
	meter
	deleter chain.Deleter
}

func (m deletingMeter) Replace(deleted [][]byte, batch []chain.Pair) error {
	return m.deleter.Replace(deleted, batch)
}
