package bench

import (
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
)

// A Result is what a run measured.
type Result struct {
	Window time.Duration
	// Sent counts the payments handed in during the window, all of which settled
	// in the end, and Routed those of them that went to another node. Settled
	// counts those that a root block covered during the window.
	Sent, Routed, Settled int
	// These are the sorted times from handing in to each stage.
	Acked, Included, Covered []time.Duration

	Total   int           // payments of the whole run
	NodeCPU time.Duration // of all nodes in the whole run
}

func summarise(payments map[chainhash.Hash]*payment, start, end time.Time) Result {
	r := Result{Window: end.Sub(start), Total: len(payments)}
	within := func(t time.Time) bool { return t.After(start) && t.Before(end) }
	for _, p := range payments {
		if within(p.covered) {
			r.Settled++
		}
		if !within(p.sent) || p.covered.IsZero() {
			continue
		}
		if r.Sent++; p.routed {
			r.Routed++
		}
		r.Acked = append(r.Acked, p.acked.Sub(p.sent))
		r.Included = append(r.Included, p.included.Sub(p.sent))
		r.Covered = append(r.Covered, p.covered.Sub(p.sent))
	}
	slices.Sort(r.Acked)
	slices.Sort(r.Included)
	slices.Sort(r.Covered)
	return r
}

// Print writes the result as text.
func (r Result) Print(w io.Writer) {
	seconds := r.Window.Seconds()
	fmt.Fprintf(w, "\nsent     %7.1f payments/s (%d, of which %d routed; all settled)\n", float64(r.Sent)/seconds, r.Sent, r.Routed)
	fmt.Fprintf(w, "settled  %7.1f payments/s\n", float64(r.Settled)/seconds)
	if r.Sent == 0 {
		return
	}
	fmt.Fprintf(w, "node CPU %7.2f ms a payment, all nodes together\n\n", r.NodeCPU.Seconds()*1000/float64(r.Total))
	fmt.Fprintf(w, "%-16s %8s %8s %8s\n", "seconds until", "median", "90%", "99%")
	row := func(stage string, times []time.Duration) {
		at := func(percent int) float64 { return times[len(times)*percent/100].Seconds() }
		fmt.Fprintf(w, "%-16s %8.3f %8.3f %8.3f\n", stage, at(50), at(90), at(99))
	}
	row("acknowledged", r.Acked)
	row("included", r.Included)
	row("covered by root", r.Covered)
}
