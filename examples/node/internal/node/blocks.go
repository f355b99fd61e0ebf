package node

import (
	"errors"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/hbslib/go-hbs/examples/node/internal/message"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/ledger"
	"github.com/hbslib/go-hbs/hbs/mining"
)

// maxSenders bounds the record of who sent a block that waits.
const maxSenders = 1 << 15

// Mined stores the blocks that one hash has earned here, and announces each, and its alert.
func (n *Node) Mined(e mining.Earnings) (err error) {
	n.Ledger.Raise(e)
	for _, b := range e.Blocks {
		// A pool names its own address, and has no other way to the proofs of its rewards.
		err = errors.Join(err, n.Ledger.KeepRewards(b.Txs[0].Msg().TxOut[0].PkScript))
		if _, refusal := n.add(b); refusal != nil {
			if !errors.Is(refusal, chain.ErrKnown) {
				err = errors.Join(err, refusal)
			}
			continue
		}
		n.Metrics.Mined.Inc()
		n.publish(b)
	}
	return err
}

func (n *Node) publish(b *hbs.Block) {
	n.Network.Publish(b.Position, message.Item{Block: b})
	n.publishHeader(b)
}

// publishHeader tells the nodes that follow a shard without holding it. Every
// holder does, since the miner need not be connected to any of them.
func (n *Node) publishHeader(b *hbs.Block) {
	if b.Position.Level > 0 {
		n.Network.Publish(b.Position, message.Item{Block: &hbs.Block{Header: b.Header}})
	}
}

// receive takes a peer's block or header, and reports whether it is newly
// stored. One with a known hash goes unchecked, so it must not be passed on.
// The only errors are those for which the peer is to blame.
func (n *Node) receive(from peer.ID, b *hbs.Block) (stored bool, err error) {
	update, err := n.add(b)
	if err != nil {
		return false, blame(b, err)
	}
	if len(update.Missing) > 0 {
		n.wakeSync()
	}
	// With disputes, an update may also have blocks whose time had come.
	stored = slices.Contains(update.Accepted, chain.Ref{Hash: b.Hash(), Position: b.Position})
	if !stored {
		n.mu.Lock()
		defer n.mu.Unlock()
		if len(n.senders) >= maxSenders {
			clear(n.senders)
		}
		n.senders[b.Hash()] = from
	}
	return stored, nil
}

// add is the way in for every block, mined here or received.
func (n *Node) add(b *hbs.Block) (chain.Update, error) {
	return n.act(n.Ledger.AddBlock(b))
}

// breakTies frees a lockstep tree whose nodes have split between two root blocks,
// so that neither side has all the shards for the next one.
func (n *Node) breakTies() {
	const patience = 3 // intervals
	ticker := time.NewTicker(patience * n.Ledger.Rules().Params().Policy.Interval)
	defer ticker.Stop()
	for {
		anchor := n.Ledger.Round().Anchor()
		select {
		case <-n.ctx.Done():
			return
		case <-ticker.C:
		}
		if n.Ledger.Round().Anchor() == anchor {
			// Only storage can fail, which stops the node.
			_, _ = n.act(n.Ledger.Report(n.Ledger.Do((*chain.Chain).TryBreakTie)))
		}
	}
}

// act does what a change of the ledger calls for.
func (n *Node) act(change ledger.Change, err error) (chain.Update, error) {
	update := change.Update
	if errors.Is(err, chain.ErrStorage) {
		n.stop(err)
	}
	for _, ref := range update.Accepted {
		n.takeSender(ref)
	}
	for _, refusal := range update.Refused {
		if from := n.takeSender(refusal.Ref); from != "" {
			_ = n.Network.Judge(from, blame(refusal, refusal.Err)) // it is not this block's error
		}
	}
	for _, lost := range change.Dropped {
		n.config.Log.Debug("dropped transaction", "id", lost.Tx.ID().String(), "reason", lost.Err.Error())
		if errors.Is(lost.Err, hbs.ErrProofRoot) {
			select {
			case n.stale <- lost.Tx:
			default:
			}
		}
	}
	return update, err
}

func (n *Node) takeSender(ref chain.Ref) peer.ID {
	n.mu.Lock()
	defer n.mu.Unlock()
	from := n.senders[ref.Hash]
	delete(n.senders, ref.Hash)
	return from
}
