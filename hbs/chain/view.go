package chain

import (
	"fmt"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/shard"
)

// A view is the coins as one block sees them, whichever fork it is on.
type view struct {
	chain    *Chain
	position shard.Position
	anchor   *index.Node
	past     history

	// What earlier transactions, in the block or the mempool, have done.
	fresh func(wire.OutPoint) (hbs.Coin, bool)
	spent map[wire.OutPoint]bool
}

// A source is a coin with the block that made it.
type source struct {
	hbs.Coin
	block   *index.Node // nil for a fresh, cited or genesis coin
	genesis bool
}

func (v *view) checkUnspent(outpoint wire.OutPoint) error {
	err := v.past.checkUnspent(outpoint)
	if err == nil && v.spent[outpoint] {
		return fmt.Errorf("%w: %v, in this block", hbs.ErrDoubleSpend, outpoint)
	}
	return err
}

// source returns the coin that an input spends, if it is there to be spent.
func (v *view) source(outpoint wire.OutPoint, proof *hbs.Proof) (source, error) {
	if err := v.checkUnspent(outpoint); err != nil {
		return source{}, err
	}
	if rooted(proof) != nil {
		return v.proved(outpoint, proof)
	}
	if proof == nil {
		if coin, ok := v.fresh(outpoint); ok {
			return source{Coin: coin}, nil
		}
		if coin, ok := v.chain.rules.GenesisCoin(outpoint); ok {
			return source{Coin: coin, genesis: true}, nil
		}
	}
	return v.past.coin(outpoint, proof)
}

// proved returns a coin from any shard, as if the root block that covers it had made it.
func (v *view) proved(outpoint wire.OutPoint, proof *hbs.Proof) (source, error) {
	covering, _, err := v.chain.index.CheckProof(proof, v.anchor)
	if err != nil {
		return source{}, err
	}
	coin, ok := proof.Coin(outpoint)
	if !ok {
		return source{}, fmt.Errorf("%w: the proved transaction has no coin %v", hbs.ErrMissingCoin, outpoint)
	}
	return source{Coin: coin, block: covering}, nil
}

// born returns the height and median time from which a coin's age counts: those
// of the round whose root block covers it. The anchor of its own block would
// not do, since a concurrent miner can choose an old one.
func (v *view) born(s source) (height, medianTime int64) {
	if s.genesis {
		return 0, 0
	}
	round := v.anchor.Round
	if s.block != nil {
		if covering := v.anchor.FirstCovering(s.block); covering != nil {
			round = covering.Anchor.Round
		}
	}
	return round.Height(), round.MedianTime().Unix()
}
