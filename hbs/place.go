package hbs

import (
	"cmp"
	"slices"

	"github.com/hbslib/go-hbs/shard"
)

// Place returns the shard in which tx belongs: under [HomeShard] that of its marker, and
// otherwise its first input's, at the level of its marker. An unmarked transaction goes to the top, which in a hybrid is
// the plain block. A level that is out of use falls to the last one in use.
func (r *Round) Place(tx *Tx) (shard.Position, error) {
	if !tx.made() {
		return shard.Position{}, checkMade([]*Tx{tx})
	}
	if r.rules.params.Spend == HomeShard {
		return r.homePlace(tx)
	}
	level, marked := tx.Level()
	if !marked && r.rules.params.Structure == Hybrid {
		level = PlainLevel
	}
	return r.PlaceAt(tx, min(level, r.Levels()-1))
}

// PlaceAt returns the shard of tx at a level, if it may be mined there. Only an
// unmarked transaction under [AnyLevel] has a choice.
func (r *Round) PlaceAt(tx *Tx, level int) (shard.Position, error) {
	if !tx.made() {
		return shard.Position{}, checkMade([]*Tx{tx})
	}
	if r.rules.params.Spend == HomeShard {
		p, err := r.homePlace(tx)
		if err == nil && p.Level != level {
			return shard.Position{}, ErrLevel.with("%v is at level %d, want %d", tx.id, level, p.Level)
		}
		return p, err
	}
	return r.locate(tx, level, CoinKey(tx.msg.TxIn[0].PreviousOutPoint))
}

// CheckPlace reports whether each transaction may be mined at p.
func (r *Round) CheckPlace(p shard.Position, txs ...*Tx) error {
	if err := checkMade(txs); err != nil {
		return err
	}
	if r.rules.params.Spend == HomeShard {
		return r.checkHomePlace(p, txs...)
	}
	keys, err := firstInputKeys(txs)
	if err != nil {
		return err
	}
	for i, tx := range txs {
		switch place, err := r.locate(tx, p.Level, keys[i]); {
		case err != nil:
			return err
		case place != p:
			return ErrShard.with("%v is at %v, want %v", tx.id, p, place)
		}
	}
	return nil
}

func (r *Round) locate(tx *Tx, level int, key shard.Key) (shard.Position, error) {
	if err := cmp.Or(r.checkLevel(tx, level), r.rules.checkProofForms(tx)); err != nil {
		return shard.Position{}, err
	}
	tree := r.rules.Tree()
	switch {
	case len(tx.msg.TxIn) > 1 && tree.Width(level) > 1:
		return shard.Position{}, ErrMultiInput.with("%v has %d inputs at level %d", tx.id, len(tx.msg.TxIn), level)
	case level == PlainLevel:
		return shard.Position{Level: PlainLevel}, nil
	}
	position, _ := tree.Locate(key, level)
	return position, nil
}

func (r *Rules) checkProofForms(tx *Tx) error {
	switch {
	case tx.proofs != nil && r.params.Spend == AnyLevel:
		return ErrProof.with("%v carries proofs, which the any-level rule has no use for", tx.id)
	case slices.ContainsFunc(tx.proofs, func(p *Proof) bool { return p != nil && !p.fits(r.variant.version()) }):
		return ErrProof.with("%v carries a proof of another structure or spend rule", tx.id)
	}
	return nil
}

func (r *Round) checkLevel(tx *Tx, level int) error {
	levels := r.rules.Tree().Levels()
	if _, inUse := r.targets[level]; !inUse {
		return ErrLevel.with("level %d is not in use", level)
	}
	want, marked := tx.Level()
	switch {
	case tx.stamp != nil:
		return ErrMarker.with("%v has one of the home-shard rule", tx.id)
	case !marked && r.rules.params.Spend == AnyLevel:
		return nil
	case marked && (want >= levels || slices.ContainsFunc(tx.marker.Homes, func(home int) bool { return home >= levels })):
		return ErrMarker.with("%v names a level past the %d that there are", tx.id, levels)
	case level != min(want, r.Levels()-1):
		return ErrLevel.with("%v is at level %d, want %d", tx.id, level, want)
	}
	return nil
}
