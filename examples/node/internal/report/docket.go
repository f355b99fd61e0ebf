package report

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/dispute"
	"github.com/hbslib/go-hbs/shard"
)

// How a case stands. The last three are ends, though a block that was left out can lead again.
const (
	Open      = "open"      // the node keeps off the block, and the network has not yet passed it
	Overruled = "overruled" // the node follows it all the same
	LeftOut   = "left_out"  // the best root chain has gone on without it
	Cleared   = "cleared"   // what was withheld has come
	Dismissed = "dismissed" // the operator has accepted the damage
)

// A Case is the story of one dispute, from its cause to its end.
type Case struct {
	Block chainhash.Hash `json:"block"`
	Shard shard.Position `json:"shard"`
	Kind  string         `json:"kind"`
	State string         `json:"state"`
	Fault *Fault         `json:"fault,omitempty"` // of an invalid block
	Time  time.Time      `json:"time,omitzero"`   // of the node's last step, unless it has restarted since
}

// A Fault is what a dossier shows. Its block is the disputed one, or lies under it.
type Fault struct {
	Block  chainhash.Hash `json:"block"`
	Shard  shard.Position `json:"shard"`
	Deed   string         `json:"deed"`             // completes "the block …"
	Reason string         `json:"reason,omitempty"` // the validator's own words
}

var deeds = map[hbs.RuleError]string{
	hbs.ErrScript:       "spent a coin without its owner’s key",
	hbs.ErrDoubleSpend:  "spent a coin that was spent already",
	hbs.ErrMissingCoin:  "spent a coin that does not exist",
	hbs.ErrProof:        "spent a coin with a false proof that it exists",
	hbs.ErrOverspend:    "paid out more than the coins that it spent",
	hbs.ErrReward:       "took a larger reward than it had earned",
	hbs.ErrImmature:     "spent a miner’s reward too early",
	hbs.ErrLockTime:     "spent a coin that was still locked",
	hbs.ErrSequenceLock: "spent a coin that was still locked",
	hbs.ErrShard:        "took a payment that belongs in another shard",
	hbs.ErrHome:         "took a payment that belongs in another shard",
	hbs.ErrLog:          "kept a false record of its coins",
	hbs.ErrWork:         "lacked the work that it claimed",
}

// faultOf returns nil if the dossier cannot be read.
func faultOf(c *chain.Chain, condemned chainhash.Hash) *Fault {
	d, err := c.Dossier(condemned)
	if err != nil {
		return nil
	}
	accused := d.Path[len(d.Path)-1]
	fault := &Fault{Block: accused.Hash(), Shard: accused.Position, Deed: "broke a rule of the network"}
	if judgment := c.Judge(d); judgment.Verdict == chain.Invalid { // or else its root block has gone
		fault.Reason = fmt.Sprintf("%.500s", judgment.Reason)
		if rule, _ := errors.AsType[hbs.RuleError](judgment.Reason); deeds[rule] != "" {
			fault.Deed = deeds[rule]
		}
	}
	return fault
}

// A Docket has a node's latest cases. The chain knows which disputes stand; the docket adds
// their times, and remembers those that have ended. The zero value is ready, and safe for
// concurrent use.
type Docket struct {
	mu    sync.Mutex
	cases []*Case
}

// Note takes a step of the node's disputes.
func (d *Docket) Note(e dispute.Event, now time.Time) {
	switch e.Step {
	case dispute.Doubted:
		d.step(e.Ref, Withheld, Open, now)
	case dispute.Cleared:
		d.step(e.Ref, Withheld, Cleared, now)
	case dispute.Condemned:
		if e.Reason != nil { // or else it only builds on a block that has a case
			d.step(e.Ref, Invalid, Open, now)
		}
	default:
	}
}

// Dismiss notes that the operator has ended a dispute.
func (d *Docket) Dismiss(ended chain.Dispute, now time.Time) {
	d.step(ended.Ref, Kind(ended), Dismissed, now)
}

func (d *Docket) step(ref chain.Ref, kind, state string, now time.Time) {
	d.mu.Lock()
	defer d.mu.Unlock()
	k := d.caseOf(ref)
	k.Kind, k.State, k.Time = kind, state, now
}

func (d *Docket) caseOf(ref chain.Ref) *Case {
	if i := slices.IndexFunc(d.cases, func(k *Case) bool { return k.Block == ref.Hash }); i >= 0 {
		return d.cases[i]
	}
	// There is room for all that Cases takes from the chain, and for as many that have ended.
	d.cases = append(d.cases[max(0, len(d.cases)-3*shownDisputes+1):], &Case{Block: ref.Hash, Shard: ref.Position})
	return d.cases[len(d.cases)-1]
}

// Cases returns them as they stand on a chain, newest first.
func (d *Docket) Cases(c *chain.Chain) []Case {
	d.mu.Lock()
	defer d.mu.Unlock()
	// An overruled dispute needs the operator, so no number of later ones may hide it.
	standing, overruled := c.Disputes(), 0
	for i, one := range standing {
		if one.Overruled {
			overruled++
		}
		if i >= len(standing)-shownDisputes || (one.Overruled && overruled <= shownDisputes) {
			d.caseOf(one.Ref)
		}
	}
	cases := []Case{}
	for _, k := range slices.Backward(d.cases) {
		one, stands := c.Dispute(k.Block)
		if stands {
			k.update(c, one)
		}
		// If the chain has dropped one before the docket saw it end, nothing sure can be said.
		if stands || (k.State != Open && k.State != Overruled) {
			cases = append(cases, *k)
		}
	}
	return cases
}

func (k *Case) update(c *chain.Chain, d chain.Dispute) {
	if k.Kind = Kind(d); d.Invalid && k.Fault == nil {
		k.Fault = faultOf(c, k.Block)
	}
	switch {
	case d.Overruled:
		k.State = Overruled
	case k.passed(c):
		k.State = LeftOut
	default:
		k.State = Open
	}
}

// passed reports whether the best root chain outweighs every one that covers the block. A
// withheld block may yet come, so that chain must also have grown since it was mined.
func (k *Case) passed(c *chain.Chain) bool {
	const longAgo = 64 // root blocks; the search for what covers a block grows with its age
	best, _ := c.Standing(c.Round().Anchor())
	h := c.Header(k.Block)
	if h == nil {
		return k.Kind == Invalid || (best.Header != nil && best.Header.Base.Timestamp.After(k.Time))
	}
	anchor, _ := c.Standing(h.Anchor)
	if anchor.Round != nil && k.State == LeftOut && best.Round.Height()-anchor.Round.Height() > longAgo {
		return true
	}
	for _, ref := range append(c.Dependents(k.Block), chain.Ref{Hash: k.Block}) {
		if rival, isRoot := c.Standing(ref.Hash); isRoot && rival.Work.Cmp(best.Work) >= 0 {
			return false
		}
	}
	return k.Kind == Invalid || best.Work.Cmp(anchor.Work) > 0
}
