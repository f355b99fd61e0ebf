package peer

import (
	"maps"
	"net/netip"
	"time"

	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/internal/site"
)

// Work is counted, since an engine has no clock. Its unit is one read of the storage,
// or a KiB that is read or sent, and is taken to last ten microseconds. A request's own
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

// The server keeps the accounts of those who ask.
type server struct {
	work   work // since the last charge
	debts  map[origin]debt
	total  debt
	askers []*remote // the peers that may have requests open
	turn   int       // of those
}

func newServer() server { return server{debts: make(map[origin]debt)} }

func (s *server) charge(now time.Time, p Peer) (charged work) {
	from := originOf(p)
	if _, known := s.debts[from]; !known {
		maps.DeleteFunc(s.debts, func(_ origin, d debt) bool { return time.Time(d).Before(now) })
	}
	// Requests are read even from an origin that has no credit. Nobody else must wait for that.
	if s.debts[from].wait(now, originShare) <= 0 {
		s.total = s.total.charged(now, s.work, totalShare)
	}
	s.debts[from] = s.debts[from].charged(now, s.work, originShare)
	charged, s.work = s.work, 0
	return charged
}

func (s *server) wait(now time.Time, p Peer) time.Duration {
	return max(s.debts[originOf(p)].wait(now, originShare), s.total.wait(now, totalShare))
}

// metered returns storage that counts its reads.
func metered(storage chain.Storage, w *work) chain.Storage {
	m := meter{storage, w}
	if deleter, ok := storage.(chain.Deleter); ok {
		return deletingMeter{m, deleter}
	}
	return m
}

type meter struct {
	chain.Storage
	work *work
}

func (m meter) Get(key []byte) ([]byte, error) {
	value, err := m.Storage.Get(key)
	m.work.addBytes(len(value))
	return value, err
}

type deletingMeter struct {
	meter
	deleter chain.Deleter
}

func (m deletingMeter) Replace(deleted [][]byte, batch []chain.Pair) error {
	return m.deleter.Replace(deleted, batch)
}
