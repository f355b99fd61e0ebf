package chain

import (
	"fmt"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/internal/codec"
)

// owner says in storage whose records these are.
func owner(rules *hbs.Rules, s Scope) []byte {
	genesis := rules.Genesis()
	return store.AppendPosition(codec.AppendUvarints(genesis[:], uint64(s.Mode)), s.Hold)
}

// claimStorage marks new storage as this chain's, and refuses any other chain's.
func (c *Chain) claimStorage() error {
	switch s, found, err := c.storedScope(); {
	case err != nil:
		return err
	case !found:
		return c.store.Write()
	case s != c.config.Scope:
		return fmt.Errorf("%w: it holds %v in mode %v, not %v in mode %v", ErrMismatch, s.Hold, s.Mode, c.config.Hold, c.config.Mode)
	}
	return nil
}

// storedScope refuses storage of another network or format.
func (c *Chain) storedScope() (s Scope, found bool, err error) {
	var network chainhash.Hash
	found, err = c.store.ReadOwner(func(r *codec.Reader) {
		network, s.Mode, s.Hold = r.Hash(), Mode(r.Uvarint(uint64(Light))), store.ReadPosition(r)
	})
	if genesis := c.rules.Genesis(); found && network != genesis {
		return s, false, fmt.Errorf("%w: its chain parameters have genesis %v, these have %v", ErrMismatch, network, genesis)
	}
	return s, found, err
}
