package chain

import (
	"fmt"
	"iter"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// A Departure is a coin that one shard has made for another, under the home-shard rule,
// and that a root block covers. It names the coin without its proof.
type Departure struct {
	Source shard.Position `json:"source"`
	Place  int64          `json:"place"` // in the source's log of coins
	Home   shard.Position `json:"home"`
	// Arrival is the ID of the transaction that brings it home, where it is output 0.
	Arrival chainhash.Hash `json:"arrival"`
}

// Departures yields those of held shards that are due to be offered to their homes, now that
// the root chain has grown from the round of a height: each whose age has become 0, 1, 2, 4 …
// root blocks. It goes back at most six rounds, leaves out coins whose toll is too low, and
// stops at the first error.
//
// Nobody confirms an arrival, since an answer can be forged and a home can reorganise. So a
// coin is offered for ever, at ever longer intervals, and nothing need be remembered.
//
// It serves the engine: a program that runs a ledger's Node need not call it.
func (c *Chain) Departures(since int64) iter.Seq2[Departure, error] {
	const mostRounds = 6
	return func(yield func(Departure, error) bool) {
		if c.params.Spend != hbs.HomeShard {
			return
		}
		tip, rounds := c.index.Tip().Depth, int(min(max(c.Round().Height()-since, 0), mostRounds))
		var due [][2]int // the depths of root blocks: after the first, up to the second
		for age, done := 0, tip; age < tip; age = max(1, 2*age) {
			from, to := max(0, tip-age-rounds), min(done, tip-age)
			if done = min(done, from); from < to {
				due = append(due, [2]int{from, to})
			}
		}
		for t := range c.index.Tracks() {
			for _, depths := range due {
				if c.Holds(t.Position) && !c.departures(t.Position, depths[0], depths[1], yield) {
					return
				}
			}
		}
	}
}

// departures yields those that a later root block covers and an earlier one does not.
func (c *Chain) departures(p shard.Position, earlier, later int, yield func(Departure, error) bool) (more bool) {
	var places [2]int64
	var err error
	for i, depth := range []int{earlier, later} {
		if places[i], err = c.blocks.CoinsCovered(p, c.index.Trunk()[depth]); err != nil {
			yield(Departure{}, err)
			return false
		}
	}
	place, more := places[0], true
	if place < places[1] {
		err = c.blocks.Walk(c.index.Track(p).Tip(), hbs.CoinLog, place, func(coin hbs.Coin) bool {
			if coin.Departs && coin.Toll >= c.leastToll(earlier+1, coin.Home, coin.Script) {
				// What a snapshot has was never checked, and may have no arrival.
				if arrival, err := c.rules.NewArrival(p, coin); err == nil {
					more = yield(Departure{p, place, c.rules.Home(coin), arrival.ID()}, nil)
				}
			}
			place++
			return more && place < places[1]
		})
	}
	if err != nil {
		yield(Departure{}, err)
	}
	return more && err == nil
}

// LeastToll returns the fee for which a mempool takes an arrival that has its proof.
//
// It serves the engine: a program that runs a ledger's Node need not call it.
func (c *Chain) LeastToll(arrival *hbs.Tx) segment.Satoshi {
	depth := c.index.Tip().Depth
	if _, ok := arrival.Arrival(); !ok {
		return 0
	}
	if proof := arrival.Proof(0); proof != nil {
		if covering := c.index.Get(proof.Root()); covering != nil && covering.Track.IsTrunk() && covering.IsBest() {
			depth = covering.Depth
		}
	}
	level, _ := arrival.Level()
	return c.leastToll(depth, level, arrival.Msg().TxOut[0].PkScript)
}

// leastToll returns what is enough for a coin that the best root block at a depth covers: what
// was fair then, or in the window before. Tolls change when a level opens, which no payer can foresee.
// Where windows are short it goes back several, since a deep block may wait many rounds for its cover.
func (c *Chain) leastToll(depth, level int, script []byte) segment.Satoshi {
	const leastRounds = 64
	roots, window := c.index.Trunk(), c.params.Policy.Window
	least := roots[depth].LikeRound().Toll(level, script)
	for back := 0; back < leastRounds && back < depth; back += window {
		least = min(least, roots[max(0, depth-back-window)].LikeRound().Toll(level, script))
	}
	return least
}

// Arrived reports whether the best chain of a departure's home has its arrival. It needs
// only those two fields, and gives [ErrNotHeld] unless that shard is held.
//
// It serves the engine: a program that runs a ledger's Node need not call it.
func (c *Chain) Arrived(d Departure) (bool, error) {
	if !c.Holds(d.Home) {
		return false, fmt.Errorf("%w: %v", ErrNotHeld, d.Home)
	}
	return c.holderAt(d.Home).Made(wire.OutPoint{Hash: d.Arrival})
}

// Arrival returns that of a departure from a held shard, with its proof. It gives
// [ErrNotFound] if the best chain has no such departure.
func (c *Chain) Arrival(d Departure) (*hbs.Tx, error) {
	if !c.Holds(d.Source) {
		return nil, fmt.Errorf("%w: %v", ErrNotHeld, d.Source)
	}
	if c.params.Spend == hbs.HomeShard && d.Place >= 0 {
		if tip := c.index.Track(d.Source).Tip(); d.Place < tip.Logs()[hbs.CoinLog].Size {
			coin, err := c.blocks.EntryAt(tip, hbs.CoinLog, d.Place)
			if err != nil {
				return nil, err
			}
			if arrival, err := c.rules.NewArrival(d.Source, coin); err == nil && arrival.ID() == d.Arrival {
				return c.withProofOf(arrival, d.Source, coin, d.Place)
			}
		}
	}
	return nil, fmt.Errorf("%w: no coin at place %d of shard %v has the arrival %v", ErrNotFound, d.Place, d.Source, d.Arrival)
}

// withProofOf gives an arrival the proof of its coin, at a place in a held shard's best log.
func (c *Chain) withProofOf(arrival *hbs.Tx, p shard.Position, coin hbs.Coin, place int64) (*hbs.Tx, error) {
	roots, tip := c.index.Trunk(), c.index.Track(p).Tip()
	first, err := c.blocks.FirstCovering(roots, p, place)
	switch {
	case err != nil:
		return nil, err
	case first == len(roots):
		return nil, fmt.Errorf("%w: place %d of shard %v", ErrNotCovered, place, p)
	}
	proof, err := c.blocks.Prove(tip, roots[first], hbs.Opening{Log: hbs.CoinLog, Place: place, Coin: coin})
	if err != nil {
		return nil, err
	}
	return arrival.WithProofs(proof)
}
