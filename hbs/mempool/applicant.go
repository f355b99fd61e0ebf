package mempool

import (
	"errors"
	"fmt"
	"slices"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/shard"
)

// An Applicant is a transaction between the two halves of [Pool.Add]. Its scripts take most
// of the time and need neither the pool nor the chain, so a program that guards those with
// a lock can run them on many cores:
//
//	a, err := pool.Screen(tx) // under the lock
//	a.RunScripts()            // without it
//	_, _, err = pool.Admit(a) // under it again
type Applicant struct {
	tx *hbs.Tx

	// The appraisal holds for as long as these stay the same.
	pool     *Pool
	updates  uint64
	position shard.Position
	parents  []*entry

	appraisal chain.Appraisal
	due       func() error // the scripts, until they have run
	verdict   error
}

var errWouldRun = errors.New("mempool: the scripts would run next")

// Screen makes all the checks of [Pool.Add] that come before the scripts, and changes nothing.
func (p *Pool) Screen(tx *hbs.Tx) (*Applicant, error) {
	c, err := p.price(tx, nil)
	if err != nil {
		return nil, err
	}
	a := &Applicant{
		tx: tx, pool: p, updates: p.updates, position: c.position, parents: slices.Clone(c.parents),
		appraisal: c.appraisal, due: c.appraisal.DueScripts(),
	}
	if a.due != nil && !p.hasRoom(c.entry) {
		c.checkScripts = func() error { return errWouldRun }
		if _, err := p.admit(c, p.makeRoom); !errors.Is(err, errWouldRun) {
			return nil, err
		}
	}
	return a, nil
}

// HasScripts reports whether any are still to run. None are if they have passed lately.
func (a *Applicant) HasScripts() bool { return a != nil && a.due != nil }

// RunScripts may be called while others use the pool and its chain. [Pool.Admit] has the verdict.
func (a *Applicant) RunScripts() {
	if a.HasScripts() {
		a.verdict, a.due = a.due(), nil
	}
}

// Admit is [Pool.Add] for an applicant. It checks again all that may have changed since
// [Pool.Screen], and runs the scripts if nobody has.
func (p *Pool) Admit(a *Applicant) (shard.Position, []Dropped, error) {
	if a == nil || a.tx == nil {
		return shard.Position{}, nil, fmt.Errorf("%w: nothing was screened", hbs.ErrTxForm)
	}
	return p.add(a.tx, a)
}

// stands reports whether an applicant's appraisal is the one that a pool would get now.
func (a *Applicant) stands(p *Pool, position shard.Position, parents []*entry) bool {
	return a != nil && a.pool == p && a.updates == p.updates && a.position == position && slices.Equal(a.parents, parents)
}

func (a *Applicant) checkScripts() error {
	a.RunScripts()
	return a.verdict
}
