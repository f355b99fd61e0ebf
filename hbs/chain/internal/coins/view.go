package coins

import (
	"fmt"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/shard"
)

// A view is the coins as one block sees them, whichever fork it is on.
type view struct {
	validator *Validator
	Position  shard.Position
	Anchor    *index.Node
	past      History

	// What earlier transactions, in the block or the mempool, have done.
	Fresh func(wire.OutPoint) (hbs.Coin, bool)
	spent map[wire.OutPoint]bool
}

// A Source is a coin with the block that made it.
type Source struct {
	hbs.Coin
	Block   *index.Node // nil for a fresh, cited or genesis coin
	Genesis bool
}

func (v *view) CheckUnspent(outpoint wire.OutPoint) error {
	err := v.past.CheckUnspent(outpoint)
	if err == nil && v.spent[outpoint] {
		return fmt.Errorf("%w: %v, in this block", hbs.ErrDoubleSpend, outpoint)
	}
	return err
}

// source returns the coin that an input spends, if it is there to be spent.
func (v *view) source(outpoint wire.OutPoint, proof *hbs.Proof) (Source, error) {
	if err := v.CheckUnspent(outpoint); err != nil {
		return Source{}, err
	}
	if Rooted(proof) != nil {
		return v.proved(outpoint, proof)
	}
	if proof == nil {
		if coin, ok := v.Fresh(outpoint); ok {
			return Source{Coin: coin}, nil
		}
		if coin, ok := v.validator.index.Rules().GenesisCoin(outpoint); ok {
			return Source{Coin: coin, Genesis: true}, nil
		}
	}
	return v.past.Coin(outpoint, proof)
}

// proved returns a coin from any shard, as if the root block that covers it had made it.
func (v *view) proved(outpoint wire.OutPoint, proof *hbs.Proof) (Source, error) {
	covering, made, err := v.validator.index.CheckProof(proof, v.Anchor)
	if err != nil {
		return Source{}, err
	}
	if v.validator.params.Spend == hbs.HomeShard && made != v.Position {
		return Source{}, fmt.Errorf("%w: only an arrival may bring a coin from shard %v", hbs.ErrHome, made)
	}
	coin, ok := proof.Coin(outpoint)
	if !ok {
		return Source{}, fmt.Errorf("%w: the proved transaction has no coin %v", hbs.ErrMissingCoin, outpoint)
	}
	return Source{Coin: coin, Block: covering}, nil
}

// born returns the height and median time from which a coin's age counts: those
// of the round whose root block covers it. The anchor of its own block would
// not do, since a concurrent miner can choose an old one.
func (v *view) born(s Source) (height, medianTime int64) {
	if s.Genesis {
		return 0, 0
	}
	anchor := v.Anchor
	if s.Block != nil {
		if covering := v.Anchor.FirstCovering(s.Block); covering != nil {
			anchor = covering.Anchor
		}
	}
	return anchor.RoundStart()
}

// Rooted returns a proof unless it is a citation.
func Rooted(proof *hbs.Proof) *hbs.Proof {
	if _, cited := proof.Citation(); cited {
		return nil
	}
	return proof
}
