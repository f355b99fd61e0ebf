package sim

import (
	"time"

	"github.com/hbslib/go-hbs/hbs"
)

// A buyer has one coin of the last level, and pays twice. It wants to pay the
// second time, from its change, as soon as the first payment is in a block.
type buyer struct {
	keepShard     bool
	first, second *payment
}

// SecondPayments say how long buyers waited until their second payment was in a block.
type SecondPayments struct {
	KeepShard Waits `json:"keep_shard"` // the wallet keeps the change in its shard
	AnyShard  Waits `json:"any_shard"`
}

// Waits are those of one kind of buyer.
type Waits struct {
	Buyers int    `json:"buyers"`
	Paid   int    `json:"paid_twice"`
	P50    Figure `json:"wait_seconds_p50"`
	P90    Figure `json:"wait_seconds_p90"`
}

// startBuyers lets one of each kind begin at even times under load.
func (w *world) startBuyers() {
	for i, coin := range w.purses {
		b := &buyer{keepShard: i%2 == 0}
		w.buyers = append(w.buyers, b)
		w.after(w.duration()*time.Duration(i/2)/time.Duration(w.Buyers), func() {
			if b.first = w.buy(b, coin); b.first != nil {
				w.submit(b.first)
				w.watch(b)
			}
		})
	}
}

func (w *world) buy(b *buyer, coin hbs.Coin) *payment {
	return w.sign(order{at: w.now, level: w.Levels - 1, keepShard: b.keepShard, aside: true}, coin)
}

// watch is a buyer's wallet, which looks at its payments every second.
func (w *world) watch(b *buyer) {
	if b.second == nil && b.first.block != nil {
		change, maker := b.first.passedOn()
		if b.second = w.buy(b, change); b.second == nil {
			return
		}
		b.second.source = maker
	}
	w.resendIfLost(b.first)
	switch p := b.second; {
	case p == nil:
	case p.submitted:
		w.resendIfLost(p)
	case p.shard == b.first.shard || b.first.complete():
		w.submit(p)
	}
	if w.stopped == 0 {
		w.after(time.Second, func() { w.watch(b) })
	}
}

func (b *buyer) waits() bool { return b.second == nil || b.second.block == nil }

func (w *world) measureBuyers() *SecondPayments {
	if len(w.buyers) == 0 {
		return nil
	}
	measure := func(keepShard bool) Waits {
		var waits []float64
		for _, b := range w.buyers {
			if b.keepShard == keepShard && !b.waits() {
				waits = append(waits, (b.second.block.connected - b.second.at).Seconds())
			}
		}
		p50, p90, _ := summarize(waits)
		return Waits{w.Buyers, len(waits), p50, p90}
	}
	return &SecondPayments{measure(true), measure(false)}
}
