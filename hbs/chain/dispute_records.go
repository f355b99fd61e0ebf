package chain

import (
	"fmt"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/internal/codec"
)

// The states of a dispute in its record. Disputes are numbered from 0 as they begin.
const (
	stateEnded = iota
	stateWithheld
	stateInvalid
	statePardoned
)

func endedRecord(number int) store.Pair {
	return store.Sealed(store.KeyDispute.Number(number), []byte{stateEnded})
}

func markRecord(m index.Mark) store.Pair {
	state := uint64(stateWithheld)
	switch {
	case m.Pardoned:
		state = statePardoned
	case m.Invalid:
		state = stateInvalid
	}
	value := append(store.AppendPosition(codec.AppendUvarints(nil, state), m.Position), m.Hash[:]...)
	if m.Buried > 0 {
		value = codec.AppendUvarints(value, uint64(m.Buried))
	}
	return store.Sealed(store.KeyDispute.Number(m.Number), value)
}

// loadDisputes runs once all headers are in the index.
func (c *Chain) loadDisputes() (marks []index.Mark, _ error) {
	for ; ; c.records++ {
		key := store.KeyDispute.Number(c.records)
		value, unchecked, err := c.store.GetSealed(key)
		if err != nil || len(value) == 0 {
			return marks, err
		}
		r := codec.NewReader(value)
		if unchecked {
			r.Failf("it has no checksum")
		}
		if state := r.Uvarint(statePardoned); state != stateEnded {
			m := index.Mark{Invalid: state >= stateInvalid, Number: c.records, Pardoned: state == statePardoned}
			if m.Position, m.Hash = store.ReadPosition(r), r.Hash(); len(r.Rest()) > 0 {
				m.Buried, m.Overruled = int(r.Uvarint(uint64(max(0, c.index.Horizon().Length()-1)))), true
			}
			marks = append(marks, m)
		}
		if err := r.Close(); err != nil {
			return nil, store.Damaged(key, err)
		}
	}
}

// Dossier reads the one that condemned a block.
func (c *Chain) Dossier(hash chainhash.Hash) (*hbs.Dossier, error) {
	m, _ := c.index.Mark(hash)
	if !m.Invalid {
		return nil, fmt.Errorf("%w: a dossier of %v", ErrNotFound, hash)
	}
	key := store.KeyDossier.Hash(hash)
	value, _, err := c.store.GetSealed(key)
	if err != nil {
		return nil, err
	}
	if len(value) == 0 && m.Buried > 0 {
		return nil, fmt.Errorf("%w: the dossier of %v", ErrPruned, hash)
	}
	d, err := hbs.DecodeDossier(value)
	if err != nil {
		return nil, store.Damaged(key, err)
	}
	return d, nil
}
