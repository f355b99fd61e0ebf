package hbs

import (
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/reward"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// NewArrival returns the transaction by which a coin that has departed from one shard
// comes to its home. It has no key and no freedom, so its ID is known from the departure.
// To be valid it needs the coin's proof; see [Tx.WithProofs].
func (r *Rules) NewArrival(source shard.Position, departed Coin) (*Tx, error) {
	home := r.Home(departed)
	switch {
	case r.params.Spend != HomeShard:
		return nil, ErrArrival.with("only the home-shard rule has them")
	case !departed.Departs || departed.Coinbase || home == source:
		return nil, ErrArrival.with("%v does not leave shard %v", departed.OutPoint, source)
	case len(departed.Script) > MaxDepartingScript || isData(departed.Script):
		return nil, ErrArrival.with("no payment can have made %v", departed.OutPoint)
	}
	return newKeyless(&stamp{ShardMarker: r.marker(home), kind: kindArrival, source: source}, departed.OutPoint,
		wire.NewTxOut(int64(departed.Value), departed.Script))
}

// Arrival reports whether tx claims to be one, and from which shard. Its input names
// the coin that departed there.
func (tx *Tx) Arrival() (source shard.Position, ok bool) {
	if !tx.is(kindArrival) {
		return shard.Position{}, false
	}
	return tx.stamp.source, true
}

// Keyless reports whether tx is an arrival or a payout. Its input spends nothing, and
// has the proof that justifies it.
func (tx *Tx) Keyless() bool { return tx.is(kindArrival) || tx.is(kindPayout) }

func (tx *Tx) is(k kind) bool { return tx != nil && tx.stamp != nil && tx.stamp.kind == k }

func newKeyless(s *stamp, named wire.OutPoint, outputs ...*wire.TxOut) (*Tx, error) {
	marker, err := s.output()
	if err != nil {
		return nil, err
	}
	return NewTx(&wire.MsgTx{Version: 2, TxIn: []*wire.TxIn{wire.NewTxIn(&named, nil, nil)}, TxOut: append(outputs, marker)})
}

// Toll returns the fair toll of a coin with a script that is to arrive at a level. The
// proof is most of an arrival's bytes, and pays the tariff's least rate.
func (r *Round) Toll(level int, script []byte) segment.Satoshi {
	const withoutScript, proofStart, proofStep = 90, 900, 100
	fee := func(rate reward.Rate, size int) segment.Satoshi { return rate.Fee(segment.Bytes(size)) }
	return fee(r.FeeRate(level), withoutScript+len(script)) + fee(r.rules.params.Tariff.Minimum, proofStart+proofStep*r.Levels())
}
