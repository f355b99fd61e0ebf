package chain

import (
	"fmt"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/blockdb"
	"github.com/hbslib/go-hbs/hbs/chain/internal/coins"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/hbs/chain/internal/judge"
	"github.com/hbslib/go-hbs/hbs/chain/internal/orphans"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/internal/codec"
)

// Open returns the chain in the configured storage, or starts one there.
func Open(rules *hbs.Rules, config Config) (*Chain, error) {
	if err := config.complete(rules); err != nil {
		return nil, err
	}
	c := newChain(rules, config, backend{config.Storage})
	if err := c.checkJoined(); err != nil {
		return nil, err
	}
	if err := c.start(); err != nil {
		return nil, err
	}
	return c, nil
}

// newChain returns one that has only genesis, and has not looked at its storage.
func newChain(rules *hbs.Rules, config Config, storage store.Backend) *Chain {
	c := &Chain{rules: rules, params: rules.Params(), config: config}
	c.store = store.New(storage, owner(rules, config.Scope))
	c.scheme, c.index = c.newScheme(), index.New(rules, c)
	c.validator = coins.NewValidator(c.index, coins.Scripts{Cache: &config.Scripts.cache, Verifier: config.Verifier, AssumeValid: config.AssumeValid})
	c.blocks = blockdb.New(c.store, c.index, c, c.checkHeaderAlone)
	c.court = judge.Court{Index: c.index, Blocks: c.blocks, Validator: c.validator, Scope: c, AssumeWork: config.AssumeWork}
	c.orphans = orphans.New(config.MaxOrphans, config.MaxOrphanBytes)
	return c
}

func (c *Chain) start() error {
	if err := c.claimStorage(); err != nil {
		return err
	}
	return c.blocks.Load()
}

// owner says in storage whose records these are.
func owner(rules *hbs.Rules, s Scope) []byte {
	genesis := rules.Genesis()
	return s.appendTo(genesis[:])
}

// claimStorage marks new storage as this chain's, and refuses any other chain's.
func (c *Chain) claimStorage() error {
	switch s, found, err := c.storedScope(); {
	case err != nil:
		return err
	case !found:
		return c.store.Write()
	case s != c.config.Scope:
		return fmt.Errorf("%w: it holds %s, not %s", ErrMismatch, s.describe(), c.config.describe())
	}
	return nil
}

// storedScope refuses storage of another network or format.
func (c *Chain) storedScope() (s Scope, found bool, err error) {
	var network chainhash.Hash
	found, err = c.store.ReadOwner(func(r *codec.Reader) { network, s = r.Hash(), readScope(r) })
	if genesis := c.rules.Genesis(); found && network != genesis {
		return s, false, fmt.Errorf("%w: its chain parameters have genesis %v, these have %v", ErrMismatch, network, genesis)
	}
	return s, found, err
}
