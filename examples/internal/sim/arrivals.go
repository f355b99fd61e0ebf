package sim

import (
	"slices"
	"strconv"

	"github.com/hbslib/go-hbs/examples/internal/report"
	"github.com/hbslib/go-hbs/hbs"
)

// expectArrival notes the arrival of a payment's output 1, if that departs. Only the engines
// bring it about: the run never submits one.
func (w *world) expectArrival(p *payment) error {
	coin, _ := p.tx.Coin(1)
	if !coin.Departs {
		return nil
	}
	tx, err := w.rules.NewArrival(p.shard, coin)
	if err != nil {
		return err
	}
	p.arrival = &payment{order: p.order, tx: tx, shard: w.rules.Home(coin)}
	w.byID[tx.ID()] = p.arrival
	return nil
}

// passedOn returns the coin that a payment passes on, and the transaction that makes it.
func (p *payment) passedOn() (coin hbs.Coin, maker *payment) {
	if p.arrival != nil {
		coin, _ = p.arrival.tx.Coin(0)
		return coin, p.arrival
	}
	coin, _ = p.tx.Coin(1)
	return coin, p
}

// complete reports whether that coin can be spent, wherever it has landed.
func (p *payment) complete() bool {
	return p.block.covered() && (p.arrival == nil || p.arrival.block != nil)
}

// Arrivals say how long coins took from the root cover of their payments into a block of their homes.
type Arrivals struct {
	Departed int    `json:"departed"` // and covered
	Arrived  int    `json:"arrived"`
	P50      Figure `json:"seconds_p50"`
	Range    Range  `json:"seconds_p50_range"`
	P90      Figure `json:"seconds_p90"`
	Max      Figure `json:"seconds_max"`
}

// measureArrivals returns those at some levels, or nil if no coin has departed there.
func (w *world) measureArrivals(first, last int) *Arrivals {
	var a Arrivals
	var waits []float64
	blocks := make(map[*block]bool) // the arrivals of one block wait for the same hash
	for _, p := range w.payments {
		if p.arrival == nil || p.level < first || p.level > last || !p.block.covered() {
			continue
		}
		if a.Departed++; p.complete() {
			blocks[p.arrival.block] = true
			waits = append(waits, (p.arrival.block.connected - p.block.cover.connected).Seconds())
		}
	}
	if a.Departed == 0 {
		return nil
	}
	a.P50, a.P90, a.Max = summarize(waits)
	if a.Arrived, a.Range = len(waits), medianRange(waits, len(blocks)); a.Arrived > 0 {
		a.Max = Figure(slices.Max(waits))
	}
	return &a
}

func (r *Result) arrivalTable() report.Table {
	t := report.Table{Title: "Seconds from root cover to arrival", Header: []string{"level", "arrived", "median", "90%", "most"}}
	add := func(name string, a *Arrivals) {
		if a != nil {
			t.Rows = append(t.Rows, []string{name, outOf(a.Arrived, a.Departed), a.P50.String(), a.P90.String(), a.Max.String()})
		}
	}
	for _, l := range r.Levels {
		add(strconv.Itoa(l.Level), l.Arrivals)
	}
	add("all", r.Arrivals)
	return t
}
