package node

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/hbslib/go-hbs/examples/node/internal/message"
	"github.com/hbslib/go-hbs/examples/node/internal/p2p"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mempool"
)

// What is proved has a proof that leads to this node's best root chain.
type proved struct {
	proof *hbs.Proof
	chain.Settlement
}

func (n *Node) verify(proof *hbs.Proof) (s chain.Settlement, err error) {
	n.Ledger.Read(func(c *chain.Chain, _ *mempool.Pool) { s, err = c.VerifyProof(proof) })
	return s, err
}

func (n *Node) proveHeld(id chainhash.Hash) (proof *hbs.Proof, err error) {
	n.Ledger.Read(func(c *chain.Chain, _ *mempool.Pool) { proof, err = c.Prove(id) })
	return proof, err
}

// fetchProofs returns those of a peer's proofs that hold here. One that leads to
// another root chain is no lie: either node may be behind.
func (n *Node) fetchProofs(ctx context.Context, from peer.ID, request message.Request) (found []proved, err error) {
	request.Method = message.Proofs
	left := len(request.Hashes) + len(request.Coins)
	err = n.Network.Request(ctx, from, request, func(frame []byte) error {
		proof, err := hbs.DecodeProof(frame)
		if err != nil {
			return message.Invalid("%w", err)
		}
		id := proof.TxID()
		asked := slices.Contains(request.Hashes, id) || slices.ContainsFunc(request.Coins, func(coin message.OutPoint) bool { return coin.Hash == id })
		if left--; !asked || left < 0 {
			return message.Invalid("the proof is of %v, which was not asked for", id)
		}
		s, err := n.verify(proof)
		if err == nil {
			found = append(found, proved{proof, s})
		}
		return blame(proof, err)
	})
	return found, err
}

// fetchProof returns a peer's proof of a transaction. No answer is as good as none.
func (n *Node) fetchProof(ctx context.Context, from peer.ID, id chainhash.Hash) *proved {
	if found, _ := n.fetchProofs(ctx, from, message.Request{Hashes: []chainhash.Hash{id}}); len(found) > 0 {
		return &found[0]
	}
	return nil
}

// fetchCoinProofs asks by transaction, as the first release expects, unless each
// coin has a proof of its own.
func (n *Node) fetchCoinProofs(ctx context.Context, from peer.ID, coins ...message.OutPoint) (map[message.OutPoint]proved, error) {
	byCoin := make(map[message.OutPoint]proved)
	for batch := range slices.Chunk(coins, message.MaxAsked) {
		var request message.Request
		for _, coin := range batch {
			if n.config.Network.Structure == hbs.Merged {
				request.Coins = append(request.Coins, coin)
			} else if !slices.Contains(request.Hashes, coin.Hash) {
				request.Hashes = append(request.Hashes, coin.Hash)
			}
		}
		found, err := n.fetchProofs(ctx, from, request)
		if err != nil {
			return nil, err
		}
		byTx := make(map[chainhash.Hash][]message.OutPoint)
		for _, coin := range batch {
			byTx[coin.Hash] = append(byTx[coin.Hash], coin)
		}
		for _, sure := range found {
			for _, coin := range byTx[sure.proof.TxID()] {
				if _, shown := sure.proof.Coin(wire.OutPoint(coin)); shown {
					byCoin[coin] = sure
				}
			}
		}
	}
	return byCoin, nil
}

// Prove returns the proof of a covered transaction in any shard. One from a peer
// has been checked against this node's root chain.
func (n *Node) Prove(ctx context.Context, id chainhash.Hash) (*hbs.Proof, error) {
	proof, err := n.proveHeld(id)
	if !errors.Is(err, chain.ErrNotFound) {
		return proof, err
	}
	sure := askAround(ctx, n, func(ctx context.Context, p p2p.Peer) *proved { return n.fetchProof(ctx, p.ID, id) })
	if sure == nil {
		return nil, fmt.Errorf("%w: no node in reach has a covered transaction %v", chain.ErrNotFound, id)
	}
	return sure.proof, nil
}

// proveCoin is [Node.Prove] for a coin, and returns nil if there is no proof to be had.
func (n *Node) proveCoin(ctx context.Context, coin message.OutPoint) *hbs.Proof {
	proof, err := n.Ledger.ProveCoin(wire.OutPoint(coin))
	if !errors.Is(err, chain.ErrNotFound) || n.Ledger.QueuedTx(coin.Hash) != nil {
		return proof
	}
	return askAround(ctx, n, func(ctx context.Context, p p2p.Peer) *hbs.Proof {
		found, _ := n.fetchCoinProofs(ctx, p.ID, coin)
		return found[coin].proof
	})
}
