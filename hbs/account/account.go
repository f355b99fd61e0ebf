// Package account is the wallet for networks under the home-shard rule.
//
// An [Account] has public keys only. It hands out addresses and invoices, follows a chain
// that holds its branch, and plans payments, which any signer of PSBTs can sign:
//
//	seed, err := keys.FromWords(rules, words, "")
//	acct, err := account.Open(rules, account.Config{Descriptors: seed.Descriptors()}, nil)
//	err = acct.Sync(chain)
//	quote, err := acct.Quote(account.Options{}, account.Payee{Address: to, Amount: 20_000})
//	txs, err := acct.Sign(quote, seed)
//
// Like a chain it has no clock, disk or connection, and is not safe for concurrent use.
// A ledger.Wallet keeps one in sync with a node, saves it, and sends its payments.
package account

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/address"
	"github.com/hbslib/go-hbs/hbs/keys"
	"github.com/hbslib/go-hbs/internal/amount"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// Reasons why an account cannot do what it is asked.
var (
	// ErrNotSynced reports an account that has seen no chain since it was opened.
	ErrNotSynced = errors.New("account: not synced")
	// ErrBehind reports a chain far behind one that the account has seen. Let it catch up.
	ErrBehind = errors.New("account: the chain is behind")
	// ErrGap reports that a new address could not be found again from the words alone.
	ErrGap     = errors.New("account: too many unpaid addresses in a row")
	ErrPayment = errors.New("account: invalid payment")
	// ErrFunds is wrapped by a [*FundsError].
	ErrFunds = errors.New("account: not enough funds")
	ErrFee   = errors.New("account: fee above the cap")
	// ErrStale reports a quote whose coins have been spent or undone since.
	ErrStale     = errors.New("account: the quote is out of date")
	ErrSignature = errors.New("account: not properly signed")
	// ErrSaved reports saved data that is damaged, or of another account.
	ErrSaved = errors.New("account: unusable saved data")
)

// inBTC writes an amount for an error, which a person reads, as requests and commands write it.
func inBTC(value segment.Satoshi) string {
	if value < 0 {
		return "less than 0 BTC"
	}
	return amount.Format(value) + " BTC"
}

// Config sets an account up. Only Descriptors is required.
type Config struct {
	// Descriptors give the scripts to watch, such as [keys.Seed.Descriptors]. The first
	// also gives the branch, the new addresses and the change.
	Descriptors []keys.Descriptor
	// Gap is how many addresses past the last paid one it watches, and at most hands out.
	// It defaults to 1,000. Restore a wallet with no less than it had, and with more if a
	// reorganisation has undone the only payment in a whole gap for good.
	Gap int
	// Confirmations is how many root blocks must cover a payment before it is settled. It defaults to 6.
	Confirmations int
	// Pocket is what it keeps at the last open level, where payments are fastest and cheapest.
	// A payment from another level fills it up once half is gone. It defaults to 0.01 BTC,
	// and a negative value means none.
	Pocket segment.Satoshi
	// NoMerging keeps payments from taking small coins along, which links their addresses.
	NoMerging bool
	// Interrupt, if set, is asked every few milliseconds while keys are derived, which takes seconds
	// for a large wallet. Its error ends the call, and a later one goes on from there. A context's Err fits.
	Interrupt func() error `json:"-"`
}

// An Account is a wallet without its secrets. Make one with [Open].
type Account struct {
	rules  *hbs.Rules
	config Config
	branch shard.Position
	keys   *keyring
	book
	invoices
	journal journal

	round  *hbs.Round // nil until it is synced
	height int64      // of the last round that it has seen
}

// Open returns the account that [Account.Save] or [Account.SaveChanges] wrote, or without saved data a
// new one. Its first [Account.Sync] finds all coins of its descriptors, so that is
// also how to restore one.
func Open(rules *hbs.Rules, config Config, saved []byte) (*Account, error) {
	const maxGap = 1_000_000
	switch {
	case rules == nil || rules.Params().Spend != hbs.HomeShard:
		return nil, fmt.Errorf("%w: an account needs a network under the home-shard rule; package wallet serves the others", hbs.ErrParams)
	case len(config.Descriptors) == 0:
		return nil, fmt.Errorf("%w: an account needs a descriptor", hbs.ErrParams)
	case config.Gap < 0 || config.Gap > maxGap:
		return nil, fmt.Errorf("%w: a gap of %d addresses, want 1 to %d", hbs.ErrParams, config.Gap, maxGap)
	case config.Confirmations < 0:
		return nil, fmt.Errorf("%w: %d confirmations, want at least 1", hbs.ErrParams, config.Confirmations)
	}
	config.Descriptors = slices.Clone(config.Descriptors)
	config.Gap, config.Confirmations = cmp.Or(config.Gap, 1000), cmp.Or(config.Confirmations, 6)
	config.Pocket = min(max(0, cmp.Or(config.Pocket, segment.BTC/100)), segment.MaxValue)
	ring, err := newKeyring(config)
	if err != nil {
		return nil, err
	}
	a := &Account{
		rules: rules, config: config, branch: config.Descriptors[0].Branch(rules.Tree()),
		keys: ring, book: newBook(), invoices: newInvoices(),
	}
	if len(saved) > 0 {
		if err := a.load(saved); err != nil {
			return nil, err
		}
	}
	return a, nil
}

// Branch returns the leaf that all its addresses name. A node that holds it has all of the
// account's coins, and a miner's rewards are among them if it mines there.
func (a *Account) Branch() shard.Position { return a.branch }

// NewAddress returns an address that it has not handed out before, or the only one of a
// lone key. Save the account before showing it.
func (a *Account) NewAddress() (address.Address, error) {
	script, err := a.keys.issue()
	if err != nil {
		return address.Address{}, err
	}
	return address.New(a.rules, script, a.branch)
}

// MiningScript returns the script for a miner's rewards. It is always the same, so that
// a day's rewards in a shard make one coin.
// Mine on [Account.Branch]; [Account.QuoteSweep] brings rewards home from other held shards.
func (a *Account) MiningScript() []byte { return slices.Clone(a.keys.change().scripts[0]) }

// Owns reports whether it watches a script.
func (a *Account) Owns(script []byte) bool {
	_, ok := a.keys.origins[string(script)]
	return ok
}

// paidAt returns [Account.Owns] for the scripts of a shard's coins. Only those on the branch
// move the gap, since a restore may see no others.
func (a *Account) paidAt(p shard.Position) func(script []byte) bool {
	if p == a.onBranch(p.Level) {
		return a.keys.paid
	}
	return a.keys.heard
}

// onBranch returns its shard at a level.
func (a *Account) onBranch(level int) shard.Position {
	p, _ := a.rules.Tree().Ancestor(a.branch, level)
	return p
}
