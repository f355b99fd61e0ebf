package budget

import (
	"cmp"
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
	"github.com/hbslib/go-hbs/hbs/internal/recent"
)

// blockBytes is about what a small block takes, with its sibling's header.
const blockBytes = 1500

// A Bank keeps peers' credit, which pays for their alerts and all that those make the node
// fetch. Each peer has its own, because a liar has more hashes than a low shard's holders,
// and would win any budget that they shared. The zero value needs [Bank.Resize].
type Bank struct {
	full    Bucket
	credits []*Bucket // all that it has given out
	seats   []*Bucket // those of peers that have left
	// tabs say what each credit has paid for things under one followed block.
	tabs recent.Map[chainhash.Hash, map[*Bucket]float64]
}

// Resize fits all credits to a tree whose levels make so many blocks a shard in an interval.
// Each holds a tenth of what a branch's own blocks take in an interval, and fills in one.
func (b *Bank) Resize(paces []int, interval time.Duration) {
	const least = 32 << 10
	blocks := 0
	for _, pace := range paces {
		blocks += pace
	}
	size := max(least, float64(blockBytes*blocks)/10)
	for _, credit := range append([]*Bucket{&b.full}, b.credits...) {
		credit.size, credit.debt, credit.perSecond = size, size, size/interval.Seconds()
	}
}

// TakeSeat gives a new peer the least credit of those that have left, so that a liar
// gains none by connecting again.
func (b *Bank) TakeSeat(now time.Time) *Bucket {
	if len(b.seats) == 0 {
		credit, twin := b.full, b.full
		credit.Twin, b.credits = &twin, append(b.credits, &credit, &twin)
		return &credit
	}
	least := slices.MinFunc(b.seats, func(x, y *Bucket) int {
		return cmp.Compare(x.Tokens(now)+x.Twin.Tokens(now), y.Tokens(now)+y.Twin.Tokens(now))
	})
	b.seats = slices.DeleteFunc(b.seats, func(seat *Bucket) bool { return seat == least })
	return least
}

// LeaveSeat takes back the credit of a peer that leaves.
func (b *Bank) LeaveSeat(credit *Bucket) { b.seats = append(b.seats, credit) }

// Charge has an alert pay for headers or a body under a followed block. Its miner chooses its
// size, and must not end the search for a withheld block by putting large decoys before it.
func (b *Bank) Charge(a *Account, subject chainhash.Hash, kind wire.Kind, size int, now time.Time) {
	price := min(size, blockBytes)
	if kind != wire.BodyKind {
		price = min(size, 6*blockBytes)
	}
	a.Spend(price, now)
	if b.tabs.Get(subject) == nil {
		b.tabs.Put(subject, make(map[*Bucket]float64), 1)
	}
	b.tabs.Get(subject)[a.credit] += float64(price)
}

// Vindicate pays back what was fetched under a block that is now in dispute, decoys
// too, and nothing else: a liar must not clear its debts by listing one bad block.
func (b *Bank) Vindicate(subject chainhash.Hash, now time.Time) {
	for credit, bytes := range b.tabs.Get(subject) {
		credit.Spend(-bytes, now)
	}
	b.tabs.Remove(subject)
}

// An Account is what one alert has cost its peer.
type Account struct {
	credit *Bucket
	alert  int // its own bytes, until they are paid back
	spent  int // in all, whatever was paid back
}

// Open returns the account of an alert, which has paid for its own bytes.
func Open(credit *Bucket, size int, now time.Time) *Account {
	a := &Account{credit: credit, alert: size}
	a.Spend(size, now)
	return a
}

// Spend pays what is never paid back.
func (a *Account) Spend(bytes int, now time.Time) {
	a.spent += bytes
	a.credit.Spend(float64(bytes), now)
}

// Exhausted reports whether the alert has cost enough, or its peer's debt is so near its
// limit that more might be forgiven.
func (a *Account) Exhausted(now time.Time) bool {
	return a.spent >= 16*blockBytes || a.credit.Tokens(now) < -a.credit.debt/2
}

// RefundAlert pays back the bytes of an alert that was the first to show a block withheld.
func (a *Account) RefundAlert(now time.Time) {
	a.credit.Spend(float64(-a.alert), now)
	a.alert = 0
}
