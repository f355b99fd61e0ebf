package peer

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/mempool"
)

// A sender pays for a bad script only once it has run. So when transactions of so many bytes
// are out to be checked, the engine runs the scripts of any more itself.
const maxUnchecked = 64 << 10

// ErrChecking says that [Engine.AddTx] has left its transaction to the first [Check] of its output.
var ErrChecking = errors.New("peer: the transaction's scripts are yet to run")

// A Check is a transaction whose scripts the caller is to run; see [Config.HandOutScripts].
// Call [Check.Run] and then [Engine.Resume], both before the next message from the same peer,
// which may spend its coins.
type Check struct {
	applicant *mempool.Applicant
	engine    *Engine // until it has resumed
	tx        *hbs.Tx
	from      *remote // who has gossiped it, or nil
	then      sequel
	bill      *bill // nil for one of the node's own
}

// A sequel takes the outcome of queueing a transaction, and returns that of the call which brought it.
type sequel func(error) error

// Run runs the scripts. It may be called while the engine is in use.
func (c *Check) Run() {
	if c != nil {
		c.applicant.RunScripts()
	}
}

// Resume goes on with a transaction whose check has run. The error is that of [Engine.AddTx],
// if that is how the transaction came.
func (e *Engine) Resume(now time.Time, c *Check) (out Output, err error) {
	out = e.step(now, func() {
		if c == nil || c.engine != e {
			err = fmt.Errorf("%w: no open check of this engine", hbs.ErrParams)
			return
		}
		c.engine = nil
		e.unchecked -= int(c.tx.Sample().Size)
		finish := func() error { return c.then(e.admit(c.applicant, c.tx, c.from)) }
		if c.bill == nil {
			err = finish()
		} else {
			e.judge(c.bill.payer, e.runUp(*c.bill, finish))
		}
	})
	return out, cmp.Or(out.Err, err)
}

// queueThen is [Engine.queue] and a sequel, unless it leaves both to a check and returns nil.
func (e *Engine) queueThen(tx *hbs.Tx, from *remote, then sequel) error {
	a, err := e.screen(tx)
	if err != nil {
		return then(err)
	}
	if !e.config.HandOutScripts || e.moreMayFollow() || !a.HasScripts() || e.unchecked >= maxUnchecked {
		return then(e.admit(a, tx, from))
	}
	e.unchecked += int(tx.Sample().Size)
	e.out.Checks = append(e.out.Checks, &Check{applicant: a, engine: e, tx: tx, from: from, then: then})
	return nil
}

// moreMayFollow reports whether this call may queue another transaction, from the next frame of a
// reply or a later question. That one may spend this one's coins, and would not wait for its check.
func (e *Engine) moreMayFollow() bool { return e.writes.isOpen() || e.questions.followed }
