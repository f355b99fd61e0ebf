package peer

import (
	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/internal/merklelog"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// A Sighting says that a block of another shard has a coin for this one, long before the coin
// can arrive. It is no payment. Unless the node holds the source too, all that is checked is
// that a recent header with that shard's work logs the coin, and deep in a tree that is cheap
// to forge. The payee is paid once the transaction Arrival has settled at Home.
type Sighting struct {
	Arrival  chainhash.Hash
	Home     shard.Position
	Script   []byte
	Value    segment.Satoshi
	Departed wire.OutPoint // the payer's output
	Source   shard.Position
	Block    chainhash.Hash // of the source
}

// sightingRounds is how many root blocks a sighting lasts, from the anchor of its block.
const sightingRounds = 12

// A notice is a sighting with its evidence.
type notice struct {
	Sighting
	header  *hbs.Header
	opening hbs.Opening
	anchor  int64 // its height
	bytes   int   // once encoded
}

// newNotice checks all but the header. Its errors are the sender's fault, and it returns nil
// for one that is of no use here.
func (e *Engine) newNotice(h *hbs.Header, o hbs.Opening) (*notice, error) {
	if h.Merged == nil || !e.tree.Has(h.Position) || !e.tree.Has(e.rules.Home(o.Coin)) || !o.Opens(h.Merged.Logs) {
		return nil, invalid("a notice of a coin that its header does not log")
	}
	arrival, err := e.rules.NewArrival(h.Position, o.Coin)
	if err != nil {
		return nil, invalid("%w", err)
	}
	coin := o.Coin
	n := &notice{header: h, opening: o, Sighting: Sighting{
		arrival.ID(), e.rules.Home(coin), coin.Script, coin.Value, coin.OutPoint, h.Position, h.Hash(),
	}}
	n.bytes = len(n.appendTo(nil))
	// A coin whose toll is too low would never come.
	anchor, known := e.chain.Standing(h.Anchor)
	if !known || !anchor.Round.Mines(n.Home) || coin.Toll < anchor.Round.Toll(coin.Home, coin.Script) {
		return nil, nil
	}
	if n.anchor = anchor.Round.Height() - 1; e.isOutdated(n) {
		return nil, nil
	}
	return n, nil
}

func (e *Engine) isOutdated(n *notice) bool {
	return e.chain.Round().Height()-n.anchor > sightingRounds
}

func (n *notice) appendTo(data []byte) []byte {
	header, _ := n.header.Encode() // it is stored, or was decoded
	data = codec.AppendUvarints(codec.AppendSized(data, header), uint64(n.opening.Place))
	return codec.AppendHashes(codec.AppendSized(data, hbs.CoinLog.Entry(n.opening.Coin)), n.opening.Path)
}

// readNotice is newNotice for a peer's, whose work it checks.
func (e *Engine) readNotice(r *codec.Reader) (*notice, error) {
	header, place := r.Sized(hbs.MaxHeaderBytes), r.Uvarint(merklelog.MaxSize)
	entry, path := r.Sized(maxHoming), r.Hashes(merklelog.MaxDepth)
	if err := r.Close(); err != nil {
		return nil, invalid("notice: %w", err)
	}
	coin, err := hbs.CoinLog.Coin(entry)
	if err != nil {
		return nil, invalid("%w", err)
	}
	h, err := hbs.DecodeHeader(header)
	if err == nil {
		err = h.CheckCommitment()
	}
	if err == nil && !e.config.Chain.AssumeWork {
		err = h.CheckWork()
	}
	if err != nil {
		return nil, invalid("%w", err)
	}
	n, err := e.newNotice(h, hbs.Opening{Log: hbs.CoinLog, Place: int64(place), Coin: coin, Path: path})
	if n == nil || !e.chain.Worked(h) {
		return nil, err
	}
	return n, nil
}

// Sightings returns the latest ones for held shards, oldest first, whose arrival no best block
// has. Each has been in an [Output], as a change. They are not stored, and any may be missing.
func (e *Engine) Sightings() (sightings []Sighting) {
	for _, n := range e.notices.kept {
		if e.isPending(n) && e.notices.byArrival[n.Arrival] == n {
			sightings = append(sightings, n.Sighting)
		}
	}
	return sightings
}

func (e *Engine) isPending(n *notice) bool {
	if e.isOutdated(n) || (e.chain.Holds(n.Source) && !e.chain.IsBest(n.Block)) {
		return false
	}
	arrived, err := e.chain.Arrived(chain.Departure{Home: n.Home, Arrival: n.Arrival})
	return e.check(err) == nil && !arrived
}
