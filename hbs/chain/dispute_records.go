package chain

import (
	"fmt"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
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

func (m *mark) record() store.Pair {
	state := uint64(stateWithheld)
	switch {
	case m.pardoned:
		state = statePardoned
	case m.Invalid:
		state = stateInvalid
	}
	value := append(store.AppendPosition(codec.AppendUvarints(nil, state), m.Position), m.Hash[:]...)
	if m.buried > 0 {
		value = codec.AppendUvarints(value, uint64(m.buried))
	}
	return store.Sealed(store.KeyDispute.Number(m.number), value)
}

// loadDisputes runs once all headers are in the index.
func (c *Chain) loadDisputes() error {
	for d := &c.disputes; ; d.records++ {
		key := store.KeyDispute.Number(d.records)
		value, unchecked, err := c.store.GetSealed(key)
		if err != nil {
			return err
		}
		if len(value) == 0 {
			break
		}
		r := codec.NewReader(value)
		if unchecked {
			r.Failf("it has no checksum")
		}
		if state := r.Uvarint(statePardoned); state != stateEnded {
			m := &mark{Dispute: Dispute{Invalid: state >= stateInvalid}, number: d.records, pardoned: state == statePardoned}
			if m.Position, m.Hash = store.ReadPosition(r), r.Hash(); len(r.Rest()) > 0 {
				m.buried, m.Overruled = int(r.Uvarint(uint64(max(0, c.trunk.floor.length()-1)))), true
			}
			d.marks[m.Hash] = m
		}
		if err := r.Close(); err != nil {
			return store.Damaged(key, err)
		}
	}
	c.overrule()
	c.retaint(0)
	c.disputes.news = nil
	return nil
}

// Dossier reads the one that condemned a block.
func (c *Chain) Dossier(hash chainhash.Hash) (*hbs.Dossier, error) {
	if m := c.disputes.marks[hash]; m == nil || !m.Invalid {
		return nil, fmt.Errorf("%w: a dossier of %v", ErrNotFound, hash)
	}
	key := store.KeyDossier.Hash(hash)
	value, _, err := c.store.GetSealed(key)
	if err != nil {
		return nil, err
	}
	if len(value) == 0 && c.disputes.marks[hash].buried > 0 {
		return nil, fmt.Errorf("%w: the dossier of %v", ErrPruned, hash)
	}
	d, err := hbs.DecodeDossier(value)
	if err != nil {
		return nil, store.Damaged(key, err)
	}
	return d, nil
}
