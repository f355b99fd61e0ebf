package hbs

import (
	"bytes"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/internal/merklelog"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// Limits of a coin for another shard, so that its arrival fits in a block there.
const (
	MaxDepartingScript = 256
	MaxToll            = maxReward / 2
)

// A NetworkID is the start of a network's genesis hash; see [Rules.Network].
type NetworkID [8]byte

// A ShardMarker is the [Marker] of the [HomeShard] rule, where every payment has one.
// A signature that covers it is good in one shard of one network.
type ShardMarker struct {
	Network NetworkID
	// Position is the shard whose coins the transaction spends, and which mines it.
	Position shard.Position
	// Homes has that of each output before the marker. An output that is no coin
	// has Position, as does a coin that stays.
	Homes []Home
}

// A Home is the shard in which a coin will be spent.
type Home struct {
	shard.Position
	// Toll is the fee of its arrival there. The inputs pay it beside the output's value, so
	// that a signature over that output alone still secures all of it. It is zero for a coin
	// that stays in the shard that makes it.
	Toll segment.Satoshi
}

// Output returns the marker as an output, to be added last before signing.
func (m ShardMarker) Output() (*wire.TxOut, error) { return (&stamp{ShardMarker: m}).output() }

// A kind is what a transaction does under the home-shard rule.
type kind uint64

const (
	kindPayment kind = iota
	kindArrival
	kindPayout
	kindCoinbase
)

// A stamp is a marker of version 3. Only that of a payment lists homes: all else stays.
type stamp struct {
	ShardMarker
	kind     kind
	source   shard.Position // of an arrival
	from, to int64          // the places that a payout pays
}

func (s *stamp) home(output int) Home {
	if s.kind != kindPayment {
		return Home{Position: s.Position}
	}
	return s.Homes[output]
}

func (s *stamp) output() (*wire.TxOut, error) {
	if !inSomeTree(s.Position) || !inSomeTree(s.source) {
		return nil, ErrMarker.with("it names a shard that is in no tree")
	}
	data := appendPosition(append(codec.AppendUvarints([]byte(magic), homeVersion, uint64(s.kind)), s.Network[:]...), s.Position)
	switch s.kind {
	case kindArrival:
		data = appendPosition(data, s.source)
	case kindPayout:
		data = codec.AppendUvarints(data, uint64(s.from), uint64(s.to-s.from))
	case kindPayment, kindCoinbase:
	}
	for i, home := range s.Homes {
		switch stays := home.Position == s.Position; {
		case !inSomeTree(home.Position):
			return nil, ErrMarker.with("output %d is at home in %v, which is in no tree", i, home.Position)
		case home.Toll < 0 || home.Toll > MaxToll || (stays && home.Toll != 0):
			return nil, ErrMarker.with("output %d has a toll of %d satoshis, want at most %d, and none if it stays", i, home.Toll, MaxToll)
		case stays:
			data = append(data, 0)
		default:
			data = codec.AppendUvarints(data, uint64(home.Level+1), uint64(home.Index), uint64(home.Toll))
		}
	}
	return markerOutput(data)
}

// Tolls returns what tx pays for the arrivals of its coins, beside its outputs and its fee.
func (tx *Tx) Tolls() (sum segment.Satoshi) {
	if tx.is(kindPayment) {
		for _, home := range tx.stamp.Homes {
			sum += home.Toll
		}
	}
	return sum
}

// readStamp takes what follows the version in the last of some outputs.
func readStamp(data []byte, outputs []*wire.TxOut) (*stamp, error) {
	r, outputs := codec.NewReader(data), outputs[:len(outputs)-1]
	s := &stamp{kind: kind(r.Uvarint(uint64(kindCoinbase)))}
	r.Fill(s.Network[:])
	switch s.Position = readPosition(r); s.kind {
	case kindArrival:
		s.source = readPosition(r)
	case kindPayout:
		s.from = int64(r.Uvarint(merklelog.MaxSize))
		s.to = s.from + int64(r.Uvarint(MaxPayoutRewards))
	case kindPayment:
		for i := 0; i < len(outputs) && r.Err() == nil; i++ {
			s.Homes = append(s.Homes, readHome(r, s.Position, outputs[i]))
		}
	case kindCoinbase:
	}
	if err := r.Close(); err != nil {
		return nil, ErrMarker.with("%w", err)
	}
	return s, nil
}

func readHome(r *codec.Reader, here shard.Position, out *wire.TxOut) Home {
	level := int(r.Uvarint(shard.MaxLevels)) - 1
	if level < 0 {
		return Home{Position: here}
	}
	if len(out.PkScript) > MaxDepartingScript || isData(out.PkScript) {
		r.Failf("an output that leaves must be a coin, with a script of at most %d bytes", MaxDepartingScript)
	}
	return Home{shard.Position{Level: level, Index: int(r.Uvarint(shard.MaxLeaves - 1))}, segment.Satoshi(r.Uvarint(uint64(MaxToll)))}
}

// isData reports whether an output with this script is no coin.
func isData(script []byte) bool { return bytes.HasPrefix(script, []byte{opReturn}) }

func inSomeTree(p shard.Position) bool {
	return p.Level >= 0 && p.Level < shard.MaxLevels && p.Index >= 0 && p.Index < shard.MaxLeaves
}

func appendPosition(b []byte, p shard.Position) []byte {
	return codec.AppendUvarints(b, uint64(p.Level), uint64(p.Index))
}

func readPosition(r *codec.Reader) shard.Position {
	return shard.Position{Level: int(r.Uvarint(shard.MaxLevels - 1)), Index: int(r.Uvarint(shard.MaxLeaves - 1))}
}
