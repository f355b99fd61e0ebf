// Package address writes and reads the addresses of the home-shard rule, and requests
// for payment.
//
// An [Address] names a script and a branch. A payer homes the coin on that branch, at the
// level of its value, so a node of one branch has all that its owner is paid. A plain
// Bitcoin address names no branch, and its coins live on the root.
package address

import (
	"errors"
	"fmt"
	"slices"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

var (
	// ErrInvalid reports a script without an address, or a text that is no address or request.
	ErrInvalid = errors.New("address: invalid")
	// ErrNetwork reports a sound address of another network.
	ErrNetwork = errors.New("address: of another network")
)

// An Address is a P2WPKH, P2WSH or Taproot script, and the branch on which its coins are
// to live. Addresses can be compared. The zero value is none.
type Address struct {
	prefix, script string
	branch         shard.Position
}

// New returns the address of a script on the branch that ends in a shard. That is usually
// a leaf of the whole tree, open or not, so that the address reaches levels that open later.
// The root gives a plain address.
func New(rules *hbs.Rules, script []byte, branch shard.Position) (Address, error) {
	if rules == nil {
		return Address{}, errNoRules
	}
	if !hasAddress(script) {
		return Address{}, fmt.Errorf("%w: want a P2WPKH, P2WSH or Taproot script", ErrInvalid)
	}
	return Address{rules.AddressPrefix(), string(script), branch}.checked(rules)
}

// Parse reads an address of a network, with a branch or plain. A plain one may also have
// Bitcoin's own prefix: "bc" if [hbs.Params.Mainnet] is set, and otherwise "tb" or "bcrt".
func Parse(rules *hbs.Rules, text string) (Address, error) {
	a, err := decode(text)
	if err != nil {
		return Address{}, err
	}
	return a.checked(rules)
}

func (a Address) checked(rules *hbs.Rules) (Address, error) {
	if err := a.Check(rules); err != nil {
		return Address{}, err
	}
	return a, nil
}

var errNoRules = fmt.Errorf("%w: an address needs the rules of a network", hbs.ErrParams)

// Check reports whether a network can pay the address.
func (a Address) Check(rules *hbs.Rules) error {
	if rules == nil {
		return errNoRules
	}
	bitcoin, plain := []string{"tb", "bcrt"}, a.branch == shard.Position{}
	if rules.Params().Mainnet {
		bitcoin = []string{"bc"}
	}
	switch want := rules.AddressPrefix(); {
	case a == Address{}:
		return fmt.Errorf("%w: there is no address", ErrInvalid)
	case a.prefix != want && (!plain || !slices.Contains(bitcoin, a.prefix)):
		return fmt.Errorf("%w: it starts with %q, and this network's with %q", ErrNetwork, a.prefix, want)
	case !rules.Tree().Has(a.branch):
		return fmt.Errorf("%w: its branch %v is not in this network's tree", ErrNetwork, a.branch)
	case !plain && rules.Params().Spend != hbs.HomeShard:
		return fmt.Errorf("%w: it names a branch, which takes the home-shard rule", ErrNetwork)
	}
	return nil
}

// Script returns the output script that pays the address.
func (a Address) Script() []byte { return []byte(a.script) }

// Branch returns the last shard of its branch: the root, if it is a plain address.
func (a Address) Branch() shard.Position { return a.branch }

// Home returns the shard for a coin that is to have a value on arrival: that of the
// branch at the value's level, or its last.
func (a Address) Home(round *hbs.Round, value segment.Satoshi) shard.Position {
	if round == nil {
		return shard.Position{}
	}
	home, _ := round.Rules().Tree().Ancestor(a.branch, min(round.DefaultLevel(value), a.branch.Level))
	return home
}

// MarshalText returns [Address.String].
func (a Address) MarshalText() ([]byte, error) { return []byte(a.String()), nil }

// UnmarshalText reads an address of any network, so [Address.Check] it. No text gives the zero value.
func (a *Address) UnmarshalText(text []byte) error {
	read, err := decode(string(text))
	if err != nil && len(text) > 0 {
		return err
	}
	*a = read
	return nil
}
