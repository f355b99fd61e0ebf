package ledger

import (
	"context"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/peer"
)

// Submit takes a transaction of any shard to a node that holds it, with the proofs that it
// lacks. Submitting it again does no harm. If the shard does not take it, the error is a
// [*peer.RefusalError].
//
// Like the other questions to peers, it gives [peer.ErrNotSynced] while the node is far behind.
func (n *Node) Submit(ctx context.Context, tx *hbs.Tx) (peer.Receipt, error) {
	r := ask(ctx, n, (*peer.Engine).Submit, tx)
	return r.Receipt, r.Err
}

// Funds gathers a script's coins from the whole tree; see [peer.Engine.Funds].
func (n *Node) Funds(ctx context.Context, script []byte) (peer.Funds, error) {
	r := ask(ctx, n, (*peer.Engine).Funds, script)
	return r.Funds, r.Err
}

// Payment reports on a transaction in any shard; see [peer.Engine.Payment].
func (n *Node) Payment(ctx context.Context, id chainhash.Hash) (peer.Payment, error) {
	r := ask(ctx, n, (*peer.Engine).Payment, id)
	return r.Payment, r.Err
}

// Prove finds the proof of a covered transaction in any shard; see [peer.Engine.Prove].
func (n *Node) Prove(ctx context.Context, id chainhash.Hash) (*hbs.Proof, error) {
	r := ask(ctx, n, (*peer.Engine).Prove, id)
	return r.Proof, r.Err
}

// Branch asks several holders for a wallet's coins, and checks their proofs; see [peer.Engine.Branch].
func (n *Node) Branch(ctx context.Context, query peer.BranchQuery) (peer.BranchCoins, error) {
	r := ask(ctx, n, (*peer.Engine).Branch, query)
	return r.Branch, r.Err
}

// Sightings returns the coins that are said to be on their way to held shards; see
// [peer.Engine.Sightings]. Each new one is also in [Ledger.Changes].
func (n *Node) Sightings() []peer.Sighting {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.engine.Sightings()
}

func ask[T any](ctx context.Context, n *Node, question func(*peer.Engine, time.Time, T) (peer.Ticket, peer.Output), about T) peer.Result {
	var ticket peer.Ticket
	result := make(chan peer.Result, 1)
	n.step(func(e *peer.Engine, now time.Time) (out peer.Output) {
		ticket, out = question(e, now, about)
		n.asking[ticket] = result
		return out
	})
	r := n.keepTime(ctx, result)
	if r.Ticket != ticket {
		n.step(func(e *peer.Engine, now time.Time) peer.Output {
			delete(n.asking, ticket)
			return e.Forget(now, ticket)
		})
	}
	return r
}
