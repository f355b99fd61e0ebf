package peer

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/segment"
)

// lookUpTimeout bounds the wait for peers that are asked about a transaction.
const lookUpTimeout = 5 * time.Second

// What is proved has a proof that leads to this node's best root chain.
type proved struct {
	proof *hbs.Proof
	chain.Settlement
}

// askAround puts a request to one peer of each hold that has shards which this node lacks,
// all at once. A transaction's ID does not tell its shard.
func (e *Engine) askAround(q *question, r request, to errand) {
	var asked []chain.Scope
	for _, p := range e.sources() {
		s := chain.Scope{Hold: e.openHold(p.Scope.Hold), Without: p.Scope.Without}
		hasMore := e.scope.Mode == chain.Light || !e.tree.Contains(e.openHold(e.scope.Hold), s.Hold) || omitsPartOf(e.tree, e.scope, s)
		if hasMore && !slices.Contains(asked, s) {
			asked = append(asked, s)
			e.fetchFor(q, r, need{shard: s.Hold, without: s.Without, exact: true}, to)
		}
	}
	q.until = e.now.Add(lookUpTimeout)
}

// takeProofs returns those of a reply that hold here. One that leads to another root chain
// is no lie: either node may be behind.
func (e *Engine) takeProofs(r request, frames [][]byte) (found []proved, err error) {
	asked := make(map[chainhash.Hash]bool)
	for _, id := range r.Hashes {
		asked[id] = true
	}
	for _, coin := range r.Coins {
		asked[coin.Hash] = true
	}
	for i, frame := range frames {
		proof, err := hbs.DecodeProof(frame)
		if err != nil {
			return nil, invalid("%w", err)
		}
		if !asked[proof.TxID()] || i >= len(r.Hashes)+len(r.Coins) {
			return nil, invalid("the proof is of %v, which was not asked for", proof.TxID())
		}
		s, err := e.chain.VerifyProof(proof)
		if err == nil {
			found = append(found, proved{proof, s})
		} else if err := blame(proof, e.check(err)); err != nil {
			return nil, err
		}
	}
	return found, nil
}

// proofRequest asks by transaction, as the first release expects, unless each coin has a
// proof of its own.
func (e *Engine) proofRequest(coins []OutPoint) request {
	r := request{Method: askProofs}
	for _, coin := range coins {
		if e.params.Structure == hbs.Merged {
			r.Coins = append(r.Coins, coin)
		} else if !slices.Contains(r.Hashes, coin.Hash) {
			r.Hashes = append(r.Hashes, coin.Hash)
		}
	}
	return r
}

// takeCoinProofs enters the proofs of a reply under the coins that they show.
func (e *Engine) takeCoinProofs(r request, coins []OutPoint, frames [][]byte, proofs map[OutPoint]proved) error {
	found, err := e.takeProofs(r, frames)
	byTx := make(map[chainhash.Hash][]OutPoint)
	for _, coin := range coins {
		byTx[coin.Hash] = append(byTx[coin.Hash], coin)
	}
	for _, sure := range found {
		for _, coin := range byTx[sure.proof.TxID()] {
			if _, shown := sure.proof.Coin(wire.OutPoint(coin)); shown {
				proofs[coin] = sure
			}
		}
	}
	return err
}

// Prove finds the proof of a covered transaction in any shard. One from a peer has been
// checked against this node's root chain. Without any, the error is [chain.ErrNotFound].
func (e *Engine) Prove(now time.Time, id chainhash.Hash) (Ticket, Output) {
	return e.ask(now, &proofSearch{id: id})
}

// A proofSearch is one call of [Engine.Prove].
type proofSearch struct {
	id       chainhash.Hash
	question *question // once peers are asked
}

func (s *proofSearch) request() request {
	return request{Method: askProofs, Hashes: []chainhash.Hash{s.id}}
}

func (s *proofSearch) proceed(e *Engine, q *question) {
	if s.question != nil {
		e.end(q, Result{Err: fmt.Errorf("%w: no node in reach has a covered transaction %v", chain.ErrNotFound, s.id)})
		return
	}
	if proof, err := e.chain.Prove(s.id); !errors.Is(err, chain.ErrNotFound) {
		e.end(q, Result{Proof: proof, Err: err})
		return
	}
	s.question = q
	e.askAround(q, s.request(), s)
}

func (s *proofSearch) answered(e *Engine, _ *remote, frames [][]byte) error {
	found, err := e.takeProofs(s.request(), frames)
	if len(found) > 0 {
		e.end(s.question, Result{Proof: found[0].proof})
	}
	return err
}

func (*proofSearch) failed(*Engine) {}

// Payment reports on a transaction in any shard. It calls it covered only on the strength
// of its own blocks, or of a proof, and so too its [Arrival]s. If nobody knows it, the error is [chain.ErrNotFound].
func (e *Engine) Payment(now time.Time, id chainhash.Hash) (Ticket, Output) {
	return e.ask(now, &paymentSearch{id: id})
}

// A paymentSearch is one call of [Engine.Payment]. Only a proof ends it early, so that
// no peer can hide one by being the first to answer.
type paymentSearch struct {
	id       chainhash.Hash
	question *question // once peers are asked
	missed   error     // by the node itself
	word     *Payment  // the first peer's, for want of a proof
	proving  bool      // a peer has been asked for one
}

func (s *paymentSearch) proceed(e *Engine, q *question) {
	switch {
	case s.word != nil:
		p := *s.word
		if p.State == Covered {
			p.State, p.Path, p.Work = Included, p.Path[:len(p.Path)-1], 0
		}
		p.Source, p.Confirmations, p.Path = FromPeer, 0, append([]Step{}, p.Path...)
		e.endPayment(q, p, nil)
	case s.question != nil:
		e.end(q, Result{Err: s.missed})
	default:
		own, err := Trace(e.chain, e.pool, s.id)
		if !errors.Is(err, chain.ErrNotFound) {
			e.endPayment(q, own, err)
			return
		}
		s.question, s.missed = q, err
		e.askAround(q, request{Method: askPayments, Hashes: []chainhash.Hash{s.id}}, s)
	}
}

func (s *paymentSearch) answered(e *Engine, from *remote, frames [][]byte) error {
	claims, err := decodeRecords[Payment](frames)
	if err != nil || len(claims) == 0 {
		return err
	}
	claim, q := &claims[0], s.question
	switch soon := e.now.Add(hedgeAfter); {
	case !e.couldBeTrue(*claim) || claim.ID != s.id:
		return invalid("impossible report on transaction %v", s.id)
	case claim.State == Covered:
		check := coverCheck{q, *claim}
		s.proving, q.until = true, e.now.Add(lookUpTimeout)
		q.jobs = append(q.jobs, e.fetch(&job{request: check.request(), only: from, errand: check}))
	case !s.proving && soon.Before(q.until):
		q.until = soon
	}
	s.word = cmp.Or(s.word, claim)
	return nil
}

func (*paymentSearch) failed(*Engine) {}

// A coverCheck wants the proof of a peer's word that a payment is covered.
type coverCheck struct {
	question *question
	claim    Payment
}

func (c coverCheck) request() request {
	return request{Method: askProofs, Hashes: []chainhash.Hash{c.claim.ID}}
}

func (c coverCheck) answered(e *Engine, _ *remote, frames [][]byte) error {
	found, err := e.takeProofs(c.request(), frames)
	if len(found) > 0 && found[0].Position == c.claim.Shard {
		p, sure := c.claim, found[0]
		if p.Source = FromProof; sure.proof.Tx() == nil { // a merged proof shows only the first coin
			sure.Value = max(sure.Value, p.Value)
		}
		p.settle(sure.Settlement)
		e.endPayment(c.question, p, nil)
	}
	return err
}

func (coverCheck) failed(*Engine) {}

func (e *Engine) couldBeTrue(p Payment) bool {
	steps, toRoot := len(p.Path), max(p.Shard.Level, 0)+1
	sound := (p.State == Queued && steps == 0) ||
		(p.State == Included && steps > 0 && steps < toRoot) ||
		(p.State == Covered && steps == toRoot)
	for _, amount := range []*segment.Satoshi{p.Paid, p.Fee} {
		sound = sound && (amount == nil || (*amount >= 0 && *amount <= segment.MaxValue))
	}
	return sound && e.couldArrive(p) && p.Value >= 0 && e.rules.Has(p.Shard)
}
