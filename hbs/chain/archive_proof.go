package chain

import (
	"errors"
	"slices"
	"sort"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain/internal/archive"
	"github.com/hbslib/go-hbs/hbs/chain/internal/coins"
	"github.com/hbslib/go-hbs/hbs/chain/internal/index"
	"github.com/hbslib/go-hbs/shard"
)

// outline returns that of the last block of a held shard that a best root block
// covers, or nil if there is none.
func (c *Chain) outline(p shard.Position, top *index.Node) (*hbs.Outline, error) {
	if p == root || !top.IsPruned() {
		if h := top.Covered(c.index.Track(p)).HeaderOrNil(); h != nil {
			outline := h.Outline()
			return &outline, nil
		}
		return nil, nil
	}
	return c.archives.Outline(p, top.Depth)
}

// rootOf returns the first root block that covers an old coin.
func (c *Chain) rootOf(old *archive.Coin) (_ *index.Node, failed error) {
	roots := c.index.Trunk()[:c.index.Horizon().Length()]
	return roots[sort.Search(len(roots)-1, func(depth int) bool {
		size, err := c.coinsCovered(old.Position, roots[depth])
		if err != nil {
			failed = err
		}
		return size > old.Place
	})], failed
}

// proveOld gives the proof that the coin had before its block was pruned.
func (c *Chain) proveOld(old *archive.Coin) (*hbs.Proof, error) {
	top, err := c.rootOf(old)
	if err != nil {
		return nil, err
	}
	var up []hbs.Outline
	for _, p := range slices.Backward(c.params.Tree.Branch(old.Position)) {
		o, err := c.outline(p, top)
		if err != nil {
			return nil, err
		}
		if o == nil {
			return nil, archive.DamagedOutline(p, top.Depth, errors.New("it is missing"))
		}
		up = append(up, *o)
	}
	path, err := c.archiveOf(c.index.Track(old.Position), hbs.CoinLog).Hashes().Path(up[0].Logs[hbs.CoinLog].Size, old.Place)
	if err != nil {
		return nil, err
	}
	proof, err := hbs.NewCoinProof(hbs.Opening{Log: hbs.CoinLog, Place: old.Place, Coin: old.Coin, Path: path}, up)
	if err != nil {
		return nil, archive.DamagedOutline(old.Position, top.Depth, err)
	}
	return proof, nil
}

// oldAtHome is [scheme.atHome] for an old coin.
func (c *Chain) oldAtHome(tx *hbs.Tx, input int, old *archive.Coin) (*hbs.Proof, error) {
	if coins.RelativeLock(tx.Msg().Version, tx.Msg().TxIn[input].Sequence) > 0 {
		return c.proveOld(old)
	}
	return hbs.Cite(old.Coin, old.Place)
}

// oldPath is [Chain.Path] for the transaction of an old coin.
func (c *Chain) oldPath(old *archive.Coin) (path []Ref, err error) {
	top, err := c.rootOf(old)
	if err != nil {
		return nil, err
	}
	for t := c.index.Track(old.Position); !t.IsTrunk(); t = t.Parent {
		path = append(path, Ref{Position: t.Position})
	}
	return append(path, refOf(top)), nil
}

// archiveOf returns that of one of a shard's logs.
func (c *Chain) archiveOf(t *index.Track, log hbs.Log) archive.Archive {
	return c.archives.Archive(t.Position, log, t.Floor().Logs()[log].Size)
}

// spotsOf returns where the archives have a spend, or the coins of a transaction.
func (c *Chain) spotsOf(log hbs.Log, outpoint wire.OutPoint) ([]archive.Spot, error) {
	if c.index.Horizon() == nil {
		return nil, nil
	}
	return c.archives.Spots(log, outpoint)
}

func (c *Chain) oldCoin(outpoint wire.OutPoint) (*archive.Coin, error) {
	return c.findOld(outpoint, func(index uint32) bool { return index == outpoint.Index })
}

func (c *Chain) firstOldCoin(id chainhash.Hash) (*archive.Coin, error) {
	return c.findOld(wire.OutPoint{Hash: id}, func(uint32) bool { return true })
}

// orOld takes the error of a search among blocks. If that found nothing it looks
// for the coin in the archives, and returns no error if it is there.
func (c *Chain) orOld(outpoint wire.OutPoint, missed error) (*archive.Coin, error) {
	if !errors.Is(missed, ErrNotFound) {
		return nil, missed
	}
	old, err := c.oldCoin(outpoint)
	switch {
	case err != nil:
		return nil, err
	case old == nil:
		return nil, missed
	}
	return old, nil
}

func (c *Chain) findOld(near wire.OutPoint, test func(index uint32) bool) (*archive.Coin, error) {
	if c.index.Horizon() == nil {
		return nil, nil
	}
	return c.archives.Find(near, func(p shard.Position) int64 { return c.archiveOf(c.index.Track(p), hbs.CoinLog).Size }, test)
}

// coinsCovered returns how much of a shard's log of coins a pruned root block covers.
func (c *Chain) coinsCovered(p shard.Position, top *index.Node) (int64, error) {
	if p.Level == 0 {
		return top.Logs()[hbs.CoinLog].Size, nil
	}
	return c.archives.CoinsCovered(p, top.Depth)
}
