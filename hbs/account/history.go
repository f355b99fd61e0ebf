package account

import (
	"fmt"
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// A Kind says which way a transaction took money.
type Kind int

// The kinds of a history's entries.
const (
	Received Kind = iota
	Sent
	Reward // a payout
)

// A State says whether a transaction is in a block.
type State int

const (
	// Waiting is in no best block: it is sent, seen, or undone by a reorganisation.
	Waiting State = iota
	// Mined is in a best block of its shard.
	Mined
	// Dropped is replaced, abandoned, in conflict with a block, or seen long ago and never came.
	Dropped
)

// An Entry is one transaction in an account's history.
type Entry struct {
	// ID is zero for coins that another wallet with the same keys spent in blocks that are pruned.
	ID    chainhash.Hash `json:"id"`
	Shard shard.Position `json:"shard"`
	Kind  Kind           `json:"kind"`
	// Time is that of its block, or else about when the account learnt of it.
	Time time.Time `json:"time"`
	// Amount is what it adds to the account, and so negative for a payment, fees included.
	Amount segment.Satoshi `json:"amount"`
	Fee    segment.Satoshi `json:"fee,omitempty"`
	To     []Payee         `json:"to,omitempty"`
	// Label is the payment's, or the message of the invoice that it pays.
	Label string `json:"label,omitempty"`

	State State `json:"state"`
	// Confirmations counts the root blocks that cover it. For an old coin that a restore has found it may be too low.
	Confirmations int  `json:"confirmations"`
	Disputed      bool `json:"disputed,omitempty"`
}

// History returns what came and went, oldest first. The arrivals of its own change are part of the
// payments that sent them. A restored account starts with an entry for the coins that it found.
func (a *Account) History() []Entry {
	entries := make([]Entry, 0, len(a.records))
	// A coin of genesis counts as deep from the start, but is under no more blocks than there are.
	roots := int(a.height - a.rules.Params().Genesis.Height)
	for _, r := range a.records {
		if r.Parent != noID || len(r.Spends)+len(r.Makes) == 0 || (r.Heard && r.State == Dropped) {
			continue
		}
		e := Entry{
			ID: r.ID, Shard: r.Shard, Kind: r.Kind, Time: r.Time, Amount: total(r.Makes) + r.Moves - total(r.Spends),
			Fee: r.Fee, To: slices.Clone(r.To), Label: r.Label, State: r.State, Confirmations: min(a.confirmations(r), roots), Disputed: r.Disputed,
		}
		for _, coin := range r.Makes {
			if paid := a.byScript[string(coin.Script)]; paid != nil && e.Label == "" {
				e.Label = paid.Request.Message
			}
		}
		entries = append(entries, e)
	}
	slices.SortStableFunc(entries, func(e, f Entry) int { return e.Time.Compare(f.Time) })
	return entries
}

var noID chainhash.Hash

var (
	kindNames  = names[Kind]{"received", "sent", "reward"}
	stateNames = names[State]{"waiting", "mined", "dropped"}
)

// String returns "received", "sent" or "reward".
func (k Kind) String() string { return kindNames.of(k) }

// MarshalText returns the name of k.
func (k Kind) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

// UnmarshalText sets k from its name.
func (k *Kind) UnmarshalText(text []byte) error { return kindNames.read(k, text) }

// String returns "waiting", "mined" or "dropped".
func (s State) String() string { return stateNames.of(s) }

// MarshalText returns the name of s.
func (s State) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText sets s from its name.
func (s *State) UnmarshalText(text []byte) error { return stateNames.read(s, text) }

// names has that of each value of an enumeration.
type names[T ~int] []string

func (n names[T]) of(value T) string {
	if value < 0 || int(value) >= len(n) {
		return fmt.Sprint(int(value))
	}
	return n[value]
}

func (n names[T]) read(into *T, text []byte) error {
	i := slices.Index(n, string(text))
	if i < 0 {
		return fmt.Errorf("%w: %.40q, want one of %q", hbs.ErrEncoding, text, n)
	}
	*into = T(i)
	return nil
}
