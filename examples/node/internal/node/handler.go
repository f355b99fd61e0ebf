package node

import (
	"encoding/json"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/hbslib/go-hbs/examples/node/internal/message"
	"github.com/hbslib/go-hbs/examples/node/internal/p2p"
	"github.com/hbslib/go-hbs/examples/node/internal/report"
	"github.com/hbslib/go-hbs/examples/node/internal/snapshot"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/routing"
	"github.com/hbslib/go-hbs/shard"
)

// handler is the side of a node that faces its peers.
type handler struct{ *Node }

func (h handler) Joined(p p2p.Peer) {
	if err := h.courier.Add(routing.Peer[string]{ID: p.ID.String(), Addr: p.IP, Hold: p.Hold}); err != nil {
		h.config.Log.Debug("peer is no next hop", "peer", p.ID.String(), "reason", err.Error())
	}
	h.Ledger.AddPeer(p.ID.String(), p.Scope())
	h.wakeSync()
}

func (h handler) Left(id peer.ID) {
	h.courier.Remove(id.String())
	h.Ledger.RemovePeer(id.String())
}

func (h handler) Routed(from peer.ID, m message.Routed) error {
	return h.courier.Receive(from.String(), m)
}

func (h handler) Gossiped(from peer.ID, p shard.Position, item message.Item) (bool, error) {
	if item.Tx != nil {
		if err := h.checkPlace(item.Tx, p); err != nil {
			return false, err
		}
		// A known transaction's witness goes unchecked, so only a new one is passed on.
		return h.receiveTx(from, item.Tx)
	}
	stored, err := h.receive(from, item.Block)
	if stored && !item.IsHeader() {
		h.publishHeader(item.Block)
	}
	return stored, err
}

// A reply takes the frames of an answer.
type reply func(frame []byte) error

func (r reply) json(value any) error {
	data, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return r(data)
}

func (r reply) item(item message.Item) error {
	data, err := item.Encode()
	if err != nil {
		return err
	}
	return r(data)
}

func (h handler) Serve(request message.Request, send func([]byte) error) error {
	r, asker := reply(send), chain.Scope{Hold: request.Hold}
	switch request.Method {
	case message.Hello:
		return r.json(h.config.Hold)
	case message.Inventory:
		refs, pruned := h.after(request.Hashes, asker, inventoryPage, message.MaxReplies)
		if pruned {
			return r.json(message.Listing{Pruned: true})
		}
		return each(refs, func(ref chain.Ref) error { return r.json(message.Ref(ref)) })
	case message.Roots, message.Piece:
		var frames [][]byte
		err := h.Ledger.View(func(c *chain.Chain, _ *mempool.Pool) (err error) {
			frames, err = snapshot.Answer(c, request)
			return err
		})
		if err != nil {
			return err
		}
		return each(frames, send)
	case message.Mempool:
		return h.serveMempool(asker, r)
	case message.Coins:
		return h.serveCoins(request, r)
	case message.Holdings:
		return h.serveHoldings(request.Script, asker, r)
	case message.Spent:
		return each(request.Coins, func(coin message.OutPoint) error {
			if spent, err := h.Ledger.Spent(wire.OutPoint(coin)); !spent {
				return err
			}
			return r.json(coin)
		})
	}
	err := each(request.Hashes, func(hash chainhash.Hash) error { return unlessAbsent(h.serveOne(request.Method, hash, asker, r)) })
	if err != nil || request.Method != message.Proofs {
		return err
	}
	return each(request.Coins, func(coin message.OutPoint) error {
		proof, err := h.Ledger.ProveCoin(wire.OutPoint(coin))
		if err != nil {
			return unlessAbsent(err)
		}
		return r(proof.Encode())
	})
}

// unlessAbsent lets a reply go on without what this node does not have.
func unlessAbsent(err error) error {
	if isAny(err, chain.ErrNotFound, chain.ErrNotCovered, chain.ErrPruned) {
		return nil
	}
	return err
}

func (h handler) serveOne(method message.Method, hash chainhash.Hash, asker chain.Scope, r reply) error {
	switch method {
	case message.Blocks:
		var header *hbs.Header
		h.Ledger.Read(func(c *chain.Chain, _ *mempool.Pool) { header = c.Header(hash) })
		if header != nil && !asker.Holds(h.tree, header.Position) {
			return r.item(message.Item{Block: &hbs.Block{Header: *header}})
		}
		b, err := h.Ledger.Block(hash)
		if err != nil {
			return err
		}
		return r.item(message.Item{Block: b})
	case message.Payments:
		payment, err := report.Trace(h.Ledger, hash)
		if err != nil {
			return err
		}
		return r.json(payment)
	case message.Proofs:
		proof, err := h.proveHeld(hash)
		if err != nil {
			return err
		}
		return r(proof.Encode())
	}
	return nil
}

func (h handler) serveMempool(asker chain.Scope, r reply) error {
	for _, p := range testnet.Shards(h.Ledger.Rules()) {
		if !asker.Holds(h.tree, p) {
			continue
		}
		for tx := range h.Ledger.Queued(p) {
			if err := r.item(message.Item{Tx: tx}); err != nil {
				return err
			}
		}
	}
	return nil
}

// each stops at the first error.
func each[T any](values []T, do func(T) error) error {
	for _, value := range values {
		if err := do(value); err != nil {
			return err
		}
	}
	return nil
}
