package chain

import (
	"encoding/binary"
	"errors"
	"slices"
	"sort"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/coins"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/hbs/chain/internal/store"
	"github.com/hbslib/go-hbs/internal/codec"
	"github.com/hbslib/go-hbs/shard"
)

func outlineKey(p shard.Position, depth int) []byte {
	return binary.BigEndian.AppendUint64(store.KeyOutline.Shard(p), uint64(depth))
}

// outline returns that of the last block of a held shard that a best root block
// covers, or nil if there is none.
func (c *Chain) outline(p shard.Position, top *index.Node) (o *hbs.Outline, err error) {
	if p == root || !top.IsPruned() {
		if h := top.Covered(c.index.Track(p)).HeaderOrNil(); h != nil {
			outline := h.Outline()
			return &outline, nil
		}
		return nil, nil
	}
	_, err = c.store.ReadIfAny(outlineKey(p, top.Depth), func(r *codec.Reader) {
		var err error
		if o, err = hbs.DecodeOutline(r.Bytes(len(r.Rest()))); err != nil {
			r.Failf("%w", err)
		}
	})
	return o, err
}

// rootOf returns the first root block that covers an old coin.
func (c *Chain) rootOf(old *oldCoin) (_ *index.Node, failed error) {
	roots := c.index.Trunk()[:c.index.Horizon().Length()]
	return roots[sort.Search(len(roots)-1, func(depth int) bool {
		size, err := c.coinsCovered(old.track.Position, roots[depth])
		if err != nil {
			failed = err
		}
		return size > old.place
	})], failed
}

// proveOld gives the proof that the coin had before its block was pruned.
func (c *Chain) proveOld(old *oldCoin) (*hbs.Proof, error) {
	top, err := c.rootOf(old)
	if err != nil {
		return nil, err
	}
	var up []hbs.Outline
	for _, p := range slices.Backward(c.params.Tree.Branch(old.track.Position)) {
		o, err := c.outline(p, top)
		if err != nil {
			return nil, err
		}
		if o == nil {
			return nil, store.Damaged(outlineKey(p, top.Depth), errors.New("it is missing"))
		}
		up = append(up, *o)
	}
	path, err := c.archive(old.track, hbs.CoinLog).hashes().Path(up[0].Logs[hbs.CoinLog].Size, old.place)
	if err != nil {
		return nil, err
	}
	proof, err := hbs.NewCoinProof(hbs.Opening{Log: hbs.CoinLog, Place: old.place, Coin: old.Coin, Path: path}, up)
	if err != nil {
		return nil, store.Damaged(outlineKey(old.track.Position, top.Depth), err)
	}
	return proof, nil
}

// oldAtHome is [scheme.atHome] for an old coin.
func (c *Chain) oldAtHome(tx *hbs.Tx, input int, old *oldCoin) (*hbs.Proof, error) {
	if coins.RelativeLock(tx.Msg().Version, tx.Msg().TxIn[input].Sequence) > 0 {
		return c.proveOld(old)
	}
	return hbs.Cite(old.Coin, old.place)
}

// oldPath is [Chain.Path] for the transaction of an old coin.
func (c *Chain) oldPath(old *oldCoin) (path []Ref, err error) {
	top, err := c.rootOf(old)
	if err != nil {
		return nil, err
	}
	for t := old.track; !t.IsTrunk(); t = t.Parent {
		path = append(path, Ref{Position: t.Position})
	}
	return append(path, refOf(top)), nil
}
