package chain

import (
	"fmt"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/internal/codec"
)

// Serve returns a piece of a snapshot, for a peer's [Joiner.Add]. It gives [ErrNotHeld]
// for a shard outside its scope, [ErrPruned] for a root block before the horizon,
// and [ErrNotFound] for one that is not best or a piece that does not exist.
func (c *Chain) Serve(r Request) ([]byte, error) {
	top := c.index.Get(r.root)
	switch {
	case c.params.Structure != hbs.Merged:
		return nil, fmt.Errorf("%w: only the merged structure has snapshots", hbs.ErrParams)
	case !c.rules.Has(r.position) || !r.ServedBy(c.params.Tree, c.config.Scope):
		return nil, fmt.Errorf("%w: %v", ErrNotHeld, r.position)
	case top == nil || !top.Track.IsTrunk() || !top.IsBest():
		return nil, fmt.Errorf("%w: %v", ErrNotFound, r)
	case !top.Extends(c.index.Horizon()):
		return nil, fmt.Errorf("%w: %v", ErrPruned, r)
	}
	switch tip := top.Covered(c.index.Track(r.position)); {
	case tip == nil:
	case r.part == partHeader:
		return tip.Header.Encode()
	case r.part == partRewards:
		peaks, err := c.blocks.Hashes(tip, hbs.RewardLog).Peaks(tip.Logs()[hbs.RewardLog].Size)
		return codec.AppendHashes(nil, peaks), err
	case r.part == partUnpaid:
		return c.serveUnpaid(r, tip)
	case r.part == partOutlines:
		if r.from >= 1 && r.from <= int64(top.Depth) {
			return c.serveOutlines(r, top)
		}
	case r.from < tip.Logs()[r.part].Size:
		return byLogs{c}.serveEntries(tip, hbs.Log(r.part), r.from)
	}
	return nil, fmt.Errorf("%w: %v", ErrNotFound, r)
}

func (c *Chain) serveOutlines(r Request, top *index.Node) (piece []byte, err error) {
	for _, n := range c.index.Trunk()[r.from : lastOutline(int(r.from), top)+1] {
		o, err := c.blocks.Outline(r.position, n)
		if err != nil {
			return nil, err
		}
		if piece = codec.AppendBool(piece, o != nil); o != nil {
			piece = codec.AppendSized(piece, o.Encode())
		}
	}
	return piece, nil
}

func (c byLogs) serveEntries(tip *index.Node, log hbs.Log, from int64) (piece []byte, err error) {
	end := from
	err = c.blocks.Walk(tip, log, from, func(coin hbs.Coin) bool {
		piece, end = codec.AppendSized(piece, log.Entry(coin)), end+1
		return end-from < pieceEntries && len(piece) < pieceBytes
	})
	var path []chainhash.Hash
	if err == nil {
		path, err = c.blocks.Hashes(tip, log).PrefixPath(tip.Logs()[log].Size, end)
	}
	if err != nil {
		return nil, err
	}
	return codec.AppendHashes(piece, path), nil
}
