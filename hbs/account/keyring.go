package account

import (
	"fmt"
	"slices"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/keys"
)

// Change is paid at once, so its addresses need less of a gap. They are handed out within
// that of BIP 44, and watched further in case a reorganisation has undone some.
const changeGap, changeWatched = 20, 100

// A keyring has the scripts that an account watches.
type keyring struct {
	chains    []*keychain // for each descriptor, that for receiving and then that for change
	origins   map[string]origin
	interrupt func() error // or nil
}

// A keychain is one row of scripts.
type keychain struct {
	descriptor keys.Descriptor
	forChange  bool
	gap        int
	witness    wire.TxWitness // the longest that spends a coin
	scripts    [][]byte
	rumoured   int // the scripts up to the last that is paid off the branch
	progress
}

// progress counts scripts from the first.
type progress struct {
	Paid   int `json:"paid"` // up to the last that a block of the branch has paid
	Issued int `json:"issued"`
	// Named reaches to the last that a record names, which may be past the gap.
	Named int `json:"named,omitempty"`
}

type origin struct {
	*keychain
	index int
}

func (o origin) path() keys.Path { return keys.Path{Change: o.forChange, Index: uint32(o.index)} }

func newKeyring(config Config) (*keyring, error) {
	r, gap := &keyring{origins: make(map[string]origin), interrupt: config.Interrupt}, config.Gap
	for _, d := range config.Descriptors {
		r.chains = append(r.chains,
			&keychain{descriptor: d, gap: gap, witness: d.LongestWitness()},
			&keychain{descriptor: d, gap: min(max(gap, changeGap), changeWatched), witness: d.LongestWitness(), forChange: true})
	}
	return r, r.extend()
}

func (r *keyring) receiving() *keychain { return r.chains[0] }
func (r *keyring) change() *keychain    { return r.chains[1] }

func (r *keyring) hold(coin hbs.Coin) held {
	return held{coin, r.origins[string(coin.Script)].keychain}
}

// extend derives the scripts up to the end of each gap.
func (r *keyring) extend() error {
	for _, c := range r.chains {
		if err := r.derive(c, max(c.Paid+c.gap, c.Issued, c.Named)); err != nil {
			return err
		}
	}
	return nil
}

func (r *keyring) derive(c *keychain, count int) error {
	if !c.descriptor.Ranged() {
		count = 1
	}
	const batch = 256
	for len(c.scripts) < count {
		if r.interrupt != nil {
			if err := r.interrupt(); err != nil {
				return err
			}
		}
		scripts, err := c.descriptor.Scripts(origin{c, len(c.scripts)}.path(), min(batch, count-len(c.scripts)))
		if err != nil {
			return err
		}
		for _, script := range scripts {
			r.origins[string(script)] = origin{c, len(c.scripts)}
			c.scripts = append(c.scripts, script)
		}
	}
	return nil
}

// paid reports whether a script that a block of the branch pays is its own, and if so moves the gap past it.
func (r *keyring) paid(script []byte) bool {
	at, ok := r.origins[string(script)]
	if ok {
		at.Paid = max(at.Paid, at.index+1)
		at.Issued = max(at.Issued, at.Paid)
	}
	return ok
}

// heard is paid for a coin off the branch. It looks further along a row, but moves neither the
// gap nor what is handed out next, or a stranger could push new addresses out of a restore's reach.
func (r *keyring) heard(script []byte) bool {
	const furthest = 5000
	at, ok := r.origins[string(script)]
	if ok && at.index < at.Paid+furthest {
		at.rumoured = max(at.rumoured, at.index+1)
	}
	return ok
}

// discover repeats a search, which calls paid, until it has covered each gap. A search can meet
// the scripts in any order, so a row that outruns its gap is doubled: a restore then takes
// a number of searches that grows only with the logarithm of the wallet's size.
func (r *keyring) discover(search func() error) error {
	for searches := 0; ; searches++ {
		if err := search(); err != nil || r.covered() {
			return err
		}
		for _, c := range r.chains {
			if c.covered() {
				continue
			}
			if err := r.derive(c, c.used()+c.gap+min(searches, 1)*c.used()); err != nil {
				return err
			}
		}
	}
}

func (c *keychain) used() int { return max(c.Paid, c.rumoured) }

// covered reports whether its scripts reach to the end of the gap.
func (c *keychain) covered() bool { return len(c.scripts) >= c.used()+c.gap || !c.descriptor.Ranged() }

func (r *keyring) covered() bool {
	return !slices.ContainsFunc(r.chains, func(c *keychain) bool { return !c.covered() })
}

// issue hands out the next script for receiving.
func (r *keyring) issue() ([]byte, error) {
	c := r.receiving()
	switch unpaid := c.Issued - c.Paid; {
	case !c.descriptor.Ranged():
		return c.scripts[0], nil
	case unpaid >= c.gap:
		return nil, fmt.Errorf("%w: %d; for more, raise Config.Gap and note it with the words", ErrGap, unpaid)
	}
	if err := r.derive(c, c.Issued+1); err != nil {
		return nil, err
	}
	c.Issued++
	return c.scripts[c.Issued-1], nil
}

// nextChange returns the script for change that follows some others. Rather than leave the
// gap it gives one again. None is handed out before a payment is sent.
func (r *keyring) nextChange(skip int) []byte {
	c := r.change()
	return c.scripts[min(c.Paid+(c.Issued-c.Paid+skip)%changeGap, len(c.scripts)-1)]
}

// sent marks the change in a payment as handed out.
func (r *keyring) sent(script []byte) {
	if at := r.origins[string(script)]; at.keychain != nil && at.forChange {
		at.Issued = max(at.Issued, at.index+1)
	}
}

// identity tells a keyring from any other.
func (r *keyring) identity() (firsts [][]byte) {
	for pair := range slices.Chunk(r.chains, 2) {
		firsts = append(firsts, pair[0].scripts[0])
	}
	return firsts
}
