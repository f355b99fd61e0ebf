package peer

import (
	"errors"
	"slices"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/shard"
)

func (e *Engine) serveCoins(a *answer) error {
	if a.coins == nil {
		a.coins = newListing(a.Script)
	}
	if err := e.extendListing(a.coins); err != nil || !a.coins.whole {
		return err
	}
	made := make(map[shard.Position][]Coin)
	for _, coin := range a.coins.found {
		made[coin.Made] = append(made[coin.Made], coin)
	}
	if a.whole, a.coins = true, nil; a.Method == askCoins {
		for _, coin := range made[a.Shard] {
			if a.Queued || !coin.Queued {
				a.add(encode(coin))
			}
		}
		return nil
	}
	for p := range e.held() {
		if a.asker.Holds(e.tree, p) {
			continue
		}
		if len(made[p]) == 0 {
			a.add(encode(holding{p, []Coin{}}))
		}
		for part := range slices.Chunk(made[p], maxHolding) {
			a.add(encode(holding{p, part}))
		}
	}
	return nil
}

func (e *Engine) serveCoin(a *answer, coin OutPoint) error {
	switch a.Method {
	case askSpent:
		spent, err := e.spent(coin)
		if spent {
			a.add(encode(coin))
		}
		return err
	case askProofs:
		proof, err := e.proveCoin(coin)
		if err == nil {
			return e.addProof(a, proof)
		}
		return err
	default:
		return nil
	}
}

// spent reports whether a held shard spends a coin, in a best block or in the mempool.
func (e *Engine) spent(coin OutPoint) (bool, error) {
	if e.pool.Spends(wire.OutPoint(coin)) {
		return true, nil
	}
	return e.chain.Spent(wire.OutPoint(coin))
}

// proveCoin is the chain's, and knows the index's proofs too.
func (e *Engine) proveCoin(coin OutPoint) (*hbs.Proof, error) {
	proof, err := e.chain.ProveCoin(wire.OutPoint(coin))
	if errors.Is(err, chain.ErrNotFound) {
		if kept, failure := e.config.Index.Proof(wire.OutPoint(coin)); kept != nil || failure != nil {
			return kept, failure
		}
	}
	return proof, err
}
