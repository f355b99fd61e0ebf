package chain

import (
	"errors"
	"fmt"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/shard"
)

// Prove returns the proof of a transaction in a held shard. It needs a root
// block that covers it, and holds for as long as that block stays best.
func (c *Chain) Prove(id chainhash.Hash) (*hbs.Proof, error) {
	n, index, err := c.bestBlockWith(id)
	if err != nil {
		return nil, err
	}
	if !c.trunk.tip().covers(n) {
		return nil, fmt.Errorf("%w: transaction %v", ErrNotCovered, id)
	}
	b, err := c.loadBlockWith(id, n, index)
	if err != nil {
		return nil, err
	}
	var covers []hbs.Cover
	for n.track != c.trunk {
		parent, child := n.track.parent.tip().firstCovering(n), n.track.index
		cover := hbs.Cover{Parent: parent.header}
		for _, named := range parent.child(child).since(parent.own().child(child)) {
			cover.Run = append(cover.Run, named.hash)
		}
		covers, n = append(covers, cover), parent
	}
	return hbs.NewProof(b, index, covers)
}

// AttachProofs returns tx with a current proof for each input whose coin comes
// from a held shard other than the one that spends it. Other inputs keep the
// proofs they have. Under the any-level rule it returns tx as it is.
func (c *Chain) AttachProofs(tx *hbs.Tx) (*hbs.Tx, error) {
	p, err := c.Round().Place(tx)
	if err != nil {
		return nil, err
	}
	if c.params.Spend == hbs.AnyLevel {
		return tx, nil
	}
	proofs := make([]*hbs.Proof, len(tx.Msg().TxIn))
	for i, in := range tx.Msg().TxIn {
		maker, _, err := c.bestBlockWith(in.PreviousOutPoint.Hash)
		switch proof := tx.Proof(i); {
		case errors.Is(err, ErrNotFound):
			proofs[i] = proof
		case err != nil:
			return nil, err
		case maker.track.position == p: // a proof would only add weight
		case proof != nil && c.IsBest(proof.Root()):
			proofs[i] = proof
		default:
			if proofs[i], err = c.Prove(in.PreviousOutPoint.Hash); err != nil {
				return nil, err
			}
		}
	}
	return tx.WithProofs(proofs...)
}

// VerifyProof checks a proof against the best root chain, and says how settled
// its transaction is. Any chain can, a light one too.
func (c *Chain) VerifyProof(proof *hbs.Proof) (Settlement, error) {
	covering, position, err := c.checkProof(proof, c.trunk.tip())
	if err != nil {
		return Settlement{}, err
	}
	return c.settlement(proof.Tx(), position, covering), nil
}

// checkProof returns the trunk block, at or below anchor, to which a proof
// leads, and the shard in which it starts.
func (c *Chain) checkProof(proof *hbs.Proof, anchor *node) (*node, shard.Position, error) {
	if proof == nil {
		return nil, root, fmt.Errorf("%w: there is none", hbs.ErrProof)
	}
	covering := c.index[proof.Root()]
	if covering == nil || !anchor.extends(covering) {
		return nil, root, fmt.Errorf("%w: %v is not at or below %v", hbs.ErrProofRoot, proof.Root(), anchor.hash)
	}
	position, err := proof.Verify(c.params.Tree, covering.header)
	return covering, position, err
}
