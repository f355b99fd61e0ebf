package coins

import (
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/internal/script"
)

// CheckScripts runs those of transactions that have not passed lately.
func (v *Validator) CheckScripts(spends ...Spend) error {
	if run := v.DueScripts(spends...); run != nil {
		return run()
	}
	return nil
}

// DueScripts returns the work of [Validator.CheckScripts], or nil if there is none. It reads
// nothing of the index.
func (v *Validator) DueScripts(spends ...Spend) (run func() error) {
	var unchecked []Spend
	var keys []scriptKey
	for _, s := range spends {
		if len(s.Spent) == 0 || (v.scripts.AssumeValid != nil && v.scripts.AssumeValid(s.Tx.ID())) {
			continue
		}
		if key := keyOf(s.Tx.WitnessID(), s.Spent); !v.scripts.Cache.has(key) {
			unchecked, keys = append(unchecked, s), append(keys, key)
		}
	}
	if len(unchecked) == 0 {
		return nil
	}
	return func() error {
		if err := RunScripts(unchecked, v.scripts.Verifier); err != nil {
			return err
		}
		for _, key := range keys {
			v.scripts.Cache.add(key)
		}
		return nil
	}
}

// RunScripts runs every input on all cores. Inputs are handed out in order and
// each one begun is finished, so the error is always that of the first bad one.
func RunScripts(spends []Spend, verifier script.Verifier) error {
	var jobs []func() error
	for _, s := range spends {
		prepared := sync.OnceValue(func() *script.Tx { return script.Prepare(s.Tx.Msg(), s.Spent) })
		for input := range s.Spent {
			jobs = append(jobs, func() error {
				if err := prepared().Run(input, verifier); err != nil {
					return fmt.Errorf("input %d of %v: %w: %w", input, s.Tx.ID(), hbs.ErrScript, err)
				}
				return nil
			})
		}
	}
	var (
		next     atomic.Int64
		failures = make([]error, len(jobs))
		helpers  sync.WaitGroup
	)
	work := func() {
		for i := next.Add(1) - 1; i < int64(len(jobs)); i = next.Add(1) - 1 {
			if failures[i] = jobs[i](); failures[i] != nil {
				next.Store(int64(len(jobs)))
			}
		}
	}
	for range min(runtime.GOMAXPROCS(0), len(jobs)) - 1 {
		helpers.Go(work)
	}
	work()
	helpers.Wait()
	if i := slices.IndexFunc(failures, func(err error) bool { return err != nil }); i >= 0 {
		return failures[i]
	}
	return nil
}
