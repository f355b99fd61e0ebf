// Package budget bounds what one peer can make a node do in disputes: by quotas for its
// messages, and by a credit for its alerts.
package budget

import (
	"time"

	"github.com/hbslib/go-hbs/hbs/dispute/internal/wire"
)

// A Bucket fills with tokens at a rate, up to its size. It starts full.
type Bucket struct {
	// Twin goes with a peer's credit, and pays for its alerts about held shards.
	Twin *Bucket

	size, debt, perSecond float64
	spent                 float64
	at                    time.Time
}

// Tokens returns those that are left, or less than none for a debt.
func (b *Bucket) Tokens(now time.Time) float64 {
	b.spent, b.at = max(0, b.spent-b.perSecond*now.Sub(b.at).Seconds()), now
	return b.size - b.spent
}

// Spend may run up a debt, within a limit: no one expense may empty it for good.
func (b *Bucket) Spend(tokens float64, now time.Time) {
	b.Tokens(now)
	b.spent = max(0, min(b.spent+tokens, b.size+b.debt))
}

// Allow spends an amount if there is room for it.
func (b *Bucket) Allow(amount int, now time.Time) bool {
	if b.Tokens(now) < float64(amount) {
		return false
	}
	b.Spend(float64(amount), now)
	return true
}

// A Use is something that a peer has a quota for. Each has its own, so that what an honest
// peer relays for others cannot use up what it needs for itself.
type Use int

// The uses.
const (
	HearingGlimpses Use = iota
	HearingDossiers
	HearingAlerts // about one shard
	HearingOffers
	Relaying
	Uploading  // runs and bodies, in bytes
	Testifying // all else that it asks for, in bytes
	Uses
)

// UploadOf returns what it counts as to send a thing.
func UploadOf(k wire.Key) Use {
	if k.IsData() {
		return Uploading
	}
	return Testifying
}

// allowances are what a peer may use at once and then in each patience, and what each
// header counts as that the node walks over or reads for it.
var allowances = [Uses]struct{ burst, perPatience, perHeader float64 }{
	HearingGlimpses: {1 << 12, 1 << 10, 1.0 / 8},
	HearingDossiers: {1 << 12, 1 << 10, 1.0 / 8},
	HearingAlerts:   {64, 16, 0}, // four times what an honest peer sends
	HearingOffers:   {1 << 11, 1 << 9, 1.0 / 128},
	Relaying:        {1 << 11, 1 << 9, 0},
	Uploading:       {2 * wire.MaxMessageBytes, wire.MaxMessageBytes, 128},
	Testifying:      {2 * wire.MaxMessageBytes, wire.MaxMessageBytes, 128},
}

// Quota returns a full one.
func (u Use) Quota(patience time.Duration) *Bucket {
	a := allowances[u]
	return &Bucket{size: a.burst, debt: a.burst / 8, perSecond: a.perPatience / patience.Seconds()}
}

// Walk returns what it counts as to walk over so many headers.
func (u Use) Walk(headers int) float64 { return float64(headers) * allowances[u].perHeader }
