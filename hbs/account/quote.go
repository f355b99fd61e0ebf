package account

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/address"
	"github.com/hbslib/go-hbs/reward"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// A Payee gets an amount in full: the payer adds the toll.
type Payee struct {
	Address address.Address `json:"address"`
	Amount  segment.Satoshi `json:"amount"`
}

// Options are a payer's choices. The zero value has the defaults.
type Options struct {
	// Rate is paid where it is more than the level asks.
	Rate reward.Rate
	// MaxFee caps fees and tolls together. It defaults to a hundredth of the amount, or
	// 10,000 satoshis if that is more.
	MaxFee segment.Satoshi
	// Label is for the history.
	Label string
	// Thin, if set, says whether the node knows of too few holders of a shard; see [Quote.Thin].
	Thin func(shard.Position) bool `json:"-"`
}

// A Quote is a payment that lacks only its signatures. It reserves no coin, and can be kept as
// JSON while signers take their time.
type Quote struct {
	// Parts has one transaction if one shard has enough. Otherwise the payment comes in
	// parts, which confirm independently.
	Parts []Part `json:"parts"`
	// Amount is what the payees get, and Fee what it costs besides, tolls included.
	Amount segment.Satoshi `json:"amount"`
	Fee    segment.Satoshi `json:"fee"`
	// Thin lists the shards with too few holders that would get a coin. Warn the payer:
	// a coin there may never arrive, and is no safer than those holders are honest.
	Thin []shard.Position `json:"thin,omitempty"`

	Label string `json:"label,omitempty"`
	// All is set if the amount is whatever the fee leaves.
	All bool `json:"all,omitempty"`
	// Replaces is the waiting payment whose fee it raises, if any.
	Replaces chainhash.Hash `json:"replaces,omitzero"`
}

// A Part is one transaction of a quote.
type Part struct {
	Tx    *hbs.Tx         `json:"tx"` // unsigned, with its final ID
	Shard shard.Position  `json:"shard"`
	To    []Payee         `json:"to,omitempty"`
	Fee   segment.Satoshi `json:"fee"` // with tolls
}

// A FundsError says how much could be sent instead. It wraps [ErrFunds].
type FundsError struct {
	// Most is what the same payees can get after fees, if all but the last are paid in full.
	Most segment.Satoshi
	// Soon is what is under way or unpaid, and can be spent later.
	Soon segment.Satoshi
}

// Error implements the error interface.
func (e *FundsError) Error() string {
	text := fmt.Sprintf("%v: at most %s can be sent", ErrFunds, inBTC(e.Most))
	if e.Soon > 0 {
		text += fmt.Sprintf(", and %s more is on its way", inBTC(e.Soon))
	}
	return text
}

// Unwrap returns [ErrFunds].
func (e *FundsError) Unwrap() error { return ErrFunds }

// Quote plans a payment to one or more payees. It prefers the deepest level that has enough,
// takes small coins along when that is cheap, and fills the pocket.
//
// A higher level is taken only if it halves the cost. Change stays in its shard, where it can be spent
// up to 90 times in a row without a block, unless that level is too dear for it. Small coins are taken
// from a shard that has more than eight, and a payment in parts also empties the most crowded shard.
func (a *Account) Quote(o Options, to ...Payee) (Quote, error) {
	p, err := a.planner(o, len(to))
	if err != nil {
		return Quote{}, err
	}
	amount, err := p.check(to)
	if err != nil {
		return Quote{}, err
	}
	if p.outlook.Contested > 0 {
		careful := *p
		careful.purses = a.uncontested(p.purses)
		if q, err := careful.payment(o, to, amount); err == nil {
			return q, nil
		}
	}
	return p.payment(o, to, amount)
}

func (p *planner) payment(o Options, to []Payee, amount segment.Satoshi) (Quote, error) {
	parts, left := p.pay(to, o.limit(amount))
	if len(left) > 0 {
		return Quote{}, p.notEnough(amount - sum(left))
	}
	if len(parts) == 1 {
		parts[0] = p.tidy(parts[0], o.limit(amount))
	}
	return p.quote(o, parts)
}

// QuoteAll plans to send all that is spendable to one address, less the fees: one
// transaction and one coin for each shard, unless its coins are thousands.
func (a *Account) QuoteAll(o Options, to address.Address) (Quote, error) {
	p, err := a.planner(o, 1)
	if err == nil {
		err = to.Check(a.rules)
	}
	if err != nil {
		return Quote{}, err
	}
	var parts []draft
	for _, from := range split(p.purses, p.mostInputs) {
		if d, _, ok := p.drain(from, []Payee{{to, segment.MaxValue}}); ok {
			parts = append(parts, d)
		}
	}
	q, err := p.quote(o, parts)
	q.All = err == nil
	return q, err
}

// QuoteSweep plans to merge the coins of each shard into one of the account's own. That one
// stays, unless its shard is off the branch or too dear for it. There may be nothing to do.
func (a *Account) QuoteSweep(o Options) (Quote, error) {
	p, err := a.planner(o, 0)
	if err != nil {
		return Quote{}, err
	}
	var parts []draft
	for _, from := range split(p.purses, p.mostInputs) {
		d := p.best(from, p.fillChange)
		if coin := d.last(); coin.Amount >= p.worthMoving(coin.home.Level, a.keys.change()) && (len(d.inputs) > 1 || coin.home.Position != d.shard) {
			parts = append(parts, d)
		}
	}
	if len(parts) == 0 {
		return Quote{}, nil
	}
	return p.quote(o, parts)
}

func (a *Account) planner(o Options, payees int) (*planner, error) {
	switch {
	case a.round == nil:
		return nil, ErrNotSynced
	case o.Rate < 0 || o.MaxFee < 0:
		return nil, fmt.Errorf("%w: a rate of %d and a cap of %d, want neither below zero", ErrPayment, o.Rate, o.MaxFee)
	}
	most, err := a.mostInputs(payees)
	if err != nil {
		return nil, err
	}
	p := &planner{prices: a.prices(), mostInputs: most}
	p.rate = o.Rate
	p.purses, p.outlook = a.purses()
	return p, nil
}

func (o Options) limit(amount segment.Satoshi) segment.Satoshi {
	return cmp.Or(o.MaxFee, max(10_000, amount/100))
}

func (p *planner) check(to []Payee) (amount segment.Satoshi, _ error) {
	if len(to) == 0 {
		return 0, fmt.Errorf("%w: it has no payee", ErrPayment)
	}
	for i, payee := range to {
		if err := payee.Address.Check(p.rules); err != nil {
			return 0, fmt.Errorf("%w: payee %d: %w", ErrPayment, i+1, err)
		}
		least := p.worthMoving(payee.Address.Home(p.terms, payee.Amount).Level, anyPayee)
		if payee.Amount < least || payee.Amount > segment.MaxValue-amount {
			return 0, fmt.Errorf("%w: payee %d gets %s; want at least %s, or it would cost more to spend, and at most 21 million BTC in all",
				ErrPayment, i+1, inBTC(payee.Amount), inBTC(least))
		}
		amount += payee.Amount
	}
	return amount, nil
}

func sum(to []Payee) (amount segment.Satoshi) {
	for _, payee := range to {
		amount += payee.Amount
	}
	return amount
}

func (p *planner) notEnough(most segment.Satoshi) error {
	return &FundsError{Most: most, Soon: p.outlook.UnderWay + p.outlook.Unpaid}
}

// quote gives each change its own script, and holds the cost against the cap.
func (p *planner) quote(o Options, drafts []draft) (Quote, error) {
	if len(drafts) == 0 {
		return Quote{}, p.notEnough(0)
	}
	q := Quote{Label: o.Label, Fee: costOf(drafts)}
	var changes int
	var kept segment.Satoshi
	for _, d := range drafts {
		part := Part{Shard: d.shard, Fee: d.cost()}
		for i, out := range d.outputs {
			if out.isChange() {
				d.outputs[i].script, changes, kept = p.keys.nextChange(changes), changes+1, kept+out.Amount
			} else {
				part.To, q.Amount = append(part.To, out.Payee), q.Amount+out.Amount
			}
			if home := out.home.Position; o.Thin != nil && home != d.shard && !slices.Contains(q.Thin, home) && o.Thin(home) {
				q.Thin = append(q.Thin, home)
			}
		}
		msg, err := d.message(p.rules.Network(), false)
		if err == nil {
			part.Tx, err = hbs.NewTx(msg)
		}
		if err != nil {
			return Quote{}, fmt.Errorf("%w: %w", ErrPayment, err)
		}
		q.Parts = append(q.Parts, part)
	}
	if limit := o.limit(cmp.Or(q.Amount, kept)); q.Fee > limit {
		return Quote{}, fmt.Errorf("%w: fees and tolls come to %s, and the cap is %s", ErrFee, inBTC(q.Fee), inBTC(limit))
	}
	return q, nil
}
