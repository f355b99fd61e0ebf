package sim

import (
	"errors"
	"time"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// resendEvery is how often a wallet checks that its shard has its payment.
const resendEvery = time.Minute

// A payment is a signed order on its way.
type payment struct {
	order
	tx        *hbs.Tx
	fee       segment.Satoshi // with its toll
	shard     shard.Position
	source    *payment // whose output it spends, or nil
	arrival   *payment // of its output 1, if that departs
	sent      time.Duration
	submitted bool // a node has been given it

	block *block // that has it on the observer's best chains, or nil
	seen  bool   // it has had such a block
}

func (w *world) startPayments() {
	w.nextOrder()
	w.startBuyers()
	w.after(w.scaled(resendEvery), w.resend)
}

func (w *world) nextOrder() {
	i := len(w.payments)
	if i == len(w.orders) {
		return
	}
	o := w.orders[i]
	w.after(o.at-w.now, func() {
		coin, source := w.coins[i], (*payment)(nil)
		if o.after >= 0 && w.payments[o.after].complete() {
			if received, maker := w.payments[o.after].passedOn(); received.Value >= w.leastCoin(o.level) {
				coin, source = received, maker
			}
		}
		if p := w.sign(o, coin); p != nil {
			p.source, w.payments = source, append(w.payments, p)
			w.submit(p)
			w.nextOrder()
		}
	})
}

func (w *world) sign(o order, coin hbs.Coin) *payment {
	round := w.observer.chain.Round()
	tx, err := w.pay(round, coin, o, 0)
	if !w.ok(w.observer, err) {
		return nil
	}
	p := &payment{order: o, tx: tx, fee: coin.Value - tx.Sample().Value}
	p.shard, _ = round.Place(tx) // the wallet has checked it
	if w.byID[tx.ID()] = p; !w.ok(w.observer, w.expectArrival(p)) {
		return nil
	}
	return p
}

// submit hands a payment to a random node, which routes it to its shard. If the
// wallet finds no node or no proof, it tries again later.
func (w *world) submit(p *payment) {
	p.sent = w.now
	origin := w.onlineHolder(shard.Position{}, w.random.IntN(w.Nodes))
	if origin == nil || !w.prove(p) {
		return
	}
	if p.submitted = true; !origin.chain.Holds(p.shard) {
		w.traffic.Routed++
	}
	_, out := origin.engine.Submit(w.time(), p.tx)
	origin.handle(out)
}

// prove has a node of the shard that a coin comes from attach its proof.
func (w *world) prove(p *payment) bool {
	if p.source == nil || p.source.shard == p.shard || !w.sharded() {
		return true
	}
	prover := w.onlineHolder(p.source.shard, 0)
	if prover == nil {
		return false
	}
	tx, err := prover.chain.AttachProofs(p.tx)
	if errors.Is(err, chain.ErrNotCovered) || !w.ok(prover, err) {
		return false
	}
	p.tx = tx
	return tx.Proof(0) != nil
}

func (w *world) resend() {
	if w.stopped > 0 {
		return
	}
	for _, p := range w.payments {
		w.resendIfLost(p)
	}
	w.after(w.scaled(resendEvery), w.resend)
}

// resendIfLost submits a payment again, with a fresh proof, if two nodes of its
// shard know nothing of it.
func (w *world) resendIfLost(p *payment) {
	if p.block == nil && w.now-p.sent >= w.scaled(resendEvery) && !w.askShard(p) && !w.askShard(p) {
		w.traffic.Resent++
		w.submit(p)
	}
}

func (w *world) askShard(p *payment) (has bool) {
	n := w.onlineHolder(p.shard, w.random.IntN(w.Nodes))
	if n == nil {
		return false
	}
	queued, _ := n.engine.Pool().Tx(p.tx.ID())
	return queued != nil || n.chain.Includes(p.tx.ID())
}
