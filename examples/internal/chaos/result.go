package chaos

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/hbslib/go-hbs/hbs"
)

// MaxSeeds bounds a series.
const MaxSeeds = 1_000_000

// maxTraces bounds the size of a report. Later violations come without their traces.
const maxTraces = 3

// A Result is that of a series of seeds.
type Result struct {
	FirstSeed  uint64      `json:"first_seed"`
	Runs       int         `json:"runs"`
	Violations []Violation `json:"violations"`
	// Counts say how often each thing happened, in all runs together.
	Counts map[string]int `json:"counts"`
	// Trace is that of a single run that broke no promise.
	Trace []string `json:"trace,omitempty"`
}

// A Violation is the first promise that a run broke.
type Violation struct {
	Seed    uint64   `json:"seed"`
	Check   Check    `json:"check"`
	Seconds float64  `json:"seconds"` // of virtual time
	Detail  string   `json:"detail"`
	Trace   []string `json:"trace,omitempty"`
}

// Run runs so many seeds from the first on, and reports its progress after each. Unless a
// spend rule is given, each seed draws one.
func Run(first uint64, seeds int, spend *hbs.SpendRule, progress func(done, total int64)) (*Result, error) {
	r := &Result{FirstSeed: first, Violations: []Violation{}, Counts: make(map[string]int)}
	for seed := first; r.Runs < seeds; seed++ {
		rule := drawSpend(seed)
		if spend != nil {
			rule = *spend
		}
		w, err := newWorld(seed, rule)
		if err != nil {
			return nil, err
		}
		w.run()
		w.counts["runs: "+rule.Name()]++
		for name, count := range w.counts {
			r.Counts[name] += count
		}
		if v := w.violation; v != nil {
			if v.Seed = seed; len(r.Violations) >= maxTraces {
				v.Trace = nil
			}
			r.Violations = append(r.Violations, *v)
		} else if seeds == 1 {
			r.Trace = w.trace
		}
		r.Runs++
		progress(int64(r.Runs), int64(seeds))
	}
	return r, nil
}

// WriteText prints the traces, the counts and the verdict.
func (r *Result) WriteText(to io.Writer) error {
	var text strings.Builder
	writeTrace := func(seed uint64, trace []string) {
		if len(trace) > 0 {
			fmt.Fprintf(&text, "Seed %d, by the second. A block is named by shard, height and hash.\n%s\n\n", seed, strings.Join(trace, "\n"))
		}
	}
	writeTrace(r.FirstSeed, r.Trace)
	for _, v := range r.Violations {
		writeTrace(v.Seed, v.Trace)
	}
	for _, name := range slices.Sorted(maps.Keys(r.Counts)) {
		fmt.Fprintf(&text, "%9d  %s\n", r.Counts[name], name)
	}
	fmt.Fprintf(&text, "\nRuns: %d, from seed %d. Violations: %d.\n", r.Runs, r.FirstSeed, len(r.Violations))
	for _, v := range r.Violations {
		fmt.Fprintf(&text, "-seed %d breaks %q at %.1f s: %s\n", v.Seed, v.Check, v.Seconds, v.Detail)
	}
	_, err := io.WriteString(to, text.String())
	return err
}
