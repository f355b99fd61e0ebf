package blockdb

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

// MarkRecord returns that of a dispute.
func MarkRecord(m index.Mark) store.Pair {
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
func (db *DB) loadDisputes() (marks []index.Mark, _ error) {
	for ; ; db.disputes++ {
		key := store.KeyDispute.Number(db.disputes)
		value, unchecked, err := db.store.GetSealed(key)
		if err != nil || len(value) == 0 {
			return marks, err
		}
		r := codec.NewReader(value)
		if unchecked {
			r.Failf("it has no checksum")
		}
		if state := r.Uvarint(statePardoned); state != stateEnded {
			m := index.Mark{Invalid: state >= stateInvalid, Number: db.disputes, Pardoned: state == statePardoned}
			if m.Position, m.Hash = store.ReadPosition(r), r.Hash(); len(r.Rest()) > 0 {
				m.Buried, m.Overruled = int(r.Uvarint(uint64(max(0, db.index.Horizon().Length()-1)))), true
			}
			marks = append(marks, m)
		}
		if err := r.Close(); err != nil {
			return nil, store.Damaged(key, err)
		}
	}
}

// Dossier reads the one that condemned a block.
func (db *DB) Dossier(hash chainhash.Hash) (*hbs.Dossier, error) {
	m, _ := db.index.Mark(hash)
	if !m.Invalid {
		return nil, fmt.Errorf("%w: a dossier of %v", ErrNotFound, hash)
	}
	value, err := db.Evidence(hash)
	if err != nil {
		return nil, err
	}
	if len(value) == 0 && m.Buried > 0 {
		return nil, fmt.Errorf("%w: the dossier of %v", index.ErrPruned, hash)
	}
	d, err := hbs.DecodeDossier(value)
	if err != nil {
		return nil, store.Damaged(store.KeyDossier.Hash(hash), err)
	}
	return d, nil
}

// preference is the record of a choice among equals that the order of arrival
// would not give again.
func preference(tip *index.Node) store.Pair {
	return store.Sealed(store.KeyPreferred.Alone(), tip.Hash[:])
}

// Prefer stores the choice of a trunk block among equals, and makes it.
func (db *DB) Prefer(tip *index.Node) error {
	if err := db.store.Write(preference(tip)); err != nil {
		return err
	}
	db.index.Prefer(tip)
	return nil
}

// Mark begins or changes a dispute. Its evidence is an encoded dossier, or a doubt's note.
func (db *DB) Mark(m index.Mark, evidence []byte) error {
	m.Number = db.disputes
	if old, ok := db.index.Mark(m.Hash); ok {
		m.Number, m.Overruled, m.Buried = old.Number, old.Overruled, old.Buried
	}
	if err := db.store.Write(store.Sealed(store.KeyDossier.Hash(m.Hash), evidence), MarkRecord(m)); err != nil {
		return err
	}
	db.disputes = max(db.disputes, m.Number+1)
	db.index.SetMark(m)
	return nil
}

// Evidence reads what was given to [DB.Mark].
func (db *DB) Evidence(hash chainhash.Hash) ([]byte, error) {
	evidence, _, err := db.store.GetSealed(store.KeyDossier.Hash(hash))
	return evidence, err
}

// Dismiss ends a doubt, or pardons a condemned block. The tip keeps its ties with the blocks that this frees.
func (db *DB) Dismiss(m index.Mark) error {
	m.Pardoned = true
	ch := store.Change{Batch: []store.Pair{preference(db.index.Tip()), MarkRecord(m)}}
	if !m.Invalid {
		ch.Batch[1], ch.Deleted = endedRecord(m.Number), [][]byte{store.KeyDossier.Hash(m.Hash)}
	}
	if err := db.store.Apply(&ch); err != nil {
		return err
	}
	if m.Invalid {
		db.index.SetMark(m)
	} else {
		db.index.EndMark(m.Hash)
	}
	return nil
}
