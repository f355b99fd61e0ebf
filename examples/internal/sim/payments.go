package sim

import (
	"errors"
	"slices"
	"time"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/routing"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

const (
	resendEvery = time.Minute // how often a wallet checks that its shard has its payment
	envelope    = 48          // bytes of a routing message beside its payload
)

// A payment is a signed order on its way.
type payment struct {
	order
	tx     *hbs.Tx
	size   int // encoded, with its proof
	fee    segment.Satoshi
	shard  shard.Position
	source *payment // whose output it spends, or nil
	aside  bool     // it is a buyer's, and no part of the load
	sent   time.Duration
	known  nodeSet // those that have it, or soon will

	block *block // that has it on the observer's best chains, or nil
	seen  bool   // it has had such a block
}

func (w *world) startPayments() {
	w.nextOrder()
	w.startBuyers()
	w.after(resendEvery, w.resend)
}

func (w *world) nextOrder() {
	i := len(w.payments)
	if i == len(w.orders) {
		return
	}
	o := w.orders[i]
	w.after(o.at-w.now, func() {
		coin, source := w.coins[i], (*payment)(nil)
		if o.after >= 0 && w.payments[o.after].block.covered() {
			if received, _ := w.payments[o.after].tx.Coin(1); received.Value >= w.leastCoin(o.level) {
				coin, source = received, w.payments[o.after]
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
	tx, err := pay(w.users, round, coin, o, 0)
	if !w.ok(w.observer, err) {
		return nil
	}
	p := &payment{order: o, tx: tx, fee: coin.Value - tx.Sample().Value, known: w.newSet()}
	p.shard, _ = round.Place(tx) // the wallet has checked it
	w.byID[tx.ID()] = p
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
	payload := p.tx.Encode()
	p.size = len(payload)
	clear(p.known)
	if origin.chain.Holds(p.shard) {
		w.queue(origin, p, p.tx)
		return
	}
	_, out, err := origin.router.Send(w.time(), p.shard, payload, 1)
	if !errors.Is(err, routing.ErrBusy) && w.ok(origin, err) {
		w.route(origin, out, p.level)
	}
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

// route carries out what a node's router has asked for. Receipts and
// acknowledgements count as traffic of the level that they answer.
func (w *world) route(n *node, out routing.Output[int], answered int) {
	for _, m := range out.Messages {
		to := w.nodes[m.To]
		if !w.reaches(n, to) {
			continue // the router finds out by its timeout
		}
		level := answered
		if m.Kind == routing.Data {
			level = m.Shard.Level
		}
		w.send(n, to, level, envelope+len(m.Payload), pushed, func(came bool) {
			if !came {
				return
			}
			if out, err := to.router.Receive(w.time(), n.id, m); w.ok(to, err) {
				w.route(to, out, level)
			}
		})
	}
	for _, d := range out.Deliveries {
		if tx, err := hbs.DecodeTx(d.Payload); w.ok(n, err) {
			w.traffic.MaxHops = max(w.traffic.MaxHops, d.Hops)
			w.queue(n, w.byID[tx.ID()], tx)
		}
	}
	for _, result := range out.Results {
		if w.traffic.Routed++; result.Err != nil {
			w.traffic.RoutingFailures++
		}
	}
	if _, pending := n.router.Deadline(); pending && !n.ticking {
		n.ticking = true
		w.after(time.Second/2, func() {
			n.ticking = false
			w.route(n, n.router.Tick(w.time()), 0)
		})
	}
}

// queue offers a payment to a node's mempool, and passes it on within its shard.
func (w *world) queue(n *node, p *payment, tx *hbs.Tx) {
	p.known.add(n)
	if _, _, err := n.pool.Add(tx); err != nil && !errors.Is(err, mempool.ErrKnown) {
		if !outOfStep(err) {
			w.ok(n, err)
		}
		return
	}
	w.poolsSeePayment(n, p.shard)
	for _, peer := range n.links {
		if peer.depth < min(p.shard.Level, w.holdLevel) {
			break // the rest do not hold this shard
		}
		if !p.known.has(peer.node) && w.reaches(n, peer.node) {
			w.relay(n, peer.node, p)
		}
	}
}

// outOfStep reports whether a node refused a sound payment because its chain is
// behind the sender's, ahead of it or on another fork.
func outOfStep(err error) bool {
	return slices.ContainsFunc([]error{
		hbs.ErrProofRoot, hbs.ErrMissingCoin, hbs.ErrDoubleSpend, chain.ErrNotCovered, mempool.ErrConflict,
	}, func(target error) bool { return errors.Is(err, target) })
}

func (w *world) relay(from, to *node, p *payment) {
	p.known.add(to)
	w.send(from, to, p.level, p.size, announced, func(came bool) {
		if came {
			w.queue(to, p, p.tx)
		} else {
			p.known.remove(to)
		}
	})
}

func (w *world) resend() {
	if w.stopped > 0 {
		return
	}
	for _, p := range w.payments {
		w.resendIfLost(p)
	}
	w.after(resendEvery, w.resend)
}

// resendIfLost submits a payment again, with a fresh proof, if two nodes of its
// shard know nothing of it.
func (w *world) resendIfLost(p *payment) {
	if p.block == nil && w.now-p.sent >= resendEvery && !w.askShard(p) && !w.askShard(p) {
		w.traffic.Resent++
		w.submit(p)
	}
}

func (w *world) askShard(p *payment) (has bool) {
	n := w.onlineHolder(p.shard, w.random.IntN(w.Nodes))
	if n == nil {
		return false
	}
	queued, _ := n.pool.Tx(p.tx.ID())
	return queued != nil || n.chain.Includes(p.tx.ID())
}
