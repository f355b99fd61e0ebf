package chain

import (
	"errors"
	"fmt"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/archive"
	"github.com/hbslib/go-hbs/hbs/chain/internal/blockdb"
	"github.com/hbslib/go-hbs/hbs/chain/internal/coins"
	"github.com/hbslib/go-hbs/shard"
)

// Prove returns the proof of a transaction in a held shard. It needs a root
// block that covers it, and holds for as long as that block stays best. In the
// merged structure it is the proof of the transaction's first coin.
func (c *Chain) Prove(id chainhash.Hash) (*hbs.Proof, error) {
	outpoint := wire.OutPoint{Hash: id}
	if c.params.Structure == hbs.Merged {
		switch old, err := c.blocks.FirstOldCoin(id); {
		case err != nil:
			return nil, err
		case old != nil:
			return c.blocks.ProveOld(old)
		}
		tx, err := c.Tx(id)
		if err != nil {
			return nil, err
		}
		coins := tx.Coins()
		if len(coins) == 0 {
			return nil, fmt.Errorf("%w: %v makes no coin", ErrNotFound, id)
		}
		outpoint = coins[0].OutPoint
	}
	return c.prove(outpoint)
}

func (c *Chain) prove(outpoint wire.OutPoint) (*hbs.Proof, error) {
	n, index, err := c.bestBlockWith(outpoint.Hash)
	switch old, err := c.blocks.OrOld(outpoint, err); {
	case err != nil:
		return nil, err
	case old != nil:
		return c.blocks.ProveOld(old)
	case !c.index.Tip().Covers(n):
		return nil, fmt.Errorf("%w: transaction %v", ErrNotCovered, outpoint.Hash)
	}
	return c.scheme.prove(outpoint, blockdb.Location{Block: n, Index: index})
}

// AttachProofs returns tx with a current proof for each input whose coin comes
// from a held shard other than the one that spends it. Other inputs keep the
// proofs they have. In the merged structure a coin of the same shard gets a
// citation, or a proof if its age matters. Under the any-level rule it returns tx as it is.
// Under the home-shard rule a payment gets only the latter two, and an arrival a current proof.
func (c *Chain) AttachProofs(tx *hbs.Tx) (*hbs.Tx, error) {
	p, err := c.Round().Place(tx)
	if err != nil {
		return nil, err
	}
	if tx, err = c.scheme.attach(tx, p, hbs.MaxBlockWeight); err != nil || tx.Keyless() || !c.Holds(p) {
		return tx, err
	}
	return c.scheme.equip(c.bestLedgerAt(p), tx, hbs.MaxBlockWeight)
}

func (c *Chain) attachProofs(tx *hbs.Tx, p shard.Position, limit int) (*hbs.Tx, error) {
	if c.params.Spend == hbs.AnyLevel {
		return tx, nil
	}
	return withProofs(tx, limit, func(input int) (*hbs.Proof, error) { return c.proofFor(tx, input, p) })
}

// withProofs stops as soon as the proofs take tx past a weight.
func withProofs(tx *hbs.Tx, limit int, proofOf func(input int) (*hbs.Proof, error)) (*hbs.Tx, error) {
	bare, err := tx.WithProofs()
	if err != nil {
		return nil, err
	}
	proofs, weight := make([]*hbs.Proof, len(tx.Msg().TxIn)), bare.Weight()
	for i := range proofs {
		if proofs[i], err = proofOf(i); err != nil {
			return nil, err
		}
		if weight += proofs[i].Weight(); weight > limit {
			return nil, fmt.Errorf("%w: the proof of input %d takes %v past %d", hbs.ErrWeight, i, tx.ID(), limit)
		}
	}
	return tx.WithProofs(proofs...)
}

// proofFor returns the proof with which the shard at p can spend another shard's coin, and nil
// for one of its own.
func (c *Chain) proofFor(tx *hbs.Tx, input int, p shard.Position) (*hbs.Proof, error) {
	outpoint, given := tx.Msg().TxIn[input].PreviousOutPoint, coins.Rooted(tx.Proof(input))
	maker, _, err := c.bestBlockWith(outpoint.Hash)
	switch old, err := c.blocks.OrOld(outpoint, err); {
	case errors.Is(err, ErrNotFound):
		return given, nil
	case err != nil:
		return nil, err
	case old != nil && old.Position == p, old == nil && maker.Track.Position == p:
		return nil, nil
	case given != nil && c.IsBest(given.Root()):
		return given, nil
	}
	return c.prove(outpoint)
}

// ProveCoin returns the proof with which another shard can spend a coin that a
// held shard has made. Like [Chain.Prove], it needs a root block that covers it.
// A reward can be proved only until its block is pruned.
func (c *Chain) ProveCoin(outpoint wire.OutPoint) (*hbs.Proof, error) {
	if _, err := c.Coin(outpoint); err != nil {
		return nil, err
	}
	return c.prove(outpoint)
}

// VerifyProof checks a proof against the best root chain, and says how settled
// its transaction is. Any chain can, a light one too.
func (c *Chain) VerifyProof(proof *hbs.Proof) (Settlement, error) {
	covering, position, err := c.index.CheckProof(proof, c.index.Tip())
	if err != nil {
		return Settlement{}, err
	}
	return c.settlement(proof.Value(), position, covering), nil
}

// oldAtHome is [byLogs.atHome] for an old coin.
func (c *Chain) oldAtHome(tx *hbs.Tx, input int, old *archive.Coin) (*hbs.Proof, error) {
	if coins.RelativeLock(tx.Msg().Version, tx.Msg().TxIn[input].Sequence) > 0 {
		return c.blocks.ProveOld(old)
	}
	return hbs.Cite(old.Coin, old.Place)
}
