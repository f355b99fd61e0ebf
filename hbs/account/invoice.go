package account

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/address"
	"github.com/hbslib/go-hbs/segment"
)

// A Stage says how far the whole amount of an invoice has come. A reorganisation can take it back.
type Stage int

const (
	// Unpaid has got nothing, or too little.
	Unpaid Stage = iota
	// Seen is on its way, by all accounts. That is no payment: nothing vouches for it yet.
	Seen
	// Arrived is in a best block of the account's branch, and can be spent.
	Arrived
	// Settled is under [Config.Confirmations] root blocks, and in no dispute.
	Settled
)

var stageNames = names[Stage]{"unpaid", "seen", "arrived", "settled"}

// String returns "unpaid", "seen", "arrived" or "settled".
func (s Stage) String() string { return stageNames.of(s) }

// MarshalText returns the name of s.
func (s Stage) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText sets s from its name.
func (s *Stage) UnmarshalText(text []byte) error { return stageNames.read(s, text) }

// An Invoice is a request with an address of its own, and what has been paid to that.
type Invoice struct {
	Request address.Request `json:"request"`
	Stage   Stage           `json:"stage"`
	// Paid is what has arrived, settled or not. Seen is what is on its way besides.
	Paid segment.Satoshi `json:"paid,omitempty"`
	Seen segment.Satoshi `json:"seen,omitempty"`
	// Short is what is still lacking once something is paid or seen, and Excess what is paid too much.
	Short  segment.Satoshi `json:"short,omitempty"`
	Excess segment.Satoshi `json:"excess,omitempty"`
	// Misplaced is what was sent off the branch, or to a level above that of its value, where
	// fees are higher. It does not count.
	Misplaced segment.Satoshi `json:"misplaced,omitempty"`
	// Disputed is set while a payment's block, or the root chain over it, is in dispute.
	Disputed bool `json:"disputed,omitempty"`
}

type invoices struct {
	issued   []*invoice
	byScript map[string]*invoice
	amended  map[int]*invoice // since they were saved, by their order
	// bands has those of each number of open levels that the account has seen.
	bands map[int]segment.Bands
}

type invoice struct {
	// Invoice is what the shop was last told.
	Invoice
	// Levels were open when it was made. A value's level only gets deeper as more open.
	Levels int `json:"levels"`

	order int
}

func newInvoices() invoices {
	return invoices{byScript: make(map[string]*invoice), amended: make(map[int]*invoice), bands: make(map[int]segment.Bands)}
}

func (all *invoices) put(i *invoice) {
	i.order, all.issued = len(all.issued), append(all.issued, i)
	all.byScript[string(i.Request.Address.Script())], all.amended[i.order] = i, i
}

// NewInvoice gives a request a new address, and watches it. Any payment fulfils a request
// without an amount. Save the account before showing it.
func (a *Account) NewInvoice(r address.Request) (address.Request, error) {
	var err error
	switch {
	case a.round == nil: // it could not know which addresses are paid already
		err = ErrNotSynced
	case !a.keys.receiving().descriptor.Ranged():
		err = fmt.Errorf("%w: a lone key has one address, and cannot tell invoices apart", ErrPayment)
	case r.Amount < 0 || r.Amount > segment.MaxValue:
		err = fmt.Errorf("%w: an invoice of %s, want 0 to 21 million BTC", ErrPayment, inBTC(r.Amount))
	default: // check what payers will read before an address is used up
		r.Address, _ = address.New(a.rules, a.keys.receiving().scripts[0], a.branch)
		if _, err = address.ParseRequest(a.rules, r.String()); err == nil {
			r.Address, err = a.NewAddress()
		}
	}
	if err != nil {
		return address.Request{}, err
	}
	a.put(&invoice{Invoice: Invoice{Request: r}, Levels: a.round.Levels()})
	a.touched[string(r.Address.Script())] = struct{}{}
	return r, nil
}

// Invoice returns that of an address, if there is one.
func (a *Account) Invoice(of address.Address) (Invoice, bool) {
	i := a.byScript[string(of.Script())]
	if i == nil {
		return Invoice{}, false
	}
	return a.assess(i), true
}

// Invoices returns all, oldest first.
func (a *Account) Invoices() (all []Invoice) {
	for _, i := range a.issued {
		all = append(all, a.assess(i))
	}
	return all
}

// News returns the invoices that differ from what was last [Account.Told], oldest first.
func (a *Account) News() (news []Invoice) {
	var changed []*invoice
	for script := range a.touched {
		if i := a.byScript[script]; i != nil && a.assess(i) != i.Invoice {
			changed = append(changed, i)
		} else {
			delete(a.touched, script)
		}
	}
	slices.SortFunc(changed, func(i, j *invoice) int { return cmp.Compare(i.order, j.order) })
	for _, i := range changed {
		news = append(news, a.assess(i))
	}
	return news
}

// Told says that the shop has acted on news. What it has not comes again, also after a restart.
func (a *Account) Told(news ...Invoice) {
	for _, told := range news {
		script := string(told.Request.Address.Script())
		if i := a.byScript[script]; i != nil && i.Request == told.Request {
			i.Invoice, a.touched[script], a.amended[i.order] = told, struct{}{}, i
		}
	}
}

func (a *Account) assess(i *invoice) Invoice {
	now, script := Invoice{Request: i.Request}, string(i.Request.Address.Script())
	var settled segment.Satoshi
	for _, r := range a.payments[script] {
		now.Disputed = now.Disputed || r.Disputed
		for _, coin := range r.Makes {
			switch {
			case string(coin.Script) != script || r.State == Dropped:
			case !a.wellPlaced(coin, i.Levels):
				add(&now.Misplaced, coin.Value)
			case r.State == Waiting:
				add(&now.Seen, coin.Value)
			default:
				if now.Paid += coin.Value; a.confirmations(r) >= a.config.Confirmations && !r.Disputed {
					settled += coin.Value
				}
			}
		}
	}
	switch due, all := max(1, i.Request.Amount), now.Paid+now.Seen; {
	case settled >= due:
		now.Stage = Settled
	case now.Paid >= due:
		now.Stage = Arrived
	case all >= due:
		now.Stage = Seen
	case all > 0:
		now.Short = due - all
	}
	if i.Request.Amount > 0 {
		now.Excess = max(0, now.Paid-i.Request.Amount)
	}
	return now
}

// wellPlaced reports whether a coin is on the branch, and not above its value's level when
// some levels were open.
func (a *Account) wellPlaced(coin hbs.Coin, levels int) bool {
	const ordinary segment.Bytes = 250 // as [hbs.Round.DefaultLevel] has it
	level := min(a.bands[levels].Level(segment.Sample{Value: coin.Value, Size: ordinary}), levels-1)
	return a.rules.Home(coin) == a.onBranch(coin.Home) && coin.Home >= level
}
