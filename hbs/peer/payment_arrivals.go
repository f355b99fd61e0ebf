package peer

import (
	"errors"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// Departing is the state of an [Arrival] that its home is not known to have.
const Departing = "departing"

// An Arrival is the way home of a coin that a payment makes for another shard.
type Arrival struct {
	Output uint32          `json:"output"` // of the payment
	ID     chainhash.Hash  `json:"id"`     // of the transaction whose output 0 it becomes
	Home   shard.Position  `json:"home"`
	Value  segment.Satoshi `json:"value"`
	// State is [Departing], or that of the arrival as a payment, with its source.
	State  string `json:"state"`
	Source string `json:"source,omitempty"`
}

func (p *Payment) traceArrivals(c *chain.Chain, pool *mempool.Pool, tx *hbs.Tx) error {
	for _, coin := range tx.Coins() {
		if !coin.Departs {
			continue
		}
		arrival, err := c.Rules().NewArrival(p.Shard, coin)
		if err != nil {
			return err
		}
		a := Arrival{Output: coin.OutPoint.Index, ID: arrival.ID(), Home: c.Rules().Home(coin), Value: coin.Value}
		if err := a.trace(c, pool); err != nil {
			return err
		}
		p.Arrivals = append(p.Arrivals, a)
	}
	return nil
}

// trace sets the state by what a node knows itself.
func (a *Arrival) trace(c *chain.Chain, pool *mempool.Pool) error {
	if a.State, a.Source = Departing, ""; !c.Holds(a.Home) {
		return nil
	}
	a.Source = FromBlocks
	if queued, _ := pool.Tx(a.ID); queued != nil {
		a.State = Queued
		return nil
	}
	if arrived, err := c.Arrived(chain.Departure{Home: a.Home, Arrival: a.ID}); !arrived {
		return err
	}
	s, err := c.Settlement(a.ID)
	if a.State = Covered; err == nil && s.Confirmations == 0 { // or else it is pruned
		a.State = Included
	}
	if errors.Is(err, chain.ErrStorage) {
		return err
	}
	return nil
}

// record leaves out the arrivals that do not fit one.
func (p Payment) record() []byte {
	const most = 32
	for all, kept := p.Arrivals, min(len(p.Arrivals), most); ; kept-- {
		p.Arrivals, p.MoreArrivals = all[:kept], len(all)-kept
		if data := encode(p); len(data) <= maxRecord || kept == 0 {
			return data
		}
	}
}

func (e *Engine) couldArrive(p Payment) bool {
	for i, a := range p.Arrivals {
		inOrder := i == 0 || a.Output > p.Arrivals[i-1].Output // so that no coin counts twice
		if e.params.Spend != hbs.HomeShard || !inOrder || !e.tree.Has(a.Home) || a.Home == p.Shard || a.Value < 0 || a.Value > segment.MaxValue {
			return false
		}
	}
	return p.MoreArrivals >= 0
}

// endPayment gives a report, once the homes of its coins have been asked about them.
func (e *Engine) endPayment(q *question, p Payment, err error) {
	if err != nil || len(p.Arrivals) == 0 {
		e.end(q, Result{Payment: p, Err: err})
		return
	}
	e.callOff(q.jobs...)
	s, byHome := &arrivalSearch{p}, make(map[shard.Position][]*Arrival)
	for i := range p.Arrivals {
		a := &p.Arrivals[i]
		if err := a.trace(e.chain, e.pool); err != nil {
			e.end(q, Result{Err: err})
			return
		}
		if a.State != Departing && !s.isHeld(e, *a) {
			a.State = Departing // a peer has named another coin of a held shard
		}
		if a.Source == "" && p.State == Covered {
			byHome[a.Home] = append(byHome[a.Home], a)
		}
	}
	q.inquiry, q.jobs, q.until = s, nil, e.now.Add(lookUpTimeout)
	for _, home := range sortedShards(byHome) {
		for arrivals := range slices.Chunk(byHome[home], maxAsked) {
			for _, m := range []method{askPayments, askProofs} {
				h := homeQuery{s, arrivals, request{Method: m}}
				for _, a := range arrivals {
					h.request.Hashes = append(h.request.Hashes, a.ID)
				}
				e.fetchFor(q, h.request, need{shard: home}, h)
			}
		}
	}
}

// An arrivalSearch is the last stage of [Engine.Payment].
type arrivalSearch struct{ payment Payment }

func (s *arrivalSearch) proceed(e *Engine, q *question) { e.end(q, Result{Payment: s.payment}) }

// A homeQuery asks the holders of one home for their word on some arrivals, or for proofs.
type homeQuery struct {
	*arrivalSearch
	arrivals []*Arrival
	request  request
}

func (h homeQuery) answered(e *Engine, _ *remote, frames [][]byte) error {
	if h.request.Method == askProofs {
		found, err := e.takeProofs(h.request, frames)
		for _, a := range h.arrivals {
			if slices.ContainsFunc(found, func(sure proved) bool { return h.shows(e, sure, *a) }) {
				a.State, a.Source = Covered, FromProof
			}
		}
		return err
	}
	claims, err := decodeRecords[Payment](frames)
	for _, a := range h.arrivals {
		if i := slices.IndexFunc(claims, func(p Payment) bool { return p.ID == a.ID }); i >= 0 && a.Source != FromProof {
			if a.State, a.Source = Included, FromPeer; claims[i].State == Queued {
				a.State = Queued
			}
		}
	}
	return err
}

func (s *arrivalSearch) shows(e *Engine, sure proved, a Arrival) bool {
	coin, ok := sure.proof.Coin(wire.OutPoint{Hash: a.ID})
	return ok && sure.Position == a.Home && s.bearsOut(e, coin, a)
}

func (s *arrivalSearch) isHeld(e *Engine, a Arrival) bool {
	coin, ok := input(e.chain, e.pool, wire.OutPoint{Hash: a.ID}, nil)
	return ok && s.bearsOut(e, coin, a)
}

// bearsOut reports whether the coin of an arrival has all that is said of it. Its ID commits
// to the payment's output, so no other coin can be passed off for it.
func (s *arrivalSearch) bearsOut(e *Engine, coin hbs.Coin, a Arrival) bool {
	if coin.Departs || e.rules.Home(coin) != a.Home || coin.Value != a.Value {
		return false
	}
	coin.OutPoint, coin.Departs = wire.OutPoint{Hash: s.payment.ID, Index: a.Output}, true
	want, err := e.rules.NewArrival(s.payment.Shard, coin)
	return err == nil && want.ID() == a.ID
}

func (homeQuery) failed(*Engine) {}
