package chain

import (
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/blockdb"
	"github.com/hbslib/go-hbs/hbs/chain/internal/coins"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/shard"
)

// A scheme is how blocks come by the coins of earlier ones, which is all in which
// a chain treats the merged structure and the home-shard rule differently.
type scheme interface {
	// history returns the past of a block that sees some stored blocks, the last of
	// its own shard being tip.
	history(blocks blockdb.Past, tip *index.Node) coins.History
	// peaks returns what the block after tip needs to extend the logs.
	peaks(tip *index.Node) (hbs.Peaks, error)
	// records returns what is stored of a block besides its body and indexes.
	records(n *index.Node, b *hbs.Block, before hbs.Peaks) []store.Pair

	// prove returns the proof of a coin or its transaction, which the best root chain covers.
	prove(outpoint wire.OutPoint, maker blockdb.Location) (*hbs.Proof, error)
	// equip returns tx with what each input needs for a coin that a ledger's own shard has made.
	equip(l *ledger, tx *hbs.Tx, room int) (*hbs.Tx, error)
	// attach returns tx with the proofs that the best chains give it of coins from other shards than p.
	attach(tx *hbs.Tx, p shard.Position, limit int) (*hbs.Tx, error)
	// opening returns the transaction with which a draft starts, or nil.
	opening(n *index.Node) (*hbs.Tx, error)
}

func (c *Chain) newScheme() scheme {
	switch {
	case c.params.Spend == hbs.HomeShard:
		return byHomes{byLogs{c}}
	case c.params.Structure == hbs.Merged:
		return byLogs{c}
	}
	return byBlocks{c}
}

// byBlocks is the scheme of the paper's structures: a holder looks coins up, and
// other shards get the whole transaction and a path through its block.
type byBlocks struct{ *Chain }

func (byBlocks) history(blocks blockdb.Past, _ *index.Node) coins.History { return blocks }

func (byBlocks) peaks(*index.Node) (hbs.Peaks, error) { return hbs.Peaks{}, nil }

func (byBlocks) records(*index.Node, *hbs.Block, hbs.Peaks) []store.Pair { return nil }

func (byBlocks) equip(_ *ledger, tx *hbs.Tx, _ int) (*hbs.Tx, error) { return tx, nil }

func (c byBlocks) attach(tx *hbs.Tx, p shard.Position, limit int) (*hbs.Tx, error) {
	return c.attachProofs(tx, p, limit)
}

func (byBlocks) opening(*index.Node) (*hbs.Tx, error) { return nil, nil }

func (c byBlocks) prove(outpoint wire.OutPoint, maker blockdb.Location) (*hbs.Proof, error) {
	b, err := c.blocks.BlockWith(outpoint.Hash, maker)
	if err != nil {
		return nil, err
	}
	var covers []hbs.Cover
	for n := maker.Block; !n.Track.IsTrunk(); {
		parent, child := n.Track.Parent.Tip().FirstCovering(n), n.Track.Index
		cover := hbs.Cover{Parent: parent.Header}
		for _, named := range parent.Child(child).Since(parent.Own().Child(child)) {
			cover.Run = append(cover.Run, named.Hash)
		}
		covers, n = append(covers, cover), parent
	}
	return hbs.NewProof(b, maker.Index, covers)
}
