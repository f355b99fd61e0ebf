package snapshot

import (
	"fmt"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/blockdb"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/internal/codec"
)

// Serve returns a piece of a shard that the chain has.
func (c *Source) Serve(r Request) ([]byte, error) {
	top := c.Index.Get(r.Root)
	switch {
	case top == nil || !top.Track.IsTrunk() || !top.IsBest():
		return nil, fmt.Errorf("%w: %v", blockdb.ErrNotFound, r)
	case !top.Extends(c.Index.Horizon()):
		return nil, fmt.Errorf("%w: %v", index.ErrPruned, r)
	}
	switch tip := top.Covered(c.Index.Track(r.Position)); {
	case tip == nil:
	case r.Part == partHeader:
		return tip.Header.Encode()
	case r.Part == partRewards:
		peaks, err := c.Blocks.Hashes(tip, hbs.RewardLog).Peaks(tip.Logs()[hbs.RewardLog].Size)
		return codec.AppendHashes(nil, peaks), err
	case r.Part == partUnpaid:
		return c.serveUnpaid(r, tip)
	case r.Part == partOutlines:
		if r.From >= 1 && r.From <= int64(top.Depth) {
			return c.serveOutlines(r, top)
		}
	case r.From < tip.Logs()[r.Part].Size:
		return c.serveEntries(tip, hbs.Log(r.Part), r.From)
	}
	return nil, fmt.Errorf("%w: %v", blockdb.ErrNotFound, r)
}

func (c *Source) serveOutlines(r Request, top *index.Node) (piece []byte, err error) {
	for _, n := range c.Index.Trunk()[r.From : lastOutline(int(r.From), top)+1] {
		o, err := c.Blocks.Outline(r.Position, n)
		if err != nil {
			return nil, err
		}
		if piece = codec.AppendBool(piece, o != nil); o != nil {
			piece = codec.AppendSized(piece, o.Encode())
		}
	}
	return piece, nil
}

func (c *Source) serveEntries(tip *index.Node, log hbs.Log, from int64) (piece []byte, err error) {
	end := from
	err = c.Blocks.Walk(tip, log, from, func(coin hbs.Coin) bool {
		piece, end = codec.AppendSized(piece, log.Entry(coin)), end+1
		return end-from < pieceEntries && len(piece) < pieceBytes
	})
	var path []chainhash.Hash
	if err == nil {
		path, err = c.Blocks.Hashes(tip, log).PrefixPath(tip.Logs()[log].Size, end)
	}
	if err != nil {
		return nil, err
	}
	return codec.AppendHashes(piece, path), nil
}
