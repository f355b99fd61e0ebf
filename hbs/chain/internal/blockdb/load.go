package blockdb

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

// Load rebuilds the index from the stored headers. It checks them again, which
// is cheap and finds damage; bodies are checked when they are read.
func (db *DB) Load() error {
	if err := db.loadHorizon(); err != nil {
		return err
	}
	for more := true; more; {
		var err error
		if more, err = db.loadNext(); err != nil {
			return err
		}
	}
	if err := db.checkEnd(); err != nil {
		return err
	}
	marks, err := db.loadDisputes()
	if err != nil {
		return err
	}
	preferred, err := db.loadPreference()
	db.index.Resume(marks, preferred)
	return err
}

func (db *DB) loadNext() (found bool, err error) {
	key := store.KeyHeader.Number(db.index.NextSerial())
	record, err := db.store.Get(key)
	if err != nil || len(record) == 0 {
		return false, err
	}
	n, err := db.restore(record)
	if err != nil {
		return false, store.Damaged(key, err)
	}
	db.index.Enter(n)
	return true, nil
}

// checkEnd tells the end of the headers from a lost one, whose number must not
// go to another block.
func (db *DB) checkEnd() error {
	for _, key := range [][]byte{store.KeyBody.Number(db.index.NextSerial()), store.KeyHeader.Number(db.index.NextSerial() + 1)} {
		switch record, err := db.store.Get(key); {
		case err != nil:
			return err
		case len(record) > 0:
			return store.Damaged(store.KeyHeader.Number(db.index.NextSerial()), errors.New("it is missing"))
		}
	}
	return nil
}

// IsCurrent reports whether the storage has no block, dispute or horizon past those in memory.
func (db *DB) IsCurrent() (bool, error) {
	for _, key := range [][]byte{
		store.KeyHeader.Number(db.index.NextSerial()),
		store.KeyDispute.Number(db.disputes),
		store.KeyOldRoot.Number(max(1, db.index.Horizon().Length())),
	} {
		if record, err := db.store.Get(key); err != nil || len(record) > 0 {
			return false, err
		}
	}
	return true, nil
}

func (db *DB) restore(record []byte) (*index.Node, error) {
	r := codec.NewReader(record)
	var totals difficulty.Totals
	if r.Bool() {
		totals = r.Totals()
	}
	header, err := hbs.DecodeHeader(r.Rest())
	if err := cmp.Or(r.Err(), err); err != nil {
		return nil, err
	}
	if !db.scope.Follows(header.Position) || db.index.Get(header.Hash()) != nil {
		return nil, fmt.Errorf("block %v at %v does not belong here", header.Hash(), header.Position)
	}
	if err := db.checkHeaderAlone(header); err != nil {
		return nil, err
	}
	n, missing, err := db.index.Link(header, header.Hash())
	switch {
	case err != nil:
		return nil, err
	case len(missing) > 0:
		return nil, fmt.Errorf("block %v is not stored", missing[0].Hash)
	}
	// The hash vouches for the links, which take as long to check as their runs
	// are. The first release allowed a time warp, and what it stored must open.
	err = n.Anchor.Round.CheckHeader(header, db.index.OwnLineage(n), header.Base.Timestamp)
	if err != nil && !errors.Is(err, hbs.ErrTimeWarp) {
		return nil, err
	}
	return n, n.Open(totals)
}

func (db *DB) loadPreference() (*index.Node, error) {
	hash, _, err := db.store.GetSealed(store.KeyPreferred.Alone())
	if len(hash) != chainhash.HashSize {
		return nil, err
	}
	return db.index.Get(chainhash.Hash(hash)), nil
}
