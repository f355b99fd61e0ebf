package chain

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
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

// load rebuilds the index from the stored headers. It checks them again, which
// is cheap and finds damage; bodies are checked when they are read.
func (c *Chain) load() error {
	if err := c.loadHorizon(); err != nil {
		return err
	}
	for more := true; more; {
		var err error
		if more, err = c.loadNext(); err != nil {
			return err
		}
	}
	if err := c.checkEnd(); err != nil {
		return err
	}
	marks, err := c.loadDisputes()
	if err != nil {
		return err
	}
	preferred, err := c.loadPreference()
	c.index.Resume(marks, preferred)
	return err
}

func (c *Chain) loadNext() (found bool, err error) {
	key := store.KeyHeader.Number(c.index.NextSerial())
	record, err := c.store.Get(key)
	if err != nil || len(record) == 0 {
		return false, err
	}
	n, err := c.restore(record)
	if err != nil {
		return false, store.Damaged(key, err)
	}
	c.index.Enter(n)
	return true, nil
}

// checkEnd tells the end of the headers from a lost one, whose number must not
// go to another block.
func (c *Chain) checkEnd() error {
	for _, key := range [][]byte{store.KeyBody.Number(c.index.NextSerial()), store.KeyHeader.Number(c.index.NextSerial() + 1)} {
		switch record, err := c.store.Get(key); {
		case err != nil:
			return err
		case len(record) > 0:
			return store.Damaged(store.KeyHeader.Number(c.index.NextSerial()), errors.New("it is missing"))
		}
	}
	return nil
}

func (c *Chain) restore(record []byte) (*index.Node, error) {
	r := codec.NewReader(record)
	var plain difficulty.Totals
	if r.Bool() {
		plain = r.Totals()
	}
	header, err := hbs.DecodeHeader(r.Rest())
	if err := cmp.Or(r.Err(), err); err != nil {
		return nil, err
	}
	if !c.Follows(header.Position) || c.Has(header.Hash()) {
		return nil, fmt.Errorf("block %v at %v does not belong here", header.Hash(), header.Position)
	}
	if err := c.checkHeaderAlone(header); err != nil {
		return nil, err
	}
	n, missing, err := c.index.Link(header, header.Hash())
	switch {
	case err != nil:
		return nil, err
	case len(missing) > 0:
		return nil, fmt.Errorf("block %v is not stored", missing[0].Hash)
	}
	// The hash vouches for the links, which take as long to check as their runs
	// are. The first release allowed a time warp, and what it stored must open.
	err = n.Anchor.Round.CheckHeader(header, c.index.OwnLineage(n), header.Base.Timestamp)
	if err != nil && !errors.Is(err, hbs.ErrTimeWarp) {
		return nil, err
	}
	return n, n.Open(plain)
}
